/** Instructions that only move bits: copies, permutes, table look-ups and immediates. */

import { times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import { I128, int, type Type } from "../../ir/types.js";
import { width } from "../base/operands.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import { expandImmediate } from "../fp/operands.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { arrangement, floatLanes } from "./forms.js";

/** The lowest one of `imm5` gives the lane size, and the bits above it the lane. */
function selected(imm5: number): { type: Type; index: number } {
  const bytes = imm5 & -imm5;
  undefinedIf(bytes === 0 || bytes === 16);
  return { type: int(bytes * 8), index: Math.floor(imm5 / (2 * bytes)) };
}

function selectedLane(ir: Lifter, Rn: number, imm5: number): Node {
  const { type, index } = selected(imm5);
  return ir.element(Rn, type, index);
}

function duplicate(ir: Lifter, Q: number, Rd: number, value: Node): void {
  ir.setV(Rd, ir.splat(value, arrangement(value.type.bits, Q).lanes));
}

/** The source of a lane, among the `lanes` of the first operand followed by those of the second. */
export type Permutation = (lane: number, lanes: number, part: number) => number;

export const unzip: Permutation = (lane, _, part) => 2 * lane + part;
export const transpose: Permutation = (lane, lanes, part) => (lane & 1) * lanes + (lane & ~1) + part;
export const zip: Permutation = (lane, lanes, part) => (lane & 1) * lanes + ((lane + part * lanes) >> 1);

function permute(name: string, opcode: Bits, pick: Permutation): Encoding {
  return instruction(name, `0 Q 001110 size:2 0 Rm:5 0 part ${opcode} 10 Rn:5 Rd:5`, (ir, fields) => {
    const { Q, size, Rm, part, Rn, Rd } = fields;
    const type = arrangement(8 << size, Q);
    ir.setV(
      Rd,
      ir.gather([ir.v(Rn, type), ir.v(Rm, type)], type.lanes, (lane) => pick(lane, type.lanes, part)),
    );
  });
}

/** Arm's AdvSIMDExpandImm, as the lane width and the value of one lane. */
function modifiedImmediate(op: number, cmode: number, imm8: number): [bits: number, value: bigint] {
  const imm = BigInt(imm8);
  if (cmode < 8) return [32, imm << BigInt(8 * (cmode >> 1))];
  if (cmode < 12) return [16, imm << BigInt(8 * ((cmode >> 1) & 1))];
  if (cmode < 14) return [32, ((imm + 1n) << BigInt(8 << (cmode & 1))) - 1n];
  if (cmode === 15) return [32 << op, expandImmediate(32 << op, imm8)];
  if (!op) return [8, imm];
  return [64, times(8, (byte) => BigInt(imm8 & (1 << byte) ? 255 : 0) << BigInt(8 * byte)).reduce((a, b) => a | b)];
}

export const MOVES: Encoding[] = [
  instruction("DUP (element)", "0 Q 001110000 imm5:5 000001 Rn:5 Rd:5", (ir, { Q, imm5, Rn, Rd }) => {
    duplicate(ir, Q, Rd, selectedLane(ir, Rn, imm5));
  }),
  instruction("DUP (scalar)", "01011110000 imm5:5 000001 Rn:5 Rd:5", (ir, { imm5, Rn, Rd }) => {
    ir.setV(Rd, selectedLane(ir, Rn, imm5));
  }),
  instruction("DUP (general)", "0 Q 001110000 imm5:5 000011 Rn:5 Rd:5", (ir, { Q, imm5, Rn, Rd }) => {
    duplicate(ir, Q, Rd, ir.x(Rn, selected(imm5).type));
  }),
  instruction("INS (general)", "01001110000 imm5:5 000111 Rn:5 Rd:5", (ir, { imm5, Rn, Rd }) => {
    const { type, index } = selected(imm5);
    ir.setElement(Rd, ir.x(Rn, type), index);
  }),
  instruction("INS (element)", "01101110000 imm5:5 0 imm4:4 1 Rn:5 Rd:5", (ir, { imm5, imm4, Rn, Rd }) => {
    const { type, index } = selected(imm5);
    ir.setElement(Rd, ir.element(Rn, type, Math.floor(imm4 / type.bytes)), index);
  }),
  instruction("SMOV", "0 Q 001110000 imm5:5 001011 Rn:5 Rd:5", (ir, { Q, imm5, Rn, Rd }) => {
    const lane = selectedLane(ir, Rn, imm5);
    undefinedIf(lane.type.bits >= width(Q).bits);
    ir.setX(Rd, ir.resize(width(Q), lane, true));
  }),
  instruction("UMOV", "0 Q 001110000 imm5:5 001111 Rn:5 Rd:5", (ir, { Q, imm5, Rn, Rd }) => {
    const lane = selectedLane(ir, Rn, imm5);
    undefinedIf(Q !== Number(lane.type.bits === 64));
    ir.setX(Rd, lane);
  }),

  permute("UZP1/UZP2", "01", unzip),
  permute("TRN1/TRN2", "10", transpose),
  permute("ZIP1/ZIP2", "11", zip),

  instruction("EXT", "0 Q 101110000 Rm:5 0 imm4:4 0 Rn:5 Rd:5", (ir, { Q, Rm, imm4, Rn, Rd }) => {
    const type = arrangement(8, Q);
    undefinedIf(imm4 >= type.lanes);
    ir.setV(
      Rd,
      ir.gather([ir.v(Rn, type), ir.v(Rm, type)], type.lanes, (lane) => lane + imm4),
    );
  }),

  instruction("TBL/TBX", "0 Q 001110000 Rm:5 0 len:2 op 00 Rn:5 Rd:5", (ir, { Q, Rm, len, op, Rn, Rd }) => {
    const type = arrangement(8, Q);
    let result = op ? ir.v(Rd, type) : ir.constant(type, 0);
    for (let piece = 0; piece <= len; piece++) {
      result = ir.op("lookup", ir.sub(ir.v(Rm, type), 16 * piece), result, ir.v((Rn + piece) % 32, I128));
    }
    ir.setV(Rd, result);
  }),

  instruction("MOVI/MVNI/ORR/BIC/FMOV", "0 Q op 0111100000 imm8:3 cmode:4 01 imm8:5 Rd:5", (ir, fields) => {
    const { Q, op, imm8, cmode, Rd } = fields;
    undefinedIf(cmode === 15 && op && !Q);
    const [bits, value] = modifiedImmediate(op, cmode, imm8);
    const immediate = ir.constant(int(bits, (64 << Q) / bits), op && cmode < 14 ? ~value : value);
    const combines = cmode < 12 && cmode & 1;
    ir.setV(Rd, combines ? ir.op(op ? "and" : "or", ir.v(Rd, immediate.type), immediate) : immediate);
  }),
  instruction("FMOV (vector, half)", "0 Q 00111100000 imm8:3 111111 imm8:5 Rd:5", (ir, { Q, imm8, Rd }) => {
    ir.setV(Rd, ir.constant(floatLanes(ir, 16, 4 << Q), expandImmediate(16, imm8)));
  }),
];
