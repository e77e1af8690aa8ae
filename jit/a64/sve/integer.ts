/** Lane-wise integer arithmetic and logic. */

import type { Node } from "../../ir/graph.js";
import type { Op } from "../../ir/ops/index.js";
import { I64, int, withBits } from "../../ir/types.js";
import { bitmask, leadingSignBits, reversed } from "../base/operands.js";
import { type Bits, type Encoding, signedField } from "../encoding.js";
import type { Unary } from "../fp/operands.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { accumulating, type Compute, lanewise, multiply } from "../simd/operations.js";
import { combine, destructive, lanesOf, merging, type Sizes, sized, sve, swapped, unpredicated } from "./forms.js";
import { saturating, saturatingByUnsigned } from "./saturation.js";

/** @param opcode from bit 20 down to bit 13 */
export function predicated(name: string, opcode: Bits, sizes: Sizes, compute: Compute): Encoding {
  return destructive(`${name} (predicated)`, "00000100", opcode, sizes, compute);
}

export function unary(name: string, head: Bits, opcode: Bits, sizes: Sizes, compute: Unary): Encoding {
  return sized(name, `${head} size:2 ${opcode} Pg:3 Zn:5 Zd:5`, sizes, (ir, type, fields) => {
    merging(ir, type, fields, (granule) => compute(ir, ir.z(fields.Zn, granule, type)));
  });
}

/** An eight-bit immediate, which `sh` shifts up by a byte. */
export function shiftedImmediate(size: number, sh: number, value: number): number {
  undefinedIf(size === 0 && sh);
  return value << (8 * sh);
}

function withImmediate(
  name: string,
  opcode: Bits,
  kind: "shifted" | "signed" | "unsigned",
  compute: Compute,
): Encoding {
  return sized(`${name} (immediate)`, `00100101 size:2 1 ${opcode} 11 sh imm8:8 Zd:5`, "BHSD", (ir, type, fields) => {
    const { size, sh, imm8, Zd } = fields;
    undefinedIf(sh && kind !== "shifted");
    const m = ir.constant(type, shiftedImmediate(size, sh, kind === "signed" ? signedField(imm8, 8) : imm8));
    ir.setZ(Zd, (granule) => compute(ir, ir.z(Zd, granule, type), m, m));
  });
}

/** Bits have no lanes, so these work on words, as Advanced SIMD's do. */
function logical(name: string, opc: Bits, predicatedOpcode: Bits, compute: Compute, immediateOpc?: Bits): Encoding[] {
  const words = lanesOf(2);
  const onWords: Compute = (ir, n, m, d) => compute(ir, ir.cast(words, n), ir.cast(words, m), d);
  const onRegisters = [
    predicated(name, `${predicatedOpcode}000`, "BHSD", onWords),
    sve(name, `00000100 ${opc} 1 Zm:5 001100 Zn:5 Zd:5`, (ir, fields) => combine(ir, words, fields, compute)),
  ];
  if (immediateOpc === undefined) return onRegisters;
  return [
    ...onRegisters,
    sve(`${name} (immediate)`, `00000101 ${immediateOpc} 0000 N immr:6 imms:6 Zd:5`, (ir, { N, immr, imms, Zd }) => {
      const m = ir.constant(lanesOf(3), bitmask(I64, N, immr, imms));
      ir.setZ(Zd, (granule) => onWords(ir, ir.z(Zd, granule, words), m, m));
    }),
  ];
}

/** The low `bits` of each lane, extended. */
export function extendedFrom(ir: Lifter, n: Node, bits: number, signed: boolean): Node {
  return ir.resize(n.type, ir.resize(withBits(n.type, bits), n), signed);
}

function extending(letter: string, opc: Bits, bits: number, sizes: Sizes): Encoding[] {
  return [
    unary(`SXT${letter}`, "00000100", `010${opc}0101`, sizes, (ir, n) => extendedFrom(ir, n, bits, true)),
    unary(`UXT${letter}`, "00000100", `010${opc}1101`, sizes, (ir, n) => ir.and(n, 2 ** bits - 1)),
  ];
}

export function applying(op: Op): Unary {
  return (ir, n) => ir.op(op, n);
}

function reversing(unit: number): Unary {
  return (ir, n) => reversed(ir, n, unit, n.type.bits);
}

function additive(name: string, opc: Bits, compute: Compute, ofImmediate: Compute = compute): Encoding[] {
  return [
    unpredicated(name, "00000100 size:2 1", `000${opc}`, "BHSD", compute),
    withImmediate(name, `00${opc}`, "shifted", ofImmediate),
  ];
}

function extreme(name: string, opc: Bits, op: Op): Encoding[] {
  return [
    predicated(name, `010${opc}000`, "BHSD", lanewise(op)),
    withImmediate(name, `010${opc}`, opc[1] === "0" ? "signed" : "unsigned", lanewise(op)),
  ];
}

