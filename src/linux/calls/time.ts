/** Clocks, sleeping and timers. */

import { fail, MAX_SIGNAL, Signal } from "../abi.js";
import { type Clock, isWallClock, monotonic, realTime, TICK, Timer, timespec, timeval } from "../clocks.js";
import type { Process, Thread } from "../process/process.js";
import { SI, signalInfo } from "../signals/signals.js";
import type { Calls, Handler } from "./call.js";
import { readTime } from "./timeouts.js";

const [CLOCK_REALTIME, CLOCK_MONOTONIC, CLOCK_PROCESS_CPUTIME_ID, CLOCK_THREAD_CPUTIME_ID] = [0, 1, 2, 3];
const TIMER_ABSTIME = 1;
const CLOCKS = [
  realTime,
  monotonic,
  undefined,
  undefined,
  monotonic,
  realTime,
  monotonic,
  monotonic,
  realTime,
  monotonic,
  undefined,
  realTime,
];
const READ_ONLY_CLOCKS = [4, 5, 6];
const [SIGEV_SIGNAL, SIGEV_NONE, SIGEV_THREAD, SIGEV_THREAD_ID] = [0, 1, 2, 4];
const INTERVAL_SIGNALS = [Signal.ALRM, Signal.VTALRM, Signal.PROF];
const [RUSAGE_CHILDREN, RUSAGE_THREAD] = [-1, 1];
const MAX_TIMERS = 4096;

export function clockOf(thread: Thread, id: number): Clock {
  const { process } = thread;
  if (id === CLOCK_PROCESS_CPUTIME_ID) return process.account.clock;
  if (id >= 0) return id === CLOCK_THREAD_CPUTIME_ID ? thread.clock : (CLOCKS[id] ?? fail("EINVAL"));
  // The processor time of a process, or with bit 2 of a thread.
  const owner = ~(id >> 3);
  if (!(id & 4)) return (owner === 0 ? process : process.kernel.processes.get(owner))?.account.clock ?? fail("EINVAL");
  return (owner === 0 ? thread : thread.process.threads.find((each) => each.id === owner))?.clock ?? fail("EINVAL");
}

/** The clock of a sleep or a timer. The raw and coarse clocks can only be read. */
const timingClock = (thread: Thread, id: number): Clock =>
  READ_ONLY_CLOCKS.includes(id) ? fail("EOPNOTSUPP") : clockOf(thread, id);

const nanosleep: Handler = (thread, id, flags, pointer, remainder) => {
  const clock = id === CLOCK_THREAD_CPUTIME_ID ? fail("EOPNOTSUPP") : timingClock(thread, id);
  const time = readTime(thread.memory, pointer);
  const end = flags & TIMER_ABSTIME ? time : clock() + time;
  const left = (): bigint => (end > clock() ? end - clock() : 0n);
  const interrupted = (): never => {
    if (!(flags & TIMER_ABSTIME)) thread.memory.offer(remainder, timespec(left()));
    return fail("EINTR");
  };
  // Processor time passes only while other threads run, and each of their turns is followed by an attempt.
  if (!isWallClock(clock)) return { attempt: () => (left() > 0n ? undefined : 0), interrupted };
  return { attempt: () => undefined, deadline: monotonic() + left(), interrupted };
};

/** The fields of a `struct itimerspec`. */
export const settingOf = ({ interval, remaining }: Timer): bigint[] => [interval, remaining].flatMap(timespec);

/** `timer_settime` and `timerfd_settime`. */
export function setTimer({ memory }: Thread, timer: Timer, flags: number, wanted: number, old: number): number {
  const [previous, interval, value] = [settingOf(timer), readTime(memory, wanted), readTime(memory, wanted + 16)];
  timer.set(value, interval, (flags & TIMER_ABSTIME) !== 0);
  return memory.offer(old, previous);
}

function intervalTimer({ process }: Thread, which: number): Timer {
  const signal = INTERVAL_SIGNALS[which] ?? fail("EINVAL");
  process.intervalTimers[which] ??= new Timer(
    process.system.timers,
    which === 0 ? monotonic : process.account.clock,
    () => process.raise(signal),
  );
  return process.intervalTimers[which];
}

const intervalSetting = ({ interval, remaining }: Timer): bigint[] => [interval, remaining].flatMap(timeval);

const setitimer: Handler = (thread, which, wanted, old) => {
  const timer = intervalTimer(thread, which);
  const previous = intervalSetting(timer);
  const [interval, value] = [0, 16].map((offset) =>
    wanted === 0 ? 0n : readTime(thread.memory, wanted + offset, 1000n),
  );
  timer.set(value, value === 0n ? 0n : interval);
  return thread.memory.offer(old, previous);
};

