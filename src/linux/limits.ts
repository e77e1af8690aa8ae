import { STACK_SIZE } from "./memory/area.js";
import { MAX_QUEUED } from "./signals/signals.js";

export const [RLIMIT_STACK, RLIMIT_NOFILE] = [3, 7];
const UNLIMITED = 2n ** 64n - 1n;
const [RLIMIT_CORE, RLIMIT_SIGPENDING, RLIMIT_COUNT] = [4, 11, 16];

export type Limit = readonly [soft: bigint, hard: bigint];

/** By resource. Only those of the stack and of open files have any effect. */
export function initialLimits(): Limit[] {
  return Object.assign(Array<Limit>(RLIMIT_COUNT).fill([UNLIMITED, UNLIMITED]), {
    [RLIMIT_STACK]: [BigInt(STACK_SIZE), UNLIMITED],
    [RLIMIT_CORE]: [0n, UNLIMITED],
    [RLIMIT_NOFILE]: [1024n, 65536n],
    [RLIMIT_SIGPENDING]: [BigInt(MAX_QUEUED), BigInt(MAX_QUEUED)],
  });
}
