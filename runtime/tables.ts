/** Constant tables, each made when it is first needed. */

import { times } from "./bits.js";
import { reciprocalSqrtTable, reciprocalTable } from "./float/estimate.js";
import { EXPONENTIAL_ENTRIES, exponentialEntry } from "./float/series.js";
import { Area } from "./memory/layout.js";
import { aesSubstitute, carrylessLowWord, crcRemainder, sm4Substitute } from "./polynomial.js";

type Table = (() => Int32Array) & { readonly size: number };

function lazyTable(size: number, entry: (index: number) => number): Table {
  let table: Int32Array | undefined;
  return Object.assign(() => (table ??= Int32Array.from(times(size, entry))), { size });
}

/** A row of `nibbleProducts` is 32 bytes: the lower byte of the product with each nibble, and then the upper. */
function nibbleProducts(index: number): number {
  const [byte, shift, first] = [index >> 3, 2 * (index & 4), 4 * (index & 3)];
  return times(4, (at) => ((carrylessLowWord(byte, first + at) >> shift) & 255) << (8 * at)).reduce((a, b) => a | b);
}

const aesSbox = lazyTable(256, aesSubstitute);

/** The tables that the IR's `table` operation indexes. */
export const TABLES = {
  /** CRC-32's in the first 256 entries, CRC-32C's in the rest. */
  crc: lazyTable(512, (index) => crcRemainder(index & 255, index < 256 ? 0xedb88320 : 0x82f63b78)),
  aesSbox,
  aesInverseSbox: lazyTable(256, (byte) => aesSbox().indexOf(byte)),
  /** The nine-bit estimates, by the top nine bits of a fraction. Too small a fraction has none. */
  reciprocal: lazyTable(512, (scaled) => (scaled < 256 ? 0 : reciprocalTable(scaled, 8))),
  reciprocalSqrt: lazyTable(512, (scaled) => (scaled < 128 ? 0 : reciprocalSqrtTable(scaled, 8))),
  exponential: lazyTable(EXPONENTIAL_ENTRIES, exponentialEntry),
  sm4Sbox: lazyTable(256, sm4Substitute),
  /** For each byte, its carry-less products with the sixteen nibbles. */
  nibbleProducts: lazyTable(256 * 8, nibbleProducts),
} as const;

export type TableName = keyof typeof TABLES;
export const TABLE_NAMES = Object.keys(TABLES) as TableName[];

/** Where WebAssembly finds a table in host memory. They follow each other, each from the start of a cache line. */
export function tableOffset(name: TableName): number {
  const before = TABLE_NAMES.slice(0, TABLE_NAMES.indexOf(name));
  return before.reduce<number>((offset, other) => offset + 64 * Math.ceil(TABLES[other].size / 16), Area.TABLES);
}

let halves: Float32Array | undefined;

/** The value of every half-precision bit pattern. */
export function halfValues(): Float32Array {
  if (halves === undefined) {
    halves = new Float32Array(0x10000).fill(Number.NaN);
    for (let bits = 0; bits <= 0x7c00; bits++) {
      const field = bits >> 10;
      const magnitude = field === 0 ? bits * 2 ** -24 : ((bits & 0x3ff) + 0x400) * 2 ** (field - 25);
      halves[bits] = field === 31 ? Number.POSITIVE_INFINITY : magnitude;
      halves[bits | 0x8000] = -halves[bits];
    }
  }
  return halves;
}