export const integer = (): Encoding[] =>
  [
    additive("ADD", "000", lanewise("add")),
    additive("SUB", "001", lanewise("sub")),
    additive("SQADD", "100", saturating("sqadd"), saturatingByUnsigned("add", true)),
    additive("UQADD", "101", saturating("uqadd")),
    additive("SQSUB", "110", saturating("sqsub"), saturatingByUnsigned("sub", true)),
    additive("UQSUB", "111", saturating("uqsub")),
    withImmediate("SUBR", "00011", "shifted", swapped(lanewise("sub"))),
    withImmediate("MUL", "10000", "signed", multiply),
    extreme("SMAX", "00", "smax"),
    extreme("UMAX", "01", "umax"),
    extreme("SMIN", "10", "smin"),
    extreme("UMIN", "11", "umin"),

    predicated("ADD", "00000 000", "BHSD", lanewise("add")),
    predicated("SUB", "00001 000", "BHSD", lanewise("sub")),
    predicated("SUBR", "00011 000", "BHSD", swapped(lanewise("sub"))),
    predicated("SABD", "01100 000", "BHSD", lanewise("sabd")),
    predicated("UABD", "01101 000", "BHSD", lanewise("uabd")),
    predicated("MUL", "10000 000", "BHSD", multiply),
    predicated("SMULH", "10010 000", "BHSD", lanewise("smulh")),
    predicated("UMULH", "10011 000", "BHSD", lanewise("umulh")),
    predicated("SDIV", "10100 000", "SD", lanewise("sdiv")),
    predicated("UDIV", "10101 000", "SD", lanewise("udiv")),
    predicated("SDIVR", "10110 000", "SD", swapped(lanewise("sdiv"))),
    predicated("UDIVR", "10111 000", "SD", swapped(lanewise("udiv"))),

    logical("AND", "00", "11010", lanewise("and"), "10"),
    logical("ORR", "01", "11000", lanewise("or"), "00"),
    logical("EOR", "10", "11001", lanewise("xor"), "01"),
    logical("BIC", "11", "11011", (ir, n, m) => ir.and(n, ir.not(m))),

    // MAD and MSB overwrite a factor, and Zn is their addend.
    sized("MLA/MLS/MAD/MSB", "00000100 size:2 0 Zm:5 mad 1 op Pg:3 Zn:5 Zd:5", "BHSD", (ir, type, fields) => {
      const { Zm, mad, op, Zn, Zd } = fields;
      merging(ir, type, fields, (granule) => {
        const [n, m, addend] = (mad ? [Zd, Zm, Zn] : [Zn, Zm, Zd]).map((register) => ir.z(register, granule, type));
        return accumulating(op ? "sub" : "add", multiply)(ir, n, m, addend);
      });
    }),

    extending("B", "00", 8, "HSD"),
    extending("H", "01", 16, "SD"),
    extending("W", "10", 32, "D"),
    unary("ABS", "00000100", "010110 101", "BHSD", (ir, n) => ir.op("sabd", n, 0)),
    unary("NEG", "00000100", "010111 101", "BHSD", (ir, n) => ir.neg(n)),
    unary("CLS", "00000100", "011000 101", "BHSD", leadingSignBits),
    unary("CLZ", "00000100", "011001 101", "BHSD", applying("clz")),
    unary("CNT", "00000100", "011010 101", "BHSD", applying("popcount")),
    unary("CNOT", "00000100", "011011 101", "BHSD", (ir, n) => ir.resize(n.type, ir.eq(n, 0))),
    // These two raise nothing, so their inactive lanes need no more care than an integer's.
    unary("FABS", "00000100", "011100 101", "float", (ir, n) => ir.fp("fabs", n)),
    unary("FNEG", "00000100", "011101 101", "float", (ir, n) => ir.fp("fneg", n)),
    unary("NOT", "00000100", "011110 101", "BHSD", (ir, n) => ir.not(ir.cast(int(32, 4), n))),
    unary("REVB", "00000101", "100100 100", "HSD", reversing(8)),
    unary("REVH", "00000101", "100101 100", "SD", reversing(16)),
    unary("REVW", "00000101", "100110 100", "D", reversing(32)),
    unary("RBIT", "00000101", "100111 100", "BHSD", applying("rbit")),

    sve("ADR", "00000100 opc:2 1 Zm:5 1010 msz:2 Zn:5 Zd:5", (ir, fields) => {
      const { opc, msz } = fields;
      combine(ir, lanesOf(opc === 2 ? 2 : 3), fields, (_, base, offset) =>
        ir.add(base, ir.shl(opc < 2 ? extendedFrom(ir, offset, 32, opc === 0) : offset, msz)),
      );
    }),
  ].flat();
