/** Logical operations, moves, shifts, bit fields and CRCs. */

import { ones } from "../../../runtime/bits.js";
import { TABLE_NAMES } from "../../../runtime/tables.js";
import type { Node } from "../../ir/graph.js";
import { I32, int } from "../../ir/types.js";
import { type Bits, type Encoding, type Fields, instruction } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { bitmask, leadingSignBits, reversed, shifted, width } from "./operands.js";

const ANDS = 3;

function logical(ir: Lifter, { opc, Rn }: Fields<"opc" | "Rn">, b: Node): Node {
  if (opc === 1 && Rn === 31) return b; // MOV
  const result = ir.binary((["and", "or", "xor", "and"] as const)[opc], ir.x(Rn, b.type), b);
  if (opc === ANDS) ir.setFlags(ir.flagsOf("addFlags", result, 0)); // Adding zero clears C and V.
  return result;
}

function oneSource(name: string, opcode: Bits, operate: (ir: Lifter, value: Node) => Node): Encoding {
  return instruction(name, `sf 101101011000000 0${opcode} Rn:5 Rd:5`, (ir, { sf, Rn, Rd }) => {
    ir.setX(Rd, operate(ir, ir.x(Rn, width(sf))));
  });
}

function reverseBytes(container: number): (ir: Lifter, value: Node) => Node {
  return (ir, value) => {
    undefinedIf(container > value.type.bits);
    return reversed(ir, value, 8, container);
  };
}

export const BITWISE: Encoding[] = [
  instruction("AND/ORR/EOR/ANDS (immediate)", "sf opc:2 100100 N immr:6 imms:6 Rn:5 Rd:5", (ir, fields) => {
    const { sf, opc, N, immr, imms, Rd } = fields;
    const result = logical(ir, fields, ir.constant(width(sf), bitmask(width(sf), N, immr, imms)));
    if (opc === ANDS) ir.setX(Rd, result);
    else ir.setXOrSp(Rd, result);
  }),

  instruction("AND/BIC/ORR/ORN/EOR/EON/ANDS/BICS", "sf opc:2 01010 shift:2 N Rm:5 imm6:6 Rn:5 Rd:5", (ir, fields) => {
    const { sf, shift, N, Rm, imm6, Rd } = fields;
    const b = shifted(ir, ir.x(Rm, width(sf)), shift, imm6);
    ir.setX(Rd, logical(ir, fields, N ? ir.not(b) : b));
  }),

  instruction("MOVN/MOVZ/MOVK", "sf opc:2 100101 hw:2 imm16:16 Rd:5", (ir, { sf, opc, hw, imm16, Rd }) => {
    undefinedIf(opc === 1 || (!sf && hw > 1));
    const shift = BigInt(16 * hw);
    const placed = BigInt(imm16) << shift;
    if (opc === 3) ir.setX(Rd, ir.or(ir.and(ir.x(Rd, width(sf)), ~(0xffffn << shift)), placed));
    else ir.setX(Rd, ir.constant(width(sf), opc === 0 ? ~placed : placed));
  }),

  instruction("SBFM/BFM/UBFM", "sf opc:2 100110 N immr:6 imms:6 Rn:5 Rd:5", (ir, fields) => {
    const { sf, opc, N, immr, imms, Rn, Rd } = fields;
    const type = width(sf);
    undefinedIf(opc === 3 || N !== sf || immr >= type.bits || imms >= type.bits);
    // Bits `from` to `imms` of the source go to bit `to`. One of the two positions is zero.
    const [from, to] = imms >= immr ? [immr, 0] : [0, type.bits - immr];
    const length = imms - from + 1;
    const source = ir.x(Rn, type);
    if (opc === 0) {
      const above = type.bits - 1 - imms;
      const whole = from === 0 && (length === 8 || length === 16 || length === 32);
      const field = whole ? ir.resize(type, ir.x(Rn, int(length)), true) : ir.ashr(ir.shl(source, above), above + from);
      ir.setX(Rd, ir.shl(field, to));
      return;
    }
    const mask = ones(length) << BigInt(to);
    const moved = ir.shl(ir.lshr(source, from), to);
    const field = from + to + length === type.bits ? moved : ir.and(moved, mask);
    ir.setX(Rd, opc === 1 ? ir.or(ir.and(ir.x(Rd, type), ~mask), field) : field);
  }),

  instruction("EXTR", "sf 00100111 N 0 Rm:5 imms:6 Rn:5 Rd:5", (ir, { sf, N, Rm, imms, Rn, Rd }) => {
    const type = width(sf);
    undefinedIf(N !== sf || imms >= type.bits);
    const low = ir.lshr(ir.x(Rm, type), imms);
    ir.setX(Rd, imms === 0 ? low : ir.or(low, ir.shl(ir.x(Rn, type), type.bits - imms)));
  }),

  instruction("LSLV/LSRV/ASRV/RORV", "sf 0011010110 Rm:5 0010 shift:2 Rn:5 Rd:5", (ir, { sf, Rm, shift, Rn, Rd }) => {
    ir.setX(Rd, shifted(ir, ir.x(Rn, width(sf)), shift, ir.x(Rm, width(sf))));
  }),

  oneSource("RBIT", "00000", (ir, value) => ir.op("rbit", value)),
  oneSource("REV16", "00001", reverseBytes(16)),
  oneSource("REV32", "00010", reverseBytes(32)),
  oneSource("REV64", "00011", reverseBytes(64)),
  oneSource("CLZ", "00100", (ir, value) => ir.op("clz", value)),
  oneSource("CLS", "00101", leadingSignBits),

  instruction("CRC32/CRC32C", "sf 0011010110 Rm:5 010 C sz:2 Rn:5 Rd:5", (ir, { sf, Rm, C, sz, Rn, Rd }) => {
    ir.require("crc32");
    undefinedIf(sf !== Number(sz === 3));
    let crc = ir.x(Rn, I32);
    for (let byte = 0; byte < 1 << sz; byte++) {
      const data = ir.cast(I32, ir.lshr(ir.x(Rm), 8 * byte));
      const index = ir.or(ir.and(ir.xor(crc, data), 255), 256 * C);
      crc = ir.xor(ir.node("table", I32, [index], TABLE_NAMES.indexOf("crc")), ir.lshr(crc, 8));
    }
    ir.setX(Rd, crc);
  }),
];
