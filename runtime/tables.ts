/** Constant tables, each made when it is first needed. */

import { times } from "./bits.js";
import { reciprocalSqrtTable, reciprocalTable } from "./float/estimate.js";
import { EXPONENTIAL_ENTRIES, exponentialEntry } from "./float/series.js";
import { Area } from "./memory/layout.js";
import { aesSubstitute, crcRemainder, sm4Substitute } from "./polynomial.js";

function lazyTable(size: number, entry: (index: number) => number): () => Int32Array {
  let table: Int32Array | undefined;
  return () => {
    table ??= Int32Array.from(times(size, entry));
    return table;
  };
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
} as const;

export type TableName = keyof typeof TABLES;
export const TABLE_NAMES = Object.keys(TABLES) as TableName[];

const TABLE_BYTES = 4096;

/** Where WebAssembly finds a table in host memory. */
export function tableOffset(name: TableName): number {
  return Area.TABLES + TABLE_NAMES.indexOf(name) * TABLE_BYTES;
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