const timerCreate: Handler = (thread, clock, eventPointer, pointer) => {
  const { memory, process } = thread;
  const { posixTimers, signals } = process;
  const id = [...posixTimers, undefined].indexOf(undefined);
  const event = eventPointer === 0 ? undefined : memory.read(eventPointer, 64);
  const [signal, notify, tid] = event ? [8, 12, 16].map((at) => event.readInt32LE(at)) : [Signal.ALRM, SIGEV_SIGNAL];
  const target =
    notify === SIGEV_THREAD_ID ? (process.threads.find((each) => each.id === tid) ?? fail("EINVAL")) : undefined;
  if (
    ![SIGEV_SIGNAL, SIGEV_NONE, SIGEV_THREAD, SIGEV_THREAD_ID].includes(notify) ||
    (notify !== SIGEV_NONE && (signal < 1 || signal > MAX_SIGNAL))
  )
    fail("EINVAL");
  if (id >= MAX_TIMERS) fail("EAGAIN");
  const info = signalInfo(signal, SI.TIMER, [id, 0, event?.readBigInt64LE() ?? id], "448");
  // While its signal is still pending, further expirations are only counted.
  const fire = (expirations: bigint): void => {
    const isPending = (target ?? signals).pending.includes(info);
    entry.overrun = Math.min(Number(expirations) + (isPending ? entry.overrun : -1), 2 ** 31 - 1);
    info.bytes.writeInt32LE(entry.overrun, 20);
    if (!isPending && notify !== SIGEV_NONE) signals.send(info, target);
  };
  const entry = { timer: new Timer(process.system.timers, timingClock(thread, clock), fire), overrun: 0 };
  memory.put(pointer, [id], "4");
  posixTimers[id] = entry;
  return 0;
};

const posixTimer = ({ process }: Thread, id: number): { timer: Timer; overrun: number } =>
  process.posixTimers[id] ?? fail("EINVAL");

const timerDelete: Handler = (thread, id) => {
  posixTimer(thread, id).timer.set(0n, 0n);
  thread.process.posixTimers[id] = undefined;
  return 0;
};

const times: Handler = ({ memory, process }, pointer) => {
  memory.offer(
    pointer,
    [...process.account.times, ...process.childUsage.times].map((time) => time / TICK),
  );
  return monotonic() / TICK;
};

/** Writes a `struct rusage`. */
export const writeUsage = ({ memory }: Thread, pointer: number, usage: Process["childUsage"]): 0 =>
  memory.put(pointer, [...usage.times.flatMap(timeval), usage.peakBytes / 1024], "", 144);

const getrusage: Handler = (thread, who, pointer) => {
  const { account, childUsage, map } = thread.process;
  if (Math.abs(who) > 1) fail("EINVAL");
  const own = {
    times: who === RUSAGE_THREAD ? ([thread.clock(), 0n] as const) : account.times,
    peakBytes: map.pages.size,
  };
  return writeUsage(thread, pointer, who === RUSAGE_CHILDREN ? childUsage : own);
};

export const TIME_CALLS: Calls = {
  clock_gettime: ["ip", (thread, id, pointer) => thread.memory.put(pointer, timespec(clockOf(thread, id)()))],
  clock_getres: [
    "ip",
    (thread, id, pointer) =>
      thread.memory.offer(pointer, [0, clockOf(thread, id) === thread.process.account.clock ? 1000 : 1]),
  ],
  clock_settime: ["ip", (_, id) => fail(id === CLOCK_REALTIME ? "EPERM" : "EINVAL")],
  gettimeofday: ["pp", ({ memory }, time, zone) => memory.offer(time, timeval(realTime())) + memory.offer(zone, [0])],
  times: ["p", times],
  getrusage: ["ip", getrusage],
  nanosleep: ["pp", (thread, pointer, remainder) => nanosleep(thread, CLOCK_MONOTONIC, 0, pointer, remainder)],
  clock_nanosleep: ["ixpp", nanosleep],
  getitimer: [
    "ip",
    (thread, which, pointer) => thread.memory.put(pointer, intervalSetting(intervalTimer(thread, which))),
  ],
  setitimer: ["ipp", setitimer],
  timer_create: ["ipp", timerCreate],
  timer_settime: [
    "ixpp",
    (thread, id, flags, wanted, old) => setTimer(thread, posixTimer(thread, id).timer, flags, wanted, old),
  ],
  timer_gettime: ["ip", (thread, id, pointer) => thread.memory.put(pointer, settingOf(posixTimer(thread, id).timer))],
  timer_getoverrun: ["i", (thread, id) => posixTimer(thread, id).overrun],
  timer_delete: ["i", timerDelete],
};
