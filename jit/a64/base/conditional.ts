/** Conditional selects and compares, and the instructions that edit NZCV. */

import { C } from "../../../runtime/flags.js";
import type { Node } from "../../ir/graph.js";
import { BOOL, I32, int } from "../../ir/types.js";
import { type Bits, type Encoding, type Fields, instruction } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { FlagSet, packFlags, width } from "./operands.js";

function convertFlags(name: string, op2: Bits, convert: (ir: Lifter, z: Node, c: Node, v: Node) => Node): Encoding {
  return instruction(name, `1101010100000000 0100 0000 ${op2} 11111`, (ir) => {
    ir.require("flagm2");
    ir.setFlags(convert(ir, ir.condition(FlagSet.Z), ir.condition(FlagSet.C), ir.condition(FlagSet.V)));
  });
}

function compareIf(ir: Lifter, { op, cond, Rn, nzcv }: Fields<"op" | "cond" | "Rn" | "nzcv">, b: Node): void {
  ir.setFlags(ir.select(ir.condition(cond), ir.flagsOf(op ? "subFlags" : "addFlags", ir.x(Rn, b.type), b), nzcv));
}

export const CONDITIONAL: Encoding[] = [
  instruction("CSEL/CSINC/CSINV/CSNEG", "sf op 011010100 Rm:5 cond:4 0 o2 Rn:5 Rd:5", (ir, fields) => {
    const { sf, op, Rm, cond, o2, Rn, Rd } = fields;
    const m = ir.x(Rm, width(sf));
    const other = op ? (o2 ? ir.neg(m) : ir.not(m)) : o2 ? ir.add(m, 1) : m;
    ir.setX(Rd, ir.select(ir.condition(cond), ir.x(Rn, width(sf)), other));
  }),

  instruction("CCMN/CCMP (register)", "sf op 111010010 Rm:5 cond:4 00 Rn:5 0 nzcv:4", (ir, fields) => {
    compareIf(ir, fields, ir.x(fields.Rm, width(fields.sf)));
  }),

  instruction("CCMN/CCMP (immediate)", "sf op 111010010 imm5:5 cond:4 10 Rn:5 0 nzcv:4", (ir, fields) => {
    compareIf(ir, fields, ir.constant(width(fields.sf), fields.imm5));
  }),

  instruction("RMIF", "10111010000 imm6:6 00001 Rn:5 0 mask:4", (ir, { imm6, Rn, mask }) => {
    ir.require("flagm");
    ir.setFlags(ir.or(ir.and(ir.cast(I32, ir.ror(ir.x(Rn), imm6)), mask), ir.and(ir.flags(), ~mask)));
  }),

  instruction("SETF8/SETF16", "00111010000000000 sz 0010 Rn:5 01101", (ir, { sz, Rn }) => {
    ir.require("flagm");
    const low = ir.x(Rn, int(8 << sz));
    const negative = ir.isNegative(low);
    const overflow = ir.xor(negative, ir.test(ir.x(Rn, I32), 1 << (8 << sz)));
    ir.setFlags(packFlags(ir, negative, ir.eq(low, 0), ir.condition(FlagSet.C), overflow));
  }),

  instruction("CFINV", "1101010100000000 0100 0000 000 11111", (ir) => {
    ir.require("flagm");
    ir.setFlags(ir.xor(ir.flags(), C));
  }),

  convertFlags("XAFLAG", "001", (ir, z, c) =>
    packFlags(ir, ir.not(ir.or(c, z)), ir.and(z, c), ir.or(c, z), ir.and(ir.not(c), z)),
  ),

  convertFlags("AXFLAG", "010", (ir, z, c, v) => {
    const clear = ir.constant(BOOL, 0);
    return packFlags(ir, clear, ir.or(z, v), ir.and(c, ir.not(v)), clear);
  }),
];
