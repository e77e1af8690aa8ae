/** Finds the lowering for each node that computes a value. */

import { times } from "../../../runtime/bits.js";
import { Builder } from "../../ir/builder.js";
import { type Constants, Node } from "../../ir/graph.js";
import { laneOf } from "../../ir/types.js";
import { fold } from "../../passes/fold.js";
import { merge } from "../../passes/merge.js";
import type { Context, Lowerings } from "./context.js";
import { ARITHMETIC } from "./float/arithmetic.js";
import { BFLOATS } from "./float/bfloat.js";
import { COMPARISONS, conditionOnOrder } from "./float/compare.js";
import { CONVERSIONS } from "./float/convert.js";
import { ESTIMATES } from "./float/estimate.js";
import { FOR_ZA } from "./float/za.js";
import { DERIVED } from "./integer/derived.js";
import { FLAGS } from "./integer/flags.js";
import { INTEGER } from "./integer/index.js";
import { rearrange } from "./rearrange.js";
import { callReference } from "./reference.js";
import type { Expr } from "./template.js";

export const LOWERINGS: Lowerings = {
  ...INTEGER,
  ...FLAGS,
  ...ARITHMETIC,
  ...COMPARISONS,
  ...CONVERSIONS,
  ...ESTIMATES,
  ...BFLOATS,
  ...FOR_ZA,
  condition: (context, node) => conditionOnOrder(context, node) ?? FLAGS.condition?.(context, node),
};

/** An instruction of its own is best, then simpler operations, then a lane at a time, and last the reference function. */
export function lower(context: Context, node: Node): Expr | Node {
  const { op, type, operation } = node;
  if (operation.lane === undefined) return rearrange(context, node);
  const lowering = context.options.lowerings[op];
  const result = lowering?.(context, node) ?? DERIVED[op]?.(context, node);
  if (result !== undefined) return result;
  const isKnown = lowering !== undefined || DERIVED[op] !== undefined;
  if (isKnown && type.lanes > 1 && type.kind !== "bool") return laneByLane(context.ir, node);
  return callReference(context, node);
}

function laneByLane(ir: Builder, { op, type, args, imm }: Node): Node {
  const operand = (arg: Node, lane: number): Node => (arg.type.lanes === 1 ? arg : ir.extract(arg, lane));
  return ir.concat(
    times(type.lanes, (lane) =>
      ir.node(
        op,
        laneOf(type),
        args.map((arg) => operand(arg, lane)),
        imm,
      ),
    ),
  );
}

/** Folds each node, as it is built, or else hands it to `define`. */
export class Expander extends Builder {
  constructor(
    constants: Constants,
    private readonly define: (node: Node) => void,
  ) {
    super(constants);
  }

  override emit(node: Node): Node {
    const simpler = fold(this, node) ?? merge(this, node);
    if (simpler instanceof Node) return simpler;
    this.define(node);
    return node;
  }
}
