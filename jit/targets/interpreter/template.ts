/**
 * A template is the micro-operations of all the words that differ only in their register numbers and in one immediate.
 * It has holes for those, and for the instruction's address.
 */

import { highWord } from "../../../runtime/bits.js";
import type { Summary } from "../../blocks/instruction.js";
import { Layout } from "./micro-ops.js";

export interface Template extends Summary {
  /** The micro-operations as they would be if every hole's input were zero. */
  readonly code: Int32Array;
  /** As `packHole` makes them. */
  readonly holes: Int32Array;
  /** The bits of the mode that must be clear for the operations to be right. */
  readonly forbidden: number;
  /** The constant tables that they may read: a bit for each of `TABLE_NAMES`. */
  readonly tables: number;
}

export enum Source {
  Word,
  PcLow,
  PcHigh,
}

/** Some neighbouring bits of a source. */
export interface Input {
  readonly source: Source;
  readonly from: number;
  readonly width: number;
}

/** A hole adds an input, shifted left, to a doubleword of the code; or subtracts it. */
export function packHole(
  { source, from, width }: Input,
  doubleword: number,
  shift: number,
  subtracts: boolean,
): number {
  return source | (from << 2) | (width << 7) | (shift << 12) | (Number(subtracts) << 18) | (doubleword << 19);
}

/** Fills the holes of micro-operations that start at `at`. With a `sign` of -1, it empties them again. */
export function fill(holes: Int32Array, out: Int32Array, at: number, word: number, pc: number, sign: number): void {
  for (let index = 0; index < holes.length; index++) {
    const hole = holes[index];
    const source = hole & 3;
    const bits = source === Source.Word ? word : source === Source.PcLow ? pc | 0 : highWord(pc);
    // A shift uses only the low five bits of its count.
    const value = (bits >>> (hole >> 2)) & ~(-1 << (hole >> 7));
    const shift = (hole >> 12) & 63;
    let low = shift < 32 ? value << shift : 0;
    let high = shift < 32 ? (value >>> 1) >>> (31 - shift) : value << shift;
    if (((hole >> 18) & 1) !== sign >>> 31) {
      high = low === 0 ? -high | 0 : ~high;
      low = -low | 0;
    }
    const place = at + 2 * (hole >> 19);
    const before = out[place];
    const sum = (before + low) | 0;
    out[place] = sum;
    out[place + 1] += high + (((before & low) | ((before | low) & ~sum)) >>> 31);
  }
}

/** Writes the micro-operations of instruction `index` of a block at `at`, and returns where they end. */
export function expand(
  { code, holes }: Template,
  out: Int32Array,
  at: number,
  index: number,
  word: number,
  pc: number,
): number {
  for (let from = 0; from < code.length; from += Layout.SIZE / 4) {
    out[at + from] = code[from] | (index << (8 * Layout.INDEX));
    out[at + from + 1] = code[from + 1];
    out[at + from + 2] = code[from + 2];
    out[at + from + 3] = code[from + 3];
  }
  fill(holes, out, at, word, pc, 1);
  return at + code.length;
}
