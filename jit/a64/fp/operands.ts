/** What the scalar floating-point instructions share with each other and with their vector forms. */

import type { Rounding } from "../../../runtime/float/environment.js";
import { formatOf } from "../../../runtime/float/format.js";
import type { Node } from "../../ir/graph.js";
import type { Type } from "../../ir/types.js";
import type { Lifter } from "../lifter.js";
import { reserved } from "../reserved.js";
import { floatLanes } from "../simd/forms.js";

export type Unary = (ir: Lifter, n: Node) => Node;

/** The width that an `ftype` field selects. */
export function precision(ftype: number): number {
  return [32, 64, undefined, 16][ftype] ?? reserved();
}

export function scalarType(ir: Lifter, ftype: number): Type {
  return floatLanes(ir, precision(ftype));
}

/** Arm's VFPExpandImm: a sign, an exponent from -3 to 4, and four bits of fraction. */
export function expandImmediate(bits: number, imm8: number): bigint {
  const format = formatOf(bits);
  const exponent = (((imm8 >> 4) & 7) ^ 4) - 3;
  return format.powerOfTwo(imm8 >= 128, exponent) | (BigInt(imm8 & 15) << (format.fractionShift - 4n));
}

/** @param rounding undefined for FPCR's */
export function roundingToIntegral(rounding: Rounding | undefined, exact: boolean = false): Unary {
  return (ir, n) => ir.fpTo("frint", n.type, [n, ir.rounding(rounding)], Number(exact));
}

export function roundingToBounded(bits: number, rounding?: Rounding): Unary {
  return (ir, n) => {
    ir.require("frintts");
    return ir.fpTo("frintBounded", n.type, [n, ir.rounding(rounding)], bits);
  };
}
