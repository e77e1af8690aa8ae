/** A thread's keys for pointer authentication. They are in its `Cpu`, whose contexts pass them on to threads and children. */

import { PROCESS_FIELDS } from "../../runtime/code-fields.js";
import type { Cpu } from "../index.js";
import { fillRandomly } from "./random.js";

/** Linux names keys by a mask, with a bit for each in this order. */
const KEYS = ["IA", "IB", "DA", "DB", "GA"];
export const [ADDRESS_KEYS, EVERY_KEY] = [0b01111, 0b11111];
/** Their bits in SCTLR_EL1. The generic key is always enabled. */
const ENABLES = [2 ** 31, 2 ** 30, 2 ** 27, 2 ** 13];

export function resetKeys(cpu: Cpu, keys: number): void {
  const halves = new BigUint64Array(2 * KEYS.length);
  fillRandomly(new Uint8Array(halves.buffer));
  for (const [index, half] of halves.entries()) {
    const key = index >> 1;
    if ((keys >> key) & 1) cpu.setSystemRegister(`AP${KEYS[key]}Key${index & 1 ? "Hi" : "Lo"}_EL1`, half);
  }
}

export function enabledKeys(cpu: Cpu): number {
  const sctlr = Number(cpu.getSystemRegister("SCTLR_EL1"));
  return ENABLES.reduce((keys, bit, key) => (sctlr & bit ? keys | (1 << key) : keys), 0);
}

export function enableKeys(cpu: Cpu, keys: number): void {
  const sctlr = ENABLES.reduce((bits, bit, key) => bits + bit * ((keys >> key) & 1), 0);
  cpu.setSystemRegister("SCTLR_EL1", sctlr);
}

/** What a new program starts with. It has keys even if they are disabled, since it may enable them, or use PACGA. */
export function giveNewKeys(cpu: Cpu, signsPointers: boolean): void {
  resetKeys(cpu, EVERY_KEY);
  enableKeys(cpu, signsPointers ? ADDRESS_KEYS : 0);
}

/** A pointer of the program's, stripped if it may have been signed. */
export function withoutCode(cpu: Cpu, pointer: bigint): bigint {
  return enabledKeys(cpu) === 0 ? pointer : pointer & ~PROCESS_FIELDS[0];
}
