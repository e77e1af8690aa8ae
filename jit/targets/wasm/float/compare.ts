/** Comparisons, and the operations that pick one of their operands. */

import { CONDITION_TABLES } from "../../../../runtime/flags.js";
import { EQUAL, GREATER, LESS, UNORDERED } from "../../../../runtime/float/compare.js";
import { AH, FZ, IOC, IXC, UFC } from "../../../../runtime/float/environment.js";
import { hasFixedControls } from "../../shared/float-controls.js";
import type { Lowering, Lowerings } from "../context.js";
import { type Expr, wasm } from "../template.js";
import { shapeOf } from "../values.js";
import { fast } from "./attempts.js";
import type { FastPath } from "./fast-path.js";
import { isQuiet, isSignalling, isUnordered, propagatingNaNs } from "./nans.js";

/** The two operands of a comparison. With `signalling`, a quiet NaN is an invalid operation too. */
function compared(path: FastPath, signalling: boolean): Expr[] {
  const { lanes } = path;
  const operands = path.ordered(2);
  if (path.isThorough) {
    const unordered = lanes.condition(isUnordered(lanes, operands));
    path.raiseIf(IOC, signalling ? unordered : lanes.or(...operands.map((operand) => isSignalling(lanes, operand))));
    path.reportDenormals(unordered);
  }
  return operands;
}

function comparison(name: string): Lowering {
  return fast((path) => [compared(path, name !== "eq"), path.lanes.shape.find(name) as Expr]);
}

const flagsOfOrder = fast((path) => {
  const { lanes } = path;
  const operands = compared(path, path.node.imm === 1);
  const holds = (name: string): Expr => lanes.any([operands, lanes.shape.find(name) as Expr]);
  // Arithmetic, since V8 may make a branch of a select.
  let flags = wasm`${holds("eq")} ${EQUAL - GREATER} .mul ${holds("lt")} ${LESS - GREATER} .mul .add ${GREATER} .add`;
  if (path.isThorough)
    flags = wasm`${flags} ${lanes.any(isUnordered(lanes, operands))} ${UNORDERED - GREATER} .mul .add`;
  return lanes.isVector ? wasm`${flags} i32x4.splat` : flags;
});

/** By whether a condition holds for less, for equal and for greater, as three bits. */
const RELATIONS = [undefined, "gt", "eq", "ge", "lt", "ne", "le", undefined];

/** Where a NaN or a flushed denormal has exited, a condition on the flags of a comparison compares the numbers instead. */
export const conditionOnOrder: Lowering = (context, { args: [flags], imm }) => {
  if (flags.op !== "fcompare" || context.options.inlinedSlowPaths.float) return undefined;
  const [a, b] = flags.args;
  if (a.type.bits === 16 || !hasFixedControls(flags)) return undefined;
  const outcomes = [LESS, EQUAL, GREATER].reduce((bits, nzcv) => 2 * bits + ((CONDITION_TABLES[imm] >> nzcv) & 1), 0);
  const relation = RELATIONS[outcomes];
  return relation === undefined
    ? outcomes & 1
    : [context.value(a), context.value(b), shapeOf(a.type).find(relation) as Expr];
};

/** Each order of the operands picks the other one of two zeros, and combining their bits orders them as Arm does. */
function choose(path: FastPath, least: boolean, operands: readonly Expr[]): Expr {
  const { lanes } = path;
  if (path.isThorough) path.reportDenormals(isUnordered(lanes, operands));
  const chosen = lanes.asVector(operands, (shape, a, b) =>
    least ? shape`${a} ${b} .pmin ${b} ${a} .pmin .or` : shape`${a} ${b} .pmax ${b} ${a} .pmax .and`,
  );
  return propagatingNaNs(path, operands, chosen);
}

/** Under FPCR.AH a NaN, or a pair of zeros, gives the second operand. */
function extreme(least: boolean): Lowering {
  return fast((path) => {
    if (!(path.fpcr & AH)) return choose(path, least, path.ordered(2));
    return path.lanes.asVector(compared(path, true), (shape, a, b) =>
      least ? shape`${b} ${a} .pmin` : shape`${b} ${a} .pmax`,
    );
  });
}

/** A number wins over a quiet NaN. */
function extremeNumber(least: boolean): Lowering {
  return fast((path) => {
    const { lanes } = path;
    const [a, b] = path.ordered(2);
    if (!path.isThorough) return choose(path, least, [a, b]);
    const unlessQuiet = (own: Expr, other: Expr): Expr =>
      lanes.select(lanes.andNot(isQuiet(lanes, own), lanes.isNaN(other)), other, own);
    const chosen = choose(path, least, [unlessQuiet(a, b), unlessQuiet(b, a)]);
    if ((path.fpcr & (AH | FZ)) !== (AH | FZ) || path.givesHalves) return chosen;
    // These controls flush results but not operands.
    path.raiseIf(UFC | IXC, lanes.isDenormal(chosen));
    return lanes.flushed(chosen);
  });
}

export const COMPARISONS: Lowerings = {
  feq: comparison("eq"),
  fge: comparison("ge"),
  fgt: comparison("gt"),
  fcompare: flagsOfOrder,
  fmin: extreme(true),
  fmax: extreme(false),
  fminnm: extremeNumber(true),
  fmaxnm: extremeNumber(false),
};
