/** The keys of pointer authentication, and the bits of SCTLR_EL1 that enable them. */

import { times } from "../../runtime/bits.js";

/** In the order of their registers. The first four are also in the order in which instructions number them. */
export enum Key {
  IA,
  IB,
  DA,
  DB,
  GA,
}

/** The registers that hold the keys: the lower half of each, and then its upper half. */
export const KEY_REGISTERS: readonly string[] = times(
  2 * (Key.GA + 1),
  (index) => `AP${Key[index >> 1]}KEY${index & 1 ? "HI" : "LO"}_EL1`,
);

/** EnIA, EnIB, EnDA and EnDB: the bit of SCTLR_EL1 that enables each key. The generic key is always enabled. */
const ENABLES = [31, 30, 27, 13];

/** Those four keys, with a bit for each `Key`, and their bits of SCTLR_EL1. */
export const ALL_KEYS: number = 2 ** ENABLES.length - 1;
export const KEY_ENABLES: number = ENABLES.reduce((bits, bit) => bits + 2 ** bit, 0);

/** The keys that a value of SCTLR_EL1 enables, with a bit for each `Key`. Every exception asks this. */
export function enabledKeysOf(sctlr: number): number {
  let keys = 0;
  for (let key = 0; key < ENABLES.length; key++) keys |= ((sctlr >>> ENABLES[key]) & 1) << key;
  return keys;
}
