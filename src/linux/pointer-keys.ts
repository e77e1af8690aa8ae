/** A thread's keys for pointer authentication. They are in its `Cpu`, whose contexts pass them on to threads and children. */

import {
  ALL_KEYS,
  codeField,
  enabledKeysOf,
  KEY_REGISTERS,
  PROCESS_HALVES,
  sctlrEnabling,
} from "../../jit/architecture.js";
import type { Cpu } from "../index.js";
import { fillRandomly } from "./random.js";

/** Linux gives each key a bit, in the order of their registers. The generic key, which is always enabled, is the last. */
export const [ADDRESS_KEYS, EVERY_KEY]: number[] = [ALL_KEYS, 2 * ALL_KEYS + 1];

export function resetKeys(cpu: Cpu, keys: number): void {
  const halves = new BigUint64Array(KEY_REGISTERS.length);
  fillRandomly(new Uint8Array(halves.buffer));
  for (const [index, name] of KEY_REGISTERS.entries())
    if ((keys >> (index >> 1)) & 1) cpu.setSystemRegister(name, halves[index]);
}

export const enabledKeys = (cpu: Cpu): number => enabledKeysOf(Number(cpu.getSystemRegister("SCTLR_EL1")));

export function enableKeys(cpu: Cpu, keys: number): void {
  cpu.setSystemRegister("SCTLR_EL1", sctlrEnabling(keys));
}

/** What a new program starts with. It has keys even if they are disabled, since it may enable them, or use PACGA. */
export function giveNewKeys(cpu: Cpu, signsPointers: boolean): void {
  resetKeys(cpu, EVERY_KEY);
  enableKeys(cpu, signsPointers ? ADDRESS_KEYS : 0);
}

/** A pointer of the program's, stripped if it may have been signed. */
export function withoutCode(cpu: Cpu, pointer: bigint): bigint {
  return enabledKeys(cpu) === 0 ? pointer : pointer & ~codeField(PROCESS_HALVES[0], false);
}
