/**
 * What the interpreter runs. Nearly all cold code is loads, stores and a dozen operations on words and doublewords.
 * Those have opcodes, which need no `bigint` and no call. Everything else is a step that applies its reference function.
 */

import type { Step } from "./steps.js";

/** Operands `a` and `b` are in the register file. Either can be `Offset.CONSTANT`, which is given the constant first. */
export enum Opcode {
  // These write a doubleword at `to`.
  Move,
  Add,
  Sub,
  Mul,
  And,
  Or,
  Xor,
  Shl,
  Lshr,
  Ashr,
  Eq,
  Ult,
  Slt,
  /** `b` is the code of a condition on the flags at `a`. */
  Condition,
  /** `b` is how many bits of `a` count. */
  Extend,
  /** An address is `a` plus the low word of the constant, and the high word is the size. This takes up to 8 bytes. */
  Load,
  // These write a word.
  MoveWord,
  AddFlags,
  SubFlags,
  /** It leaves `to` as it is unless `b` holds. */
  MoveIf,
  LoadAny,
  /** The value is at `b`. */
  Store,
  ProbeRead,
  ProbeWrite,
  AlignedRead,
  AlignedWrite,
  AlignedStack,
  /** The constant is an index into the instruction's steps. */
  Step,
}

/**
 * An operation is four words: a head, its operands, and a constant. Offsets into the register file are in words.
 *
 *     head      bits 0 to 4 the opcode, 5 to 10 which instruction of the block, 11 to 23 `to`, and 24 for 64 bits
 *     operands  bits 0 to 12 `a`, and the rest `b`
 */
export enum Layout {
  Size = 4,
  IndexShift = 5,
  ToShift = 11,
  WideShift = 24,
  OffsetBits = 13,
  OffsetMask = (1 << OffsetBits) - 1,
}

/** The operations of one instruction. */
export interface Program {
  readonly code: readonly number[];
  readonly steps: readonly Step[];
}

/** The operations of a block, side by side with those of others: large programs are interpreted at the speed of the cache. */
export interface Stretch {
  readonly words: Int32Array;
  readonly start: number;
  readonly end: number;
}

const [FIRST_CHUNK, LARGEST_CHUNK] = [2 ** 8, 2 ** 14];

/** Lays programs end to end. A chunk is garbage once all the blocks in it are. */
export class Packer {
  private chunk = new Int32Array(0);
  private used = 0;

  pack(programs: readonly Program[]): Stretch {
    const length = lengthOf(programs, programs.length);
    if (this.used + length > this.chunk.length) {
      this.chunk = new Int32Array(Math.max(length, FIRST_CHUNK, Math.min(2 * this.chunk.length, LARGEST_CHUNK)));
      this.used = 0;
    }
    const words = this.chunk;
    const start = this.used;
    for (let index = 0; index < programs.length; index++) {
      const { code } = programs[index];
      for (let at = 0; at < code.length; at++) {
        words[this.used++] = at % Layout.Size === 0 ? code[at] | (index << Layout.IndexShift) : code[at];
      }
    }
    return { words, start, end: this.used };
  }
}

/** How many words the first `count` programs take. */
export function lengthOf(programs: readonly Program[], count: number): number {
  let length = 0;
  for (let index = 0; index < count; index++) length += programs[index].code.length;
  return length;
}
