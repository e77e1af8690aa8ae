/** Comparisons, and the operations that pick one of their operands. */

import { CONDITION_TABLES } from "../../../../runtime/flags.js";
import { EQUAL, GREATER, LESS } from "../../../../runtime/float/compare.js";
import type { Lowering, Lowerings } from "../context.js";
import { type Expr, wasm } from "../template.js";
import { shapeOf } from "../values.js";
import { fast } from "./fast-path.js";

function comparison(name: string): Lowering {
  return fast((path) => [path.ordered(2), path.lanes.shape.find(name) as Expr]);
}

/** By whether a condition holds for less, for equal and for greater, as three bits. */
const RELATIONS = [undefined, "gt", "eq", "ge", "lt", "ne", "le", undefined];

/** Where a NaN has exited, a condition on the flags of a comparison compares the numbers instead. */
export const conditionOnOrder: Lowering = (context, { args: [flags], imm }) => {
  if (flags.op !== "fcompare" || context.options.inlinedSlowPaths.float) return undefined;
  const outcomes = [LESS, EQUAL, GREATER].reduce((bits, nzcv) => 2 * bits + ((CONDITION_TABLES[imm] >> nzcv) & 1), 0);
  const relation = RELATIONS[outcomes];
  const [a, b] = flags.args;
  return relation === undefined
    ? outcomes & 1
    : [context.value(a), context.value(b), shapeOf(a.type).find(relation) as Expr];
};

/** Each order of the operands picks the other one of two zeros, and combining their bits orders them as Arm does. */
function extreme(least: boolean): Lowering {
  return fast((path) =>
    path.lanes.asVector(path.ordered(2), (shape, a, b) =>
      least ? shape`${a} ${b} .pmin ${b} ${a} .pmin .or` : shape`${a} ${b} .pmax ${b} ${a} .pmax .and`,
    ),
  );
}

export const COMPARISONS: Lowerings = {
  feq: comparison("eq"),
  fge: comparison("ge"),
  fgt: comparison("gt"),
  fcompare: fast((path) => {
    const { shape } = path.lanes;
    const [a, b] = path.ordered(2);
    return wasm`${LESS} ${EQUAL} ${GREATER} ${shape`${a} ${b} .eq`} select ${shape`${a} ${b} .lt`} select`;
  }),
  fmin: extreme(true),
  fmax: extreme(false),
  fminnm: extreme(true),
  fmaxnm: extreme(false),
};
