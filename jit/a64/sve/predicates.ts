/** Predicates: how one governs lanes, and the instructions that initialise them and FFR. */

import { ones, replicate, times } from "../../../runtime/bits.js";
import { C, N, Z } from "../../../runtime/flags.js";
import { FFR } from "../../../runtime/registers.js";
import type { Node } from "../../ir/graph.js";
import { I16, I32, int } from "../../ir/types.js";
import { type Encoding, instruction } from "../encoding.js";
import type { Lifter } from "../lifter.js";

/** Which of a granule's lanes of `bits` bits are active. A predicate has a bit for each byte; the lowest counts. */
export function activeLanes(ir: Lifter, Pg: number, granule: number, bits: number): Node {
  const lanes = 128 / bits;
  const position = (lane: number): number => (lane * bits) / 8;
  const bytes = ir.gather([ir.cast(int(8, 2), ir.p(Pg, granule))], lanes, (lane) => position(lane) >> 3);
  const tested = times(lanes, (lane) => 1n << BigInt(8 * lane + (position(lane) & 7))).reduce((a, b) => a | b);
  return ir.test(bytes, ir.bits(bytes.type, tested));
}

/** Arm's DecodePredCount: how many of `lanes` a pattern takes. */
function patternCount(pattern: number, lanes: number): number {
  if (pattern === 0) return 2 ** Math.floor(Math.log2(lanes));
  if (pattern >= 29) return lanes - (lanes % [4, 3, 1][pattern - 29]);
  const wanted = pattern <= 8 ? pattern : pattern <= 13 ? 2 ** (pattern - 5) : 0;
  return wanted <= lanes ? wanted : 0;
}

function copy(ir: Lifter, to: number, from: number): void {
  ir.eachGranule((granule) => ir.setP(to, granule, ir.p(from, granule)));
}

function fill(ir: Lifter, n: number, bits: bigint): void {
  ir.eachGranule((granule) => ir.setP(n, granule, ir.constant(I16, bits >> BigInt(16 * granule))));
}

export const SVE_PREDICATES: Encoding[] = [
  instruction("PTRUE/PTRUES", "00100101 size:2 01100 S 111000 pattern:5 0 Pd:4", (ir, { size, S, pattern, Pd }) => {
    const count = patternCount(pattern, (16 * ir.architecture.granules) >> size);
    fill(ir, Pd, replicate(1n, 1 << size, count));
    if (S) ir.setFlags(ir.constant(I32, count > 0 ? N : Z | C));
  }),
  instruction("PFALSE", "0010010100011000111001000000 Pd:4", (ir, { Pd }) => fill(ir, Pd, 0n)),
  instruction("SETFFR", "00100101001011001001000000000000", (ir) => fill(ir, FFR, ones(256))),
  instruction("RDFFR", "0010010100011001111100000000 Pd:4", (ir, { Pd }) => copy(ir, Pd, FFR)),
  instruction("WRFFR", "00100101001010001001000 Pn:4 00000", (ir, { Pn }) => copy(ir, FFR, Pn)),
];
