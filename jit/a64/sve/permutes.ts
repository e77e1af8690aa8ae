/** Permutes of vectors and of predicates whose pattern the word fixes. */

import { times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import { laneOf, type Type, withBits, withLanes } from "../../ir/types.js";
import type { Bits, Encoding, Fields } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { type Permutation, transpose, unzip, zip } from "../simd/moves.js";
import { laneCount, lanesOf, sized, sve, wholeVector } from "./forms.js";
import type { Predicate } from "./predicate-bits.js";

/** For a lane of a whole result, its source among the lanes of the operands laid end to end. */
type Pick = (lane: number) => number;

/** One granule of a permute of `sources`. It names only those that it takes a lane from. */
export function permuted(ir: Lifter, sources: readonly Node[], granule: number, pick: Pick): Node {
  const { lanes } = sources[0].type;
  const picked = times(lanes, (lane) => pick(granule * lanes + lane));
  const used = [...new Set(picked.map((lane) => Math.floor(lane / lanes)))].sort((a, b) => a - b);
  return ir.shuffle(
    used.map((source) => sources[source]),
    picked.map((lane) => used.indexOf(Math.floor(lane / lanes)) * lanes + (lane % lanes)),
  );
}

function permuteInto(ir: Lifter, Zd: number, type: Type, registers: readonly number[], pick: Pick): void {
  const sources = registers.flatMap((register) => wholeVector(ir, register, type));
  ir.setZ(Zd, (granule) => permuted(ir, sources, granule, pick));
}

/** Beyond this many shifts, bits are moved sooner as the lanes of a vector. */
const MAX_SHIFTS = 4;

/** The bits of a predicate at sixteen positions. A negative one gives zero. */
function gatheredBits(ir: Lifter, sources: Predicate, positions: readonly number[]): Node {
  const granules = new Set(positions.filter((position) => position >= 0).map((position) => position >> 4));
  const within = positions.map((position) => position & 15);
  return [...granules]
    .map((granule) => {
      const own = positions.reduce((mask, position, bit) => (position >> 4 === granule ? mask | (1 << bit) : mask), 0);
      return ir.and(ir.packBits(ir.unpackBits(sources[granule], within)), own);
    })
    .reduce((a, b) => ir.or(a, b));
}

/** Moves all the bits of each lane; a lane that picks -1 is zero. Bits that go the same way share a shift. */
function permutedBits(ir: Lifter, sources: Predicate, { laneBytes, lanes }: Type, pick: Pick): Predicate {
  return ir.eachGranule((granule) => {
    const moves = new Map<string, { source: Node; distance: number; mask: number }>();
    for (let lane = 0; lane < lanes; lane++) {
      const from = pick(granule * lanes + lane) * laneBytes;
      if (from < 0) continue;
      const distance = lane * laneBytes - (from % 16);
      const key = `${from >> 4} ${distance}`;
      const mask = (moves.get(key)?.mask ?? 0) | ((2 ** laneBytes - 1) << (lane * laneBytes));
      moves.set(key, { source: sources[from >> 4], distance, mask });
    }
    if (moves.size > MAX_SHIFTS) {
      const bitOf = (bit: number): number =>
        pick(granule * lanes + Math.floor(bit / laneBytes)) * laneBytes + (bit % laneBytes);
      return gatheredBits(ir, sources, times(16, bitOf));
    }
    return [...moves.values()]
      .map(({ source, distance, mask }) => ir.and(ir[distance < 0 ? "lshr" : "shl"](source, Math.abs(distance)), mask))
      .reduce((a, b) => ir.or(a, b));
  });
}

function interleaving(name: string, opc: Bits, permutation: Permutation): Encoding[] {
  return [
    sized(name, `00000101 size:2 1 Zm:5 011 ${opc} part Zn:5 Zd:5`, "BHSD", (ir, type, { Zm, part, Zn, Zd }) => {
      permuteInto(ir, Zd, type, [Zn, Zm], (lane) => permutation(lane, laneCount(ir, type), part));
    }),
    sized(
      `${name} (predicates)`,
      `00000101 size:2 10 Pm:4 010 ${opc} part 0 Pn:4 0 Pd:4`,
      "BHSD",
      (ir, type, fields) => {
        const { Pm, part, Pn, Pd } = fields;
        const pick: Pick = (lane) => permutation(lane, laneCount(ir, type), part);
        ir.setP(Pd, permutedBits(ir, [...ir.p(Pn), ...ir.p(Pm)], type, pick));
      },
    ),
  ];
}

function insert(name: string, opcode: Bits, read: "x" | "v"): Encoding {
  return sized(name, `00000101 size:2 ${opcode} 001110 Rm:5 Zd:5`, "BHSD", (ir, type, { Rm, Zd }) => {
    const sources = [ir.cast(type, ir[read](Rm, laneOf(type))), ...wholeVector(ir, Zd, type)];
    ir.setZ(Zd, (granule) => permuted(ir, sources, granule, (lane) => (lane === 0 ? 0 : type.lanes + lane - 1)));
  });
}

function extract(ir: Lifter, { imm8, Zd }: Fields<"imm8" | "Zd">, registers: readonly number[]): void {
  const first = imm8 < 16 * ir.architecture.granules ? imm8 : 0;
  permuteInto(ir, Zd, lanesOf(0), registers, (lane) => first + lane);
}

export const permutes = (): Encoding[] => [
  ...interleaving("ZIP1/ZIP2", "00", zip),
  ...interleaving("UZP1/UZP2", "01", unzip),
  ...interleaving("TRN1/TRN2", "10", transpose),
  insert("INSR (general)", "100100", "x"),
  insert("INSR (SIMD&FP)", "110100", "v"),

  sized("REV", "00000101 size:2 111000 001110 Zn:5 Zd:5", "BHSD", (ir, type, { Zn, Zd }) => {
    permuteInto(ir, Zd, type, [Zn], (lane) => laneCount(ir, type) - 1 - lane);
  }),
  sized("REV (predicate)", "00000101 size:2 110100 0100000 Pn:4 0 Pd:4", "BHSD", (ir, type, { Pn, Pd }) => {
    const pick: Pick = (lane) => laneCount(ir, type) - 1 - lane;
    ir.setP(Pd, permutedBits(ir, ir.p(Pn), type, pick));
  }),

  sve("EXT", "00000101 001 imm8:5 000 imm8:3 Zm:5 Zd:5", (ir, fields) => extract(ir, fields, [fields.Zd, fields.Zm])),
  sve("EXT (constructive)", "00000101 011 imm8:5 000 imm8:3 Zn:5 Zd:5", (ir, fields) => {
    extract(ir, fields, [fields.Zn, (fields.Zn + 1) % 32]);
  }).requiring("sve2"),

  sized("SUNPK/UUNPK", "00000101 size:2 1100 U high 001110 Zn:5 Zd:5", "HSD", (ir, type, { U, high, Zn, Zd }) => {
    const narrow = withLanes(withBits(type, type.bits / 2), 2 * type.lanes);
    ir.setZ(Zd, (granule) => {
      const half = high * ir.architecture.granules + granule;
      return ir.resize(type, ir.extract(ir.z(Zn, half >> 1, narrow), (half & 1) * type.lanes, type.lanes), !U);
    });
  }),
  sve("PUNPKLO/PUNPKHI", "00000101 0011000 high 0100000 Pn:4 0 Pd:4", (ir, { high, Pn, Pd }) => {
    const pick: Pick = (lane) => (lane & 1 ? -1 : high * 8 * ir.architecture.granules + lane / 2);
    ir.setP(Pd, permutedBits(ir, ir.p(Pn), lanesOf(0), pick));
  }),
];
