/** Products that are as wide as their factors. */

import type { Node } from "../../ir/graph.js";
import { quiet } from "../../ir/ops/saturating.js";
import type { Bits, Encoding } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { accumulating, type Compute, lanewise, multiply, ROUNDING } from "../simd/operations.js";
import { byElement, type Sizes, unpredicated } from "../sve/forms.js";

/**
 * The upper half of twice the product of doublewords, or of its negation, which the back ends have no operation for.
 * It wraps only for the square of the most negative value, to that value, which no other product gives.
 */
function wrappedDoubledHigh(ir: Lifter, n: Node, m: Node, rounding: number, negates: boolean): Node {
  let [low, high] = [ir.mul(n, m), ir.op("smulh", n, m)];
  if (negates) [low, high] = [ir.neg(low), ir.sub(ir.not(high), ir.resize(n.type, ir.eq(low, 0), true))];
  const carried = rounding ? ir.lshr(ir.add(ir.lshr(low, 62), 1), 1) : ir.lshr(low, 63);
  return ir.add(ir.add(high, high), carried);
}

function doubledHigh(rounding: number): Compute {
  return (ir, n, m) => {
    if (n.type.bits < 64) return ir.binary(quiet("sqdmulh"), n, m, rounding);
    const wrapped = wrappedDoubledHigh(ir, n, m, rounding, false);
    return ir.xor(wrapped, ir.resize(n.type, ir.eq(wrapped, 1n << 63n), true));
  };
}

/** The term that is added may be one too large for a lane, so its negation is subtracted. */
export const addDoubledHigh: Compute = (ir, n, m, d) =>
  n.type.bits < 64
    ? ir.op(quiet("sqrdmlah"), d, n, m)
    : ir.op(quiet("sqsub"), d, ir.neg(wrappedDoubledHigh(ir, n, m, ROUNDING, false)));

export const subtractDoubledHigh: Compute = (ir, n, m, d) =>
  n.type.bits < 64
    ? ir.op(quiet("sqrdmlsh"), d, n, m)
    : ir.op(quiet("sqadd"), d, wrappedDoubledHigh(ir, n, m, ROUNDING, true));

function plain(name: string, opcode: Bits, compute: Compute, sizes: Sizes = "BHSD"): Encoding {
  return unpredicated(name, "00000100 size:2 1", opcode, sizes, compute);
}

function indexed(name: string, opcode: Bits, compute: Compute): Encoding {
  return byElement(name, "01000100", opcode, "HSD", compute);
}

export const products = (): Encoding[] => [
  plain("MUL", "011000", multiply),
  plain("PMUL", "011001", lanewise("clmul"), "B"),
  plain("SMULH", "011010", lanewise("smulh")),
  plain("UMULH", "011011", lanewise("umulh")),
  plain("SQDMULH", "011100", doubledHigh(0)),
  plain("SQRDMULH", "011101", doubledHigh(ROUNDING)),
  unpredicated("SQRDMLAH", "01000100 size:2 0", "011100", "BHSD", addDoubledHigh),
  unpredicated("SQRDMLSH", "01000100 size:2 0", "011101", "BHSD", subtractDoubledHigh),

  indexed("MLA", "000010", accumulating("add", multiply)),
  indexed("MLS", "000011", accumulating("sub", multiply)),
  indexed("SQRDMLAH", "000100", addDoubledHigh),
  indexed("SQRDMLSH", "000101", subtractDoubledHigh),
  indexed("SQDMULH", "111100", doubledHigh(0)),
  indexed("SQRDMULH", "111101", doubledHigh(ROUNDING)),
  indexed("MUL", "111110", multiply),
];
