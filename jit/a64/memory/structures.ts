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
    pieces.forEach((address, piece) => {
      const fromMemory = (lane: number): number => lane * count + piece;
      const fromRegisters = (lane: number): number => {
        const element = piece * lanes + lane;
        return (element % count) * lanes + Math.floor(element / count);
      };
      const value = interleaved ? ir.gather(sources, lanes, L ? fromMemory : fromRegisters) : sources[piece];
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
