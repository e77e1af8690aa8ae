/** Integer instructions on three registers of one arrangement. */

import type { Node } from "../../ir/graph.js";
import type { Op } from "../../ir/ops/index.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { arrangement, mask, pairs, type Sizes, sized } from "./forms.js";
import {
  accumulating,
  type Compute,
  halvingAdd,
  halvingSubtract,
  lanewise,
  multiply,
  ROUNDING,
  roundingDoublingAccumulate,
  roundingHalvingAdd,
} from "./operations.js";

function encode(name: string, U: Bits, group: Bits, opcode: Bits, sizes: Sizes, compute: Compute): Encoding[] {
  return sized(name, U, `1110 size:2 ${group} Rm:5 ${opcode} 1 Rn:5 Rd:5`, sizes, (ir, { type }, { Rm, Rn, Rd }) => {
    ir.setV(Rd, compute(ir, ir.v(Rn, type), ir.v(Rm, type), ir.v(Rd, type)));
  });
}

function same(name: string, U: Bits, opcode: Bits, sizes: Sizes, compute: Compute): Encoding[] {
  return encode(name, U, "1", opcode, sizes, compute);
}

function logical(name: string, U: Bits, opc: Bits, compute: Compute): Encoding {
  return instruction(name, `0 Q ${U} 01110 ${opc} 1 Rm:5 000111 Rn:5 Rd:5`, (ir, { Q, Rm, Rn, Rd }) => {
    const type = arrangement(32, Q);
    ir.setV(Rd, compute(ir, ir.v(Rn, type), ir.v(Rm, type), ir.v(Rd, type)));
  });
}

function comparing(holds: (ir: Lifter, n: Node, m: Node) => Node): Compute {
  return (ir, n, m) => mask(ir, n.type, holds(ir, n, m));
}

const greater = (op: "slt" | "ult"): Compute => comparing((ir, n, m) => ir.compare(op, m, n));
const notLess = (op: "slt" | "ult"): Compute => comparing((ir, n, m) => ir.not(ir.compare(op, n, m)));

function pairwise(op: Op): Compute {
  return (ir, n, m) => ir.op(op, ...pairs(ir, [n, m]));
}

export const THREE_SAME: Encoding[] = [
  same("SHADD", "0", "00000", "BHS", halvingAdd("ashr")),
  same("UHADD", "1", "00000", "BHS", halvingAdd("lshr")),
  same("SQADD", "0", "00001", "BHSD/BHSD", lanewise("sqadd")),
  same("UQADD", "1", "00001", "BHSD/BHSD", lanewise("uqadd")),
  same("SRHADD", "0", "00010", "BHS", roundingHalvingAdd("ashr")),
  same("URHADD", "1", "00010", "BHS", roundingHalvingAdd("lshr")),
  same("SHSUB", "0", "00100", "BHS", halvingSubtract("ashr")),
  same("UHSUB", "1", "00100", "BHS", halvingSubtract("lshr")),
  same("SQSUB", "0", "00101", "BHSD/BHSD", lanewise("sqsub")),
  same("UQSUB", "1", "00101", "BHSD/BHSD", lanewise("uqsub")),
  same("CMGT", "0", "00110", "BHSD/D", greater("slt")),
  same("CMHI", "1", "00110", "BHSD/D", greater("ult")),
  same("CMGE", "0", "00111", "BHSD/D", notLess("slt")),
  same("CMHS", "1", "00111", "BHSD/D", notLess("ult")),
  same("SSHL", "0", "01000", "BHSD/D", lanewise("sshl")),
  same("USHL", "1", "01000", "BHSD/D", lanewise("ushl")),
  same("SQSHL", "0", "01001", "BHSD/BHSD", lanewise("sqshl")),
  same("UQSHL", "1", "01001", "BHSD/BHSD", lanewise("uqshl")),
  same("SRSHL", "0", "01010", "BHSD/D", lanewise("sshl", ROUNDING)),
  same("URSHL", "1", "01010", "BHSD/D", lanewise("ushl", ROUNDING)),
  same("SQRSHL", "0", "01011", "BHSD/BHSD", lanewise("sqshl", ROUNDING)),
  same("UQRSHL", "1", "01011", "BHSD/BHSD", lanewise("uqshl", ROUNDING)),
  same("SMAX", "0", "01100", "BHS", lanewise("smax")),
  same("UMAX", "1", "01100", "BHS", lanewise("umax")),
  same("SMIN", "0", "01101", "BHS", lanewise("smin")),
  same("UMIN", "1", "01101", "BHS", lanewise("umin")),
  same("SABD", "0", "01110", "BHS", lanewise("sabd")),
  same("UABD", "1", "01110", "BHS", lanewise("uabd")),
  same("SABA", "0", "01111", "BHS", accumulating("add", lanewise("sabd"))),
  same("UABA", "1", "01111", "BHS", accumulating("add", lanewise("uabd"))),
  same("ADD", "0", "10000", "BHSD/D", lanewise("add")),
  same("SUB", "1", "10000", "BHSD/D", lanewise("sub")),
  same(
    "CMTST",
    "0",
    "10001",
    "BHSD/D",
    comparing((ir, n, m) => ir.test(n, m)),
  ),
  same(
    "CMEQ",
    "1",
    "10001",
    "BHSD/D",
    comparing((ir, n, m) => ir.eq(n, m)),
  ),
  same("MLA", "0", "10010", "BHS", accumulating("add", multiply)),
  same("MLS", "1", "10010", "BHS", accumulating("sub", multiply)),
  same("MUL", "0", "10011", "BHS", multiply),
  same("PMUL", "1", "10011", "B", lanewise("clmul")),
  same("SMAXP", "0", "10100", "BHS", pairwise("smax")),
  same("UMAXP", "1", "10100", "BHS", pairwise("umax")),
  same("SMINP", "0", "10101", "BHS", pairwise("smin")),
  same("UMINP", "1", "10101", "BHS", pairwise("umin")),
  same("SQDMULH", "0", "10110", "HS/HS", lanewise("sqdmulh")),
  same("SQRDMULH", "1", "10110", "HS/HS", lanewise("sqdmulh", ROUNDING)),
  same("ADDP", "0", "10111", "BHSD", pairwise("add")),
  encode("SQRDMLAH", "1", "0", "10000", "HS/HS", roundingDoublingAccumulate("sqrdmlah")),
  encode("SQRDMLSH", "1", "0", "10001", "HS/HS", roundingDoublingAccumulate("sqrdmlsh")),

  logical("AND", "0", "00", lanewise("and")),
  logical("BIC", "0", "01", (ir, n, m) => ir.and(n, ir.not(m))),
  logical("ORR", "0", "10", lanewise("or")),
  logical("ORN", "0", "11", (ir, n, m) => ir.or(n, ir.not(m))),
  logical("EOR", "1", "00", lanewise("xor")),
  logical("BSL", "1", "01", (ir, n, m, d) => ir.op("bitselect", d, n, m)),
  logical("BIT", "1", "10", (ir, n, m, d) => ir.op("bitselect", m, n, d)),
  logical("BIF", "1", "11", (ir, n, m, d) => ir.op("bitselect", m, d, n)),
].flat();
