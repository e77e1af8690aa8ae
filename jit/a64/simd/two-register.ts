/** Integer instructions with one source, and the reductions across a vector. */

import type { Node } from "../../ir/graph.js";
import type { Op } from "../../ir/ops/index.js";
import { int, withBits, withLanes } from "../../ir/types.js";
import { leadingSignBits, reversed } from "../base/operands.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import {
  addPairsLong,
  arrangement,
  mask,
  narrowType,
  readNarrow,
  reduceInAnyOrder,
  type Sizes,
  sized,
  widen,
  wideType,
  writeNarrow,
} from "./forms.js";

type Unary = (ir: Lifter, n: Node, d: Node) => Node;

const tail = (opcode: Bits) => `1110 size:2 10000 ${opcode} 10 Rn:5 Rd:5` as const;

function unary(name: string, U: Bits, opcode: Bits, sizes: Sizes, compute: Unary): Encoding[] {
  return sized(name, U, tail(opcode), sizes, (ir, { type }, { Rn, Rd }) => {
    ir.setV(Rd, compute(ir, ir.v(Rn, type), ir.v(Rd, type)));
  });
}

/** An instruction whose `size` field is part of its opcode. */
function fixedSize(name: string, U: Bits, size: Bits, opcode: Bits, bits: number, compute: Unary): Encoding {
  return instruction(name, `0 Q ${U} 01110 ${size} 10000 ${opcode} 10 Rn:5 Rd:5`, (ir, { Q, Rn, Rd }) => {
    ir.setV(Rd, compute(ir, ir.v(Rn, arrangement(bits, Q)), ir.v(Rd, arrangement(bits, Q))));
  });
}

function narrowing(name: string, U: Bits, opcode: Bits, sizes: Sizes, op: Op): Encoding[] {
  return sized(name, U, tail(opcode), sizes, (ir, form, { Rn, Rd }) => {
    writeNarrow(ir, form, Rd, ir.node(op, narrowType(form), [ir.v(Rn, wideType(form))]));
  });
}

function across(name: string, U: Bits, opcode: Bits, compute: (ir: Lifter, n: Node) => Node): Encoding[] {
  return sized(name, U, `1110 size:2 11000 ${opcode} 10 Rn:5 Rd:5`, "BHS", (ir, { type }, { Rn, Rd }) => {
    undefinedIf(type.lanes < 4);
    ir.setV(Rd, compute(ir, ir.v(Rn, type)));
  });
}

const applying =
  (op: Op): Unary =>
  (ir, n) =>
    ir.op(op, n);
const reversing =
  (container: number): Unary =>
  (ir, n) =>
    reversed(ir, n, n.type.bits, container);
const reducing =
  (op: Op) =>
  (ir: Lifter, n: Node): Node =>
    reduceInAnyOrder(ir, op, n);

function againstZero(holds: (ir: Lifter, n: Node, zero: Node) => Node): Unary {
  return (ir, n) => mask(ir, n.type, holds(ir, n, ir.constant(n.type, 0)));
}

function accumulatePairs(signed: boolean): Unary {
  return (ir, n, d) => {
    const wide = withLanes(withBits(n.type, n.type.bits * 2), n.type.lanes / 2);
    return ir.add(ir.cast(wide, d), addPairsLong(ir, n, signed));
  };
}

const saturatingNegate = (ir: Lifter, n: Node): Node => ir.op("sqsub", ir.constant(n.type, 0), n);

export const TWO_REGISTER: Encoding[] = [
  unary("REV64", "0", "00000", "BHS", reversing(64)),
  unary("REV32", "1", "00000", "BH", reversing(32)),
  unary("REV16", "0", "00001", "B", reversing(16)),
  unary("SADDLP", "0", "00010", "BHS", (ir, n) => addPairsLong(ir, n, true)),
  unary("UADDLP", "1", "00010", "BHS", (ir, n) => addPairsLong(ir, n, false)),
  unary("SUQADD", "0", "00011", "BHSD/BHSD", (ir, n, d) => ir.op("suqadd", d, n)),
  unary("USQADD", "1", "00011", "BHSD/BHSD", (ir, n, d) => ir.op("usqadd", d, n)),
  unary("CLS", "0", "00100", "BHS", leadingSignBits),
  unary("CLZ", "1", "00100", "BHS", applying("clz")),
  unary("CNT", "0", "00101", "B", applying("popcount")),
  fixedSize("NOT", "1", "00", "00101", 32, (ir, n) => ir.not(n)),
  fixedSize("RBIT", "1", "01", "00101", 8, applying("rbit")),
  unary("SADALP", "0", "00110", "BHS", accumulatePairs(true)),
  unary("UADALP", "1", "00110", "BHS", accumulatePairs(false)),
  unary("SQABS", "0", "00111", "BHSD/BHSD", (ir, n) => ir.op("smax", n, saturatingNegate(ir, n))),
  unary("SQNEG", "1", "00111", "BHSD/BHSD", saturatingNegate),
  unary(
    "CMGT (zero)",
    "0",
    "01000",
    "BHSD/D",
    againstZero((ir, n, zero) => ir.compare("slt", zero, n)),
  ),
  unary(
    "CMGE (zero)",
    "1",
    "01000",
    "BHSD/D",
    againstZero((ir, n) => ir.not(ir.isNegative(n))),
  ),
  unary(
    "CMEQ (zero)",
    "0",
    "01001",
    "BHSD/D",
    againstZero((ir, n, zero) => ir.eq(n, zero)),
  ),
  unary(
    "CMLE (zero)",
    "1",
    "01001",
    "BHSD/D",
    againstZero((ir, n) => ir.compare("slt", n, 1)),
  ),
  unary(
    "CMLT (zero)",
    "0",
    "01010",
    "BHSD/D",
    againstZero((ir, n) => ir.isNegative(n)),
  ),
  unary("ABS", "0", "01011", "BHSD/D", (ir, n) => ir.op("sabd", n, 0)),
  unary("NEG", "1", "01011", "BHSD/D", (ir, n) => ir.neg(n)),
  fixedSize("URECPE", "0", "10", "11100", 32, applying("urecpe")),
  fixedSize("URSQRTE", "1", "10", "11100", 32, applying("ursqrte")),

  narrowing("XTN", "0", "10010", "BHS", "trunc"),
  narrowing("SQXTUN", "1", "10010", "BHS/BHS", "sqxtun"),
  narrowing("SQXTN", "0", "10100", "BHS/BHS", "sqxtn"),
  narrowing("UQXTN", "1", "10100", "BHS/BHS", "uqxtn"),
  sized("SHLL", "1", tail("10011"), "BHS", (ir, form, { Rn, Rd }) => {
    ir.setV(Rd, ir.shl(widen(ir, readNarrow(ir, form, Rn), false), form.type.bits));
  }),

  across("SADDLV", "0", "00011", (ir, n) => reducing("add")(ir, addPairsLong(ir, n, true))),
  across("UADDLV", "1", "00011", (ir, n) => reducing("add")(ir, addPairsLong(ir, n, false))),
  across("SMAXV", "0", "01010", reducing("smax")),
  across("UMAXV", "1", "01010", reducing("umax")),
  across("SMINV", "0", "11010", reducing("smin")),
  across("UMINV", "1", "11010", reducing("umin")),
  across("ADDV", "0", "11011", reducing("add")),
  instruction("ADDP (scalar)", "01011110 11 11000 11011 10 Rn:5 Rd:5", (ir, { Rn, Rd }) => {
    ir.setV(Rd, reducing("add")(ir, ir.v(Rn, int(64, 2))));
  }),
].flat();
