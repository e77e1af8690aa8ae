import { STACK_SIZE } from "../memory/layout.js";

export const [RLIMIT_CPU, RLIMIT_FSIZE, RLIMIT_STACK, RLIMIT_NPROC, RLIMIT_NOFILE] = [0, 1, 3, 6, 7];
export const [RLIMIT_SIGPENDING, RLIMIT_NICE] = [11, 13];
export const UNLIMITED: bigint = 2n ** 64n - 1n;
const [RLIMIT_CORE, RLIMIT_RTPRIO, RLIMIT_COUNT] = [4, 14, 16];

export const MAX_THREADS = 16384;
/** With those that have ended and have not been waited for. */
export const MAX_PROCESSES = 512;
export const PID_MAX: number = 2 ** 22;

export type Limit = readonly [soft: bigint, hard: bigint];

/** A getter of one soft limit, which follows changes to it. */
export const softLimit = (limits: readonly Limit[], resource: number) => (): number => Number(limits[resource][0]);

/** By resource. */
export function initialLimits(): Limit[] {
  return Object.assign(Array<Limit>(RLIMIT_COUNT).fill([UNLIMITED, UNLIMITED]), {
    [RLIMIT_STACK]: [BigInt(STACK_SIZE), UNLIMITED],
    [RLIMIT_CORE]: [0n, UNLIMITED],
    [RLIMIT_NOFILE]: [1024n, 65536n],
    [RLIMIT_SIGPENDING]: [4096n, 4096n],
    [RLIMIT_NICE]: [0n, 0n],
    [RLIMIT_RTPRIO]: [0n, 0n],
  });
}
