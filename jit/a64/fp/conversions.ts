/** Scalar conversions between precisions, and moves and conversions to and from general registers. */

import { Rounding } from "../../../runtime/float/environment.js";
import { float, I16, I32, I64 } from "../../ir/types.js";
import { width } from "../base/operands.js";
import { type Bits, type Encoding, type Fields, instruction } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { precision, scalarType } from "./operands.js";

type Conversion = Fields<"sf" | "ftype" | "U" | "Rn" | "Rd">;

function toInteger(ir: Lifter, { sf, ftype, U, Rn, Rd }: Conversion, rounding: Rounding, fractionBits: number): void {
  const operands = [ir.v(Rn, scalarType(ir, ftype)), ir.rounding(rounding)];
  ir.setX(Rd, ir.fpTo(U ? "fcvtu" : "fcvts", width(sf), operands, fractionBits));
}

function fromInteger(ir: Lifter, { sf, ftype, U, Rn, Rd }: Conversion, fractionBits: number): void {
  ir.setResult(Rd, ir.fpTo(U ? "ucvtf" : "scvtf", scalarType(ir, ftype), [ir.x(Rn, width(sf))], fractionBits), Rd);
}

function fractionBitsOf({ sf, scale }: Fields<"sf" | "scale">): number {
  undefinedIf(!sf && scale < 32);
  return 64 - scale;
}

function rounded(letter: string, opcode: Bits, rounding: Rounding): Encoding {
  const name = `FCVT${letter}S/FCVT${letter}U (general)`;
  return instruction(name, `sf 0011110 ftype:2 1 ${opcode} U 000000 Rn:5 Rd:5`, (ir, fields) => {
    toInteger(ir, fields, rounding, 0);
  });
}

export const FP_CONVERSIONS: Encoding[] = [
  instruction("FCVT", "00011110 ftype:2 1 0001 opc:2 10000 Rn:5 Rd:5", (ir, { ftype, opc, Rn, Rd }) => {
    undefinedIf(ftype === opc);
    const operands = [ir.v(Rn, float(precision(ftype))), ir.rounding()];
    ir.setResult(Rd, ir.fpTo("fcvt", float(precision(opc)), operands), Rd);
  }),
  instruction("BFCVT", "00011110 01 1 000110 10000 Rn:5 Rd:5", (ir, { Rn, Rd }) => {
    ir.require("bf16");
    ir.setResult(Rd, ir.fpTo("bfcvt", I16, [ir.v(Rn, float(32))]), Rd);
  }),

  rounded("N", "0000", Rounding.TiesEven),
  rounded("P", "0100", Rounding.Up),
  rounded("M", "1000", Rounding.Down),
  rounded("Z", "1100", Rounding.Zero),
  rounded("A", "0010", Rounding.TiesAway),
  instruction("SCVTF/UCVTF (general)", "sf 0011110 ftype:2 1 0001 U 000000 Rn:5 Rd:5", (ir, fields) => {
    fromInteger(ir, fields, 0);
  }),
  instruction("FCVTZS/FCVTZU (general, fixed)", "sf 0011110 ftype:2 0 1100 U scale:6 Rn:5 Rd:5", (ir, fields) => {
    toInteger(ir, fields, Rounding.Zero, fractionBitsOf(fields));
  }),
  instruction("SCVTF/UCVTF (general, fixed)", "sf 0011110 ftype:2 0 0001 U scale:6 Rn:5 Rd:5", (ir, fields) => {
    fromInteger(ir, fields, fractionBitsOf(fields));
  }),

  instruction("FJCVTZS", "00011110 01 1 11110 000000 Rn:5 Rd:5", (ir, { Rn, Rd }) => {
    ir.require("jscvt");
    const result = ir.fpTo("fjcvt", I64, [ir.v(Rn, float(64))]);
    ir.setX(Rd, ir.cast(I32, result));
    ir.setFlags(ir.shl(ir.cast(I32, ir.lshr(result, 32)), 2));
  }),

  instruction("FMOV (general)", "sf 0011110 ftype:2 1 0011 toFp 000000 Rn:5 Rd:5", (ir, fields) => {
    const { sf, ftype, toFp, Rn, Rd } = fields;
    const type = scalarType(ir, ftype);
    undefinedIf(type.bits !== 16 && type.bits !== width(sf).bits);
    if (toFp) ir.setV(Rd, ir.x(Rn, type));
    else ir.setX(Rd, ir.v(Rn, type));
  }),
  instruction("FMOV (general, upper half)", "10011110 10 1 0111 toFp 000000 Rn:5 Rd:5", (ir, { toFp, Rn, Rd }) => {
    if (toFp) ir.setElement(Rd, ir.x(Rn), 1);
    else ir.setX(Rd, ir.element(Rn, I64, 1));
  }),
];
