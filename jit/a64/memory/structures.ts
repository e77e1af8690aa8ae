/** The Advanced SIMD structure loads and stores, LD1 to LD4 and ST1 to ST4. */

import { times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import { int } from "../../ir/types.js";
import { type Encoding, type Fields, instruction } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { reserved, undefinedIf } from "../reserved.js";

/** The addresses of `count` pieces of `bytes` each, with the base register moved on if the form says so. */
function addresses(ir: Lifter, { post, Rm, Rn }: Fields<"post" | "Rm" | "Rn">, count: number, bytes: number): Node[] {
  undefinedIf(!post && Rm !== 0);
  const base = ir.base(Rn);
  if (post) ir.setXOrSp(Rn, ir.add(base, Rm === 31 ? count * bytes : ir.x(Rm)));
  return times(count, (piece) => ir.offset(base, piece * bytes));
}

/** Four whole vectors are permuted as two pairs, twice over, since processors have instructions that zip two. */
const isTwoPairs = (vectors: readonly Node[]): boolean => vectors.length === 4 && vectors[0].type.bytes === 16;

/** From the vectors that memory holds, one for each member of the structures. */
function deinterleave(ir: Lifter, pieces: Node[]): Node[] {
  const count = pieces.length;
  if (!isTwoPairs(pieces)) {
    return times(count, (member) => ir.gather(pieces, pieces[0].type.lanes, (lane) => lane * count + member));
  }
  const [first, second] = [pieces.slice(0, 2), pieces.slice(2)].map((pair) => deinterleave(ir, pair));
  const [even, odd] = times(2, (parity) => deinterleave(ir, [first[parity], second[parity]]));
  return [even[0], odd[0], even[1], odd[1]];
}

function interleave(ir: Lifter, members: Node[]): Node[] {
  const count = members.length;
  const { lanes } = members[0].type;
  if (!isTwoPairs(members)) {
    const sourceOf = (element: number): number => (element % count) * lanes + Math.floor(element / count);
    return times(count, (piece) => ir.gather(members, lanes, (lane) => sourceOf(piece * lanes + lane)));
  }
  const [even, odd] = times(2, (parity) => interleave(ir, [members[parity], members[parity + 2]]));
  return times(2, (half) => interleave(ir, [even[half], odd[half]])).flat();
}

/** By opcode: how many registers, and whether their elements are interleaved in memory. */
const MULTIPLE: Readonly<Record<number, readonly [count: number, interleaved: boolean]>> = {
  0: [4, true],
  2: [4, false],
  4: [3, true],
  6: [3, false],
  7: [1, false],
  8: [2, true],
  10: [2, false],
};

export const STRUCTURES: Encoding[] = [
  instruction("LDn/STn (multiple)", "0 Q 001100 post L 0 Rm:5 opcode:4 size:2 Rn:5 Rt:5", (ir, fields) => {
    const { Q, L, opcode, size, Rt } = fields;
    const [count, interleaved] = MULTIPLE[opcode] ?? reserved();
    undefinedIf(interleaved && size === 3 && !Q);
    const lanes = (8 << Q) >> size;
    const type = int(8 << size, lanes);
    const pieces = addresses(ir, fields, count, type.bytes);
    const sources = pieces.map((address, piece) => (L ? ir.load(type, address) : ir.v((Rt + piece) % 32, type)));
    const values = interleaved ? (L ? deinterleave : interleave)(ir, sources) : sources;
    pieces.forEach((address, piece) => {
      const value = values[piece];
      if (L) ir.setV((Rt + piece) % 32, value);
      else ir.store(address, value);
    });
  }),

  instruction("LDn/STn (single)", "0 Q 001101 post L R Rm:5 scale:2 more S size:2 Rn:5 Rt:5", (ir, fields) => {
    const { Q, L, R, scale, more, S, size, Rt } = fields;
    // Q:S:size is the byte offset of the lane, with its low bits telling a doubleword from a word.
    const doubleword = scale === 2 && size === 1;
    const type = int(doubleword ? 64 : 8 << scale);
    const offset = (Q << 3) | (S << 2) | (doubleword ? 0 : size);
    undefinedIf(scale === 3 || offset % type.bytes !== 0);
    addresses(ir, fields, 2 * more + R + 1, type.bytes).forEach((address, piece) => {
      if (L) ir.setElement((Rt + piece) % 32, ir.load(type, address), offset / type.bytes);
      else ir.store(address, ir.element((Rt + piece) % 32, type, offset / type.bytes));
    });
  }),

  instruction("LDnR", "0 Q 001101 post 1 R Rm:5 11 more 0 size:2 Rn:5 Rt:5", (ir, fields) => {
    const { Q, R, more, size, Rt } = fields;
    addresses(ir, fields, 2 * more + R + 1, 1 << size).forEach((address, piece) => {
      ir.setV((Rt + piece) % 32, ir.splat(ir.load(int(8 << size), address), (8 << Q) >> size));
    });
  }),
];
