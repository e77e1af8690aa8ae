/** Addition, subtraction, multiplication and division. */

import type { Node } from "../../ir/graph.js";
import { I32, I64 } from "../../ir/types.js";
import { type Encoding, type Fields, instruction, signedField } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { extended, FlagSet, packFlags, shifted, width } from "./operands.js";

function addOrSubtract(ir: Lifter, { op, S, Rd }: Fields<"op" | "S" | "Rd">, a: Node, b: Node, toSp: boolean): void {
  if (S) ir.setFlags(ir.flagsOf(op ? "subFlags" : "addFlags", a, b));
  if (Rd !== 31 || (toSp && !S)) ir.setXOrSp(Rd, op ? ir.sub(a, b) : ir.add(a, b));
}

function accumulate(ir: Lifter, { o0, Ra, Rd }: Fields<"o0" | "Ra" | "Rd">, product: Node): void {
  ir.setX(Rd, ir.binary(o0 ? "sub" : "add", ir.x(Ra, product.type), product));
}

export const ARITHMETIC: Encoding[] = [
  instruction("ADR", "0 immlo:2 10000 immhi:19 Rd:5", (ir, { immlo, immhi, Rd }) => {
    ir.setX(Rd, ir.pc(signedField(immhi, 19) * 4 + immlo));
  }),

  instruction("ADRP", "1 immlo:2 10000 immhi:19 Rd:5", (ir, { immlo, immhi, Rd }) => {
    ir.setX(Rd, ir.add(ir.and(ir.pc(), -4096), (signedField(immhi, 19) * 4 + immlo) * 4096));
  }),

  instruction("ADD/SUB (immediate)", "sf op S 100010 sh imm12:12 Rn:5 Rd:5", (ir, fields) => {
    const { sf, sh, imm12, Rn } = fields;
    addOrSubtract(ir, fields, ir.xOrSp(Rn, width(sf)), ir.constant(width(sf), imm12 << (12 * sh)), true);
  }),

  instruction("ADD/SUB (shifted register)", "sf op S 01011 shift:2 0 Rm:5 imm6:6 Rn:5 Rd:5", (ir, fields) => {
    const { sf, shift, Rm, imm6, Rn } = fields;
    undefinedIf(shift === 3);
    addOrSubtract(ir, fields, ir.x(Rn, width(sf)), shifted(ir, ir.x(Rm, width(sf)), shift, imm6), false);
  }),

  instruction("ADD/SUB (extended register)", "sf op S 01011001 Rm:5 option:3 imm3:3 Rn:5 Rd:5", (ir, fields) => {
    const { sf, Rm, option, imm3, Rn } = fields;
    undefinedIf(imm3 > 4);
    addOrSubtract(ir, fields, ir.xOrSp(Rn, width(sf)), extended(ir, width(sf), Rm, option, imm3), true);
  }),

  instruction("ADC/SBC", "sf op S 11010000 Rm:5 000000 Rn:5 Rd:5", (ir, { sf, op, S, Rm, Rn, Rd }) => {
    const type = width(sf);
    const a = ir.x(Rn, type);
    const b = op ? ir.not(ir.x(Rm, type)) : ir.x(Rm, type);
    const sum = ir.add(ir.add(a, b), ir.resize(type, ir.condition(FlagSet.C)));
    ir.setX(Rd, sum);
    if (!S) return;
    const carries = ir.or(ir.and(a, b), ir.and(ir.or(a, b), ir.not(sum)));
    const overflows = ir.and(ir.xor(a, sum), ir.xor(b, sum));
    ir.setFlags(packFlags(ir, ir.isNegative(sum), ir.eq(sum, 0), ir.isNegative(carries), ir.isNegative(overflows)));
  }),

  instruction("MADD/MSUB", "sf 0011011000 Rm:5 o0 Ra:5 Rn:5 Rd:5", (ir, fields) => {
    const { sf, Rm, Rn } = fields;
    accumulate(ir, fields, ir.mul(ir.x(Rn, width(sf)), ir.x(Rm, width(sf))));
  }),

  instruction("SMADDL/SMSUBL/UMADDL/UMSUBL", "10011011 U 01 Rm:5 o0 Ra:5 Rn:5 Rd:5", (ir, fields) => {
    const [a, b] = [fields.Rn, fields.Rm].map((n) => ir.resize(I64, ir.x(n, I32), !fields.U));
    accumulate(ir, fields, ir.mul(a, b));
  }),

  instruction("SMULH/UMULH", "10011011 U 10 Rm:5 0 unused:5 Rn:5 Rd:5", (ir, { U, Rm, Rn, Rd }) => {
    ir.setX(Rd, ir.op(U ? "umulh" : "smulh", ir.x(Rn), ir.x(Rm)));
  }),

  instruction("SDIV/UDIV", "sf 0011010110 Rm:5 00001 o1 Rn:5 Rd:5", (ir, { sf, Rm, o1, Rn, Rd }) => {
    ir.setX(Rd, ir.op(o1 ? "sdiv" : "udiv", ir.x(Rn, width(sf)), ir.x(Rm, width(sf))));
  }),
];
