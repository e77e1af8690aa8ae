/** The generic timers of EL1. Each has a control, and after it the count that it waits for. */

import { big } from "../bits.js";
import type { Core } from "../core.js";
import { Sys } from "../registers.js";

export const TIMERS = { physical: Sys.CNTP_CTL_EL0, virtual: Sys.CNTV_CTL_EL0 } as const;

export type Timer = (typeof TIMERS)[keyof typeof TIMERS];

export const [ENABLE, IMASK] = [1, 2];
const ISTATUS = 4;

/** The count from which a timer asserts its interrupt, or undefined while it is disabled or masked. */
export function deadlineOf({ i32, u64 }: Core, timer: Timer): bigint | undefined {
  return i32[2 * timer] === ENABLE ? u64[timer + 1] : undefined;
}

export function controlAt({ i32, u64 }: Core, timer: Timer, count: bigint): bigint {
  return big(i32[2 * timer] | (i32[2 * timer] & ENABLE && count >= u64[timer + 1] ? ISTATUS : 0));
}
