/** Clocks and sleeping. Times are in nanoseconds. */

import { fail } from "../abi.js";
import type { Process } from "../process.js";
import { sleep } from "../streams.js";
import { type Call, type Calls, int } from "./call.js";

const SECOND = 1_000_000_000n;
const [CLOCK_REALTIME, CLOCK_MONOTONIC, TIMER_ABSTIME] = [0, 1, 1];

function cpuTimes(): [user: bigint, system: bigint] {
  const { user, system } = process.cpuUsage();
  return [BigInt(user) * 1000n, BigInt(system) * 1000n];
}

function now(clock: number): bigint {
  if (clock === 0 || clock === 5)
    return BigInt(Math.round((performance.timeOrigin + performance.now()) * 1000)) * 1000n;
  if (clock === 2 || clock === 3) return cpuTimes().reduce((user, system) => user + system);
  return [1, 4, 6, 7].includes(clock) ? process.hrtime.bigint() : fail("EINVAL");
}

const timespec = (time: bigint): bigint[] => [time / SECOND, time % SECOND];
const timeval = (time: bigint): bigint[] => [time / SECOND, (time % SECOND) / 1000n];

/** A call that fills in a structure, unless its pointer is null. */
function report({ map }: Process, pointer: bigint, words: readonly bigint[]): number {
  if (pointer !== 0n) map.writeWords(pointer, words);
  return 0;
}

function wait({ map }: Process, clock: number, absolute: boolean, pointer: bigint): number {
  const [seconds, nanoseconds] = map.readWords(pointer, 2);
  if (nanoseconds >= SECOND || BigInt.asIntN(64, seconds) < 0n) fail("EINVAL");
  const deadline = seconds * SECOND + nanoseconds + (absolute ? 0n : now(clock));
  for (let left = deadline - now(clock); left > 0n; left = deadline - now(clock)) sleep(Number(left) / 1e6);
  return 0;
}

const clockGettime: Call = ({ map }, clock, pointer) => {
  map.writeWords(pointer, timespec(now(int(clock))));
  return 0;
};

const times: Call = (guest, pointer) => {
  const tick = SECOND / 100n;
  report(guest, pointer, [...cpuTimes().map((time) => time / tick), 0n, 0n]);
  return now(CLOCK_MONOTONIC) / tick;
};

export const TIME_CALLS: Calls = {
  101: ["nanosleep", (guest, pointer) => wait(guest, CLOCK_MONOTONIC, false, pointer)],
  113: ["clock_gettime", clockGettime],
  114: ["clock_getres", (guest, clock, pointer) => report(guest, pointer, timespec(now(int(clock)) && 1000n))],
  115: [
    "clock_nanosleep",
    (guest, clock, flags, pointer) => wait(guest, int(clock), (int(flags) & TIMER_ABSTIME) !== 0, pointer),
  ],
  153: ["times", times],
  165: [
    "getrusage",
    (guest, _who, pointer) => report(guest, pointer, [...cpuTimes().flatMap(timeval), ...Array(14).fill(0n)]),
  ],
  169: ["gettimeofday", (guest, pointer) => report(guest, pointer, timeval(now(CLOCK_REALTIME)))],
};
