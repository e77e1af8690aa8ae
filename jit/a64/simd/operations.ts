/** The lane computations that more than one encoding class offers. */

import { ones } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import type { FloatOp, Op } from "../../ir/ops/index.js";
import { bool, I128 } from "../../ir/types.js";
import type { Lifter } from "../lifter.js";
import { mask, widen } from "./forms.js";

/** Computes a result from two operands, and from the old destination if it accumulates. */
export type Compute = (ir: Lifter, n: Node, m: Node, d: Node) => Node;

/** The `imm` of a shift or a doubling product that rounds. */
export const ROUNDING = 1;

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

// The halving operations, without a wider intermediate: n + m is 2 * (n & m) + (n ^ m), and so on.
type Halve = "ashr" | "lshr";
export const halvingAdd =
  (halve: Halve): Compute =>
  (ir, n, m) =>
    ir.add(ir.and(n, m), ir[halve](ir.xor(n, m), 1));
export const roundingHalvingAdd =
  (halve: Halve): Compute =>
  (ir, n, m) =>
    ir.sub(ir.or(n, m), ir[halve](ir.xor(n, m), 1));
export const halvingSubtract =
  (halve: Halve): Compute =>
  (ir, n, m) =>
    ir.sub(ir[halve](ir.xor(n, m), 1), ir.and(ir.not(n), m));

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

/** SLI: `n` shifted left, over the low bits of `d`. */
export function insertLeft(ir: Lifter, n: Node, count: number, d: Node): Node {
  return ir.or(ir.and(d, ones(count)), ir.shl(n, count));
}

/** SRI: `n` shifted right, under the high bits of `d`. */
export function insertRight(ir: Lifter, n: Node, count: number, d: Node): Node {
  return ir.or(ir.and(d, ~ones(n.type.bits - count)), shiftRight(ir, n, count, false, false));
}

/** The upper half of each sum or difference, in the lower half of its lane. */
export function upperHalf(op: "add" | "sub", rounding: boolean): Compute {
  return (ir, n, m) => {
    const bits = n.type.bits / 2;
    const exact = ir[op](n, m);
    return ir.lshr(rounding ? ir.add(exact, 2 ** (bits - 1)) : exact, bits);
  };
}

/** The carry-less product of two doublewords. */
export function polynomialProduct(ir: Lifter, n: Node, m: Node): Node {
  return ir.node("clmulLong", I128, [n, m]);
}
