/** The lane computations that more than one encoding class offers. */

import type { Node } from "../../ir/graph.js";
import type { FloatOp, Op } from "../../ir/ops/index.js";
import { bool } from "../../ir/types.js";
import type { Lifter } from "../lifter.js";
import { mask, widen } from "./forms.js";

/** Computes a result from two operands, and from the old destination if it accumulates. */
export type Compute = (ir: Lifter, n: Node, m: Node, d: Node) => Node;

export function lanewise(op: Op, imm: number = 0): Compute {
  return (ir, n, m) => ir.binary(op, n, m, imm);
}

/** Combines the result of `compute` into the destination. */
export function accumulating(op: Op, compute: Compute): Compute {
  return (ir, n, m, d) => ir.op(op, d, compute(ir, n, m, d));
}

/** Computes on operands that are first widened to twice their size. */
export function long(signed: boolean, compute: Compute): Compute {
  return (ir, n, m, d) => compute(ir, widen(ir, n, signed), widen(ir, m, signed), d);
}

export const multiply: Compute = lanewise("mul");

export const doublingMultiplyLong: Compute = long(true, (ir, n, m) => {
  const product = ir.mul(n, m);
  return ir.op("sqadd", product, product);
});

export function roundingDoublingAccumulate(op: "sqrdmlah" | "sqrdmlsh"): Compute {
  return (ir, n, m, d) => {
    ir.require("rdm");
    return ir.op(op, d, n, m);
  };
}

export function floatwise(op: FloatOp): Compute {
  return (ir, n, m) => ir.fp(op, n, m);
}

export const absoluteDifference: Compute = (ir, n, m) => ir.fp("fabs", ir.fp("fsub", n, m));
export const fusedAdd: Compute = (ir, n, m, d) => ir.fp("fma", d, n, m);
export const fusedSubtract: Compute = (ir, n, m, d) => ir.fp("fma", d, ir.fp("fneg", n), m);

export function floatCompare(ir: Lifter, op: "feq" | "fge" | "fgt", a: Node, b: Node): Node {
  return mask(ir, a.type, ir.fpTo(op, bool(a.type.lanes), [a, b]));
}

/** A right shift by 1 to the whole lane width, with the last bit shifted out added back if `rounding`. */
export function shiftRight(ir: Lifter, value: Node, count: number, signed: boolean, rounding: boolean): Node {
  const shift = (a: Node, by: number): Node => (signed ? ir.ashr(a, by) : ir.lshr(a, by));
  if (!rounding && count < value.type.bits) return shift(value, count);
  const almost = shift(value, count - 1);
  // Rounding up a half of `almost`, without the overflow that adding one could cause.
  return rounding ? ir.sub(almost, shift(almost, 1)) : shift(almost, 1);
}
