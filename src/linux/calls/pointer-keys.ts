/** The options of `prctl` for pointer authentication. */

import { fail } from "../abi.js";
import { ADDRESS_KEYS, EVERY_KEY, enabledKeys, enableKeys, resetKeys } from "../pointer-keys.js";
import type { Thread } from "../process/process.js";

export const [PR_PAC_RESET_KEYS, PR_PAC_SET_ENABLED_KEYS, PR_PAC_GET_ENABLED_KEYS] = [54, 60, 61];

/** It reads the registers, since every unused bit of every argument must be zero. */
export function controlKeys({ cpu }: Thread, option: number): number {
  const [keys, enabled, ...unused] = [1, 2, 3, 4].map((n) => cpu.getX(n));
  const sets = option === PR_PAC_SET_ENABLED_KEYS;
  const allowed = sets ? ADDRESS_KEYS : option === PR_PAC_RESET_KEYS ? EVERY_KEY : 0;
  if (!cpu.features.pauth || keys > allowed || enabled & ~(sets ? keys : 0n) || unused.some(Boolean)) fail("EINVAL");
  if (option === PR_PAC_GET_ENABLED_KEYS) return enabledKeys(cpu);
  if (sets) enableKeys(cpu, (enabledKeys(cpu) & ~Number(keys)) | Number(enabled));
  else resetKeys(cpu, Number(keys) || EVERY_KEY);
  return 0;
}
