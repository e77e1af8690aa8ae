/** Multiplications by one lane of a register. */

import type { Node } from "../../ir/graph.js";
import { fullOf, type Type } from "../../ir/types.js";
import type { Bits, Encoding, Fields } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { floating, narrowType, readNarrow, type Sizes, sized, wideType } from "./forms.js";
import {
  accumulating,
  type Compute,
  doublingMultiplyLong,
  floatwise,
  fusedAdd,
  fusedSubtract,
  lanewise,
  long,
  multiply,
  roundingDoublingAccumulate,
} from "./operations.js";

/** The indexed lane, in every lane of `type`. The narrower the lane, the more bits go to the index rather than to Rm. */
export function indexed(ir: Lifter, type: Type, { L, M, Rm, H }: Fields<"L" | "M" | "Rm" | "H">): Node {
  undefinedIf(type.bits === 64 && L);
  const index = ((H << 2) | (L << 1) | M) >> Math.log2(type.bits / 16);
  return ir.splat(ir.v(type.bits === 16 ? Rm : (M << 4) | Rm, fullOf(type)), type.lanes, index);
}

const operands = (opcode: Bits) => `L M Rm:4 ${opcode} H 0 Rn:5 Rd:5` as const;

function same(name: string, U: Bits, opcode: Bits, sizes: Sizes, compute: Compute): Encoding[] {
  return sized(`${name} (by element)`, U, `1111 size:2 ${operands(opcode)}`, sizes, (ir, { type }, fields) => {
    ir.setV(fields.Rd, compute(ir, ir.v(fields.Rn, type), indexed(ir, type, fields), ir.v(fields.Rd, type)));
  });
}

function lengthening(name: string, U: Bits, opcode: Bits, sizes: Sizes, compute: Compute): Encoding[] {
  return sized(`${name} (by element)`, U, `1111 size:2 ${operands(opcode)}`, sizes, (ir, form, fields) => {
    const m = indexed(ir, narrowType(form), fields);
    ir.setV(fields.Rd, compute(ir, readNarrow(ir, form, fields.Rn), m, ir.v(fields.Rd, wideType(form))));
  });
}

function float(name: string, U: Bits, opcode: Bits, merged: "Rn" | "Rd", compute: Compute): Encoding[] {
  const tails = [`1111 1 sz ${operands(opcode)}`, `1111 00 ${operands(opcode)}`] as const;
  return floating(`${name} (by element)`, U, tails, true, (ir, { type }, fields) => {
    const result = compute(ir, ir.v(fields.Rn, type), indexed(ir, type, fields), ir.v(fields.Rd, type));
    ir.setResult(fields.Rd, result, fields[merged]);
  });
}

export const BY_ELEMENT: Encoding[] = [
  same("MLA", "1", "0000", "HS", accumulating("add", multiply)),
  same("MLS", "1", "0100", "HS", accumulating("sub", multiply)),
  same("MUL", "0", "1000", "HS", multiply),
  same("SQDMULH", "0", "1100", "HS/HS", lanewise("sqdmulh")),
  same("SQRDMULH", "0", "1101", "HS/HS", lanewise("sqdmulh", 1)),
  same("SQRDMLAH", "1", "1101", "HS/HS", roundingDoublingAccumulate("sqrdmlah")),
  same("SQRDMLSH", "1", "1111", "HS/HS", roundingDoublingAccumulate("sqrdmlsh")),

  lengthening("SMLAL", "0", "0010", "HS", accumulating("add", long(true, multiply))),
  lengthening("UMLAL", "1", "0010", "HS", accumulating("add", long(false, multiply))),
  lengthening("SQDMLAL", "0", "0011", "HS/HS", accumulating("sqadd", doublingMultiplyLong)),
  lengthening("SMLSL", "0", "0110", "HS", accumulating("sub", long(true, multiply))),
  lengthening("UMLSL", "1", "0110", "HS", accumulating("sub", long(false, multiply))),
  lengthening("SQDMLSL", "0", "0111", "HS/HS", accumulating("sqsub", doublingMultiplyLong)),
  lengthening("SMULL", "0", "1010", "HS", long(true, multiply)),
  lengthening("UMULL", "1", "1010", "HS", long(false, multiply)),
  lengthening("SQDMULL", "0", "1011", "HS/HS", doublingMultiplyLong),

  float("FMLA", "0", "0001", "Rd", fusedAdd),
  float("FMLS", "0", "0101", "Rd", fusedSubtract),
  float("FMUL", "0", "1001", "Rn", floatwise("fmul")),
  float("FMULX", "1", "1001", "Rn", floatwise("fmulx")),
].flat();
