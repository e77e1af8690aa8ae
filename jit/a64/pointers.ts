/** The controls of pointer authentication: its keys, which of them are enabled, and where a pointer has room for a code. */

import { ones } from "../../runtime/bits.js";

/** In the order of their registers. The first four are also in the order in which instructions number them. */
export const KEY_NAMES = ["IA", "IB", "DA", "DB", "GA"] as const;

export enum Key {
  IA,
  IB,
  DA,
  DB,
  GA,
}

/** The registers that hold the keys: the lower half of each, and then its upper half. */
export const KEY_REGISTERS: readonly string[] = KEY_NAMES.flatMap((key) => [`AP${key}KEYLO_EL1`, `AP${key}KEYHI_EL1`]);

/** EnIA, EnIB, EnDA and EnDB: the bit of SCTLR_EL1 that enables each key. The generic key is always enabled. */
const ENABLES = [31, 30, 27, 13];

/** The keys that a value of SCTLR_EL1 enables, with a bit for each `Key`. */
export function enabledKeysOf(sctlr: number): number {
  return ENABLES.reduce((keys, bit, key) => keys | (((sctlr >>> bit) & 1) << key), 0);
}

/** The value of SCTLR_EL1 that enables some keys. */
export function sctlrEnabling(keys: number): number {
  return ENABLES.reduce((sctlr, bit, key) => sctlr | (((keys >> key) & 1) << bit), 0) >>> 0;
}

export const ALL_KEYS: number = 2 ** ENABLES.length - 1;

/** What TCR_EL1 says of the pointers into one half of the address space. */
export interface Half {
  /** 64 less TnSZ. */
  readonly addressBits: number;
  /** Whether the top byte of a pointer to data is a tag, and whether that of a pointer to code is. */
  readonly tagsData: boolean;
  readonly tagsCode: boolean;
}

export type Halves = readonly [lower: Half, upper: Half];

/** A core with no TCR_EL1 lays pointers out as Linux does for a process. */
export const PROCESS_HALVES: Halves = [
  { addressBits: 48, tagsData: true, tagsCode: true },
  { addressBits: 48, tagsData: false, tagsCode: false },
];

/** The bits of a pointer that hold its code: all but the address, the tag, and bit 55, which picks the half. */
export function codeField({ addressBits, tagsData, tagsCode }: Half, isData: boolean): bigint {
  const topByte = (isData ? tagsData : tagsCode) ? 0n : 0xffn << 56n;
  return topByte | (ones(55) - ones(addressBits));
}
