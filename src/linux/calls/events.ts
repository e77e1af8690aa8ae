/** eventfd, timerfd, signalfd and epoll. */

import { fail, O, Poll } from "../abi.js";
import { MILLISECOND, monotonic } from "../clocks.js";
import { Device } from "../files/devices.js";
import { NamedFile } from "../files/directory.js";
import { Epoll, EventCounter, SignalFile, type SignalSource, TimerFile } from "../files/events.js";
import type { OpenFile } from "../files/open-file.js";
import { RegularFile } from "../files/regular-file.js";
import type { Thread } from "../process/process.js";
import type { Result, Wait } from "../wait.js";
import { checkFlags } from "./at.js";
import type { Calls, Handler } from "./call.js";
import { untilReady } from "./polling.js";
import { maskWhileWaiting, readSet } from "./signals.js";
import { clockOf, setTimer, settingOf } from "./time.js";
import { readDeadline } from "./timeouts.js";

const EFD_SEMAPHORE = 1;
const [EPOLL_CTL_ADD, EPOLL_CTL_DEL, EPOLL_CTL_MOD] = [1, 2, 3];
const EPOLLEXCLUSIVE = 1 << 28;
/** With EPOLLWAKEUP and EPOLLET. */
const EXCLUSIVE_EVENTS = EPOLLEXCLUSIVE | Poll.IN | Poll.OUT | Poll.ERR | Poll.HUP | (1 << 29) | (1 << 31);
const EVENT_SIZE = 16;
const [TFD_TIMER_ABSTIME, TFD_TIMER_CANCEL_ON_SET] = [1, 2];
/** The real-time, monotonic and boot-time clocks, and the two alarm clocks. */
const TIMERFD_CLOCKS = [0, 1, 7, 8, 9];

function install({ descriptors }: Thread, file: OpenFile, flags: number): number {
  checkFlags(flags, O.CLOEXEC | O.NONBLOCK);
  return descriptors.install(file, flags);
}

function fileOfKind<T>({ descriptors }: Thread, descriptor: number, kind: new (...args: never[]) => T): T {
  const file = descriptors.get(descriptor);
  return file instanceof kind ? file : fail("EINVAL");
}

const eventfd: Handler = (thread, count, flags) =>
  install(thread, new EventCounter(flags, BigInt(count >>> 0), (flags & EFD_SEMAPHORE) !== 0), flags & ~EFD_SEMAPHORE);

const timerfdCreate: Handler = (thread, clock, flags) =>
  TIMERFD_CLOCKS.includes(clock)
    ? install(thread, new TimerFile(flags, thread.process.system.timers, clockOf(thread, clock)), flags)
    : fail("EINVAL");

const timerfdSettime: Handler = (thread, descriptor, flags, wanted, old) => {
  // Nothing sets the guest's clock, so TFD_TIMER_CANCEL_ON_SET never has cause to act.
  checkFlags(flags, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET);
  const file = fileOfKind(thread, descriptor, TimerFile);
  setTimer(thread, file.timer, flags, wanted, old);
  file.reset();
  return 0;
};

const signalfd: Handler = (thread, descriptor, pointer, size, flags) => {
  const mask = readSet(thread, pointer, size);
  const { kernel } = thread.process;
  const source: SignalSource = {
    pending: () => kernel.caller.process.signals.pendingFor(kernel.caller),
    take: (set) => kernel.caller.process.signals.take(kernel.caller, set),
    arrivals: () => kernel.caller.process.signals.arrivals,
  };
  checkFlags(flags, O.CLOEXEC | O.NONBLOCK);
  if (descriptor === -1) return install(thread, new SignalFile(flags, source, mask), flags);
  fileOfKind(thread, descriptor, SignalFile).mask = mask;
  return descriptor;
};

const epollControl: Handler = (thread, descriptor, operation, number, pointer) => {
  const [word, data] = operation === EPOLL_CTL_DEL ? [0n, 0n] : thread.memory.readWords(pointer, 2);
  const [file, epoll] = [thread.descriptors.get(number), fileOfKind(thread, descriptor, Epoll)];
  const events = Number(BigInt.asIntN(32, word));
  const isAlwaysReady =
    file instanceof RegularFile || file instanceof NamedFile || (file instanceof Device && file.name !== "random");
  if (isAlwaysReady) fail("EPERM");
  if (events & EPOLLEXCLUSIVE && (operation !== EPOLL_CTL_ADD || file instanceof Epoll || events & ~EXCLUSIVE_EVENTS))
    fail("EINVAL");
  if (file === epoll || operation < EPOLL_CTL_ADD || operation > EPOLL_CTL_MOD) fail("EINVAL");
  if (file instanceof Epoll && file.reaches(epoll)) fail("ELOOP");
  const old = [...epoll.interests].find((interest) => interest.number === number && interest.file === file);
  if (operation === EPOLL_CTL_ADD && old !== undefined) fail("EEXIST");
  if (operation === EPOLL_CTL_MOD && (old?.events ?? 0) & EPOLLEXCLUSIVE) fail("EINVAL");
  if (operation !== EPOLL_CTL_ADD) epoll.interests.delete(old ?? fail("ENOENT"));
  if (operation !== EPOLL_CTL_DEL) epoll.interests.add({ number, file, events, data });
  return 0;
};

function epollWait(
  thread: Thread,
  descriptor: number,
  pointer: number,
  room: number,
  deadline: bigint | undefined,
  mask: number,
  maskSize: number,
): Result | Wait {
  const epoll = room <= 0 || room >= 2 ** 31 / EVENT_SIZE ? fail("EINVAL") : fileOfKind(thread, descriptor, Epoll);
  maskWhileWaiting(thread, mask, maskSize);
  return untilReady(thread, [epoll], deadline, () => {
    const ready = epoll.ready().slice(0, room);
    for (const [index, [interest, events]] of ready.entries()) {
      thread.memory.put(pointer + index * EVENT_SIZE, [events, interest.data]);
      epoll.markReported(interest);
    }
    return ready.length;
  });
}

const epollPwait: Handler = (thread, descriptor, pointer, room, timeout, mask, size) =>
  epollWait(
    thread,
    descriptor,
    pointer,
    room,
    timeout < 0 ? undefined : monotonic() + BigInt(timeout) * MILLISECOND,
    mask,
    size,
  );

const epollPwait2: Handler = (thread, descriptor, pointer, room, timeout, mask, size) =>
  epollWait(thread, descriptor, pointer, room, readDeadline(thread.memory, timeout), mask, size);

export const EVENT_CALLS: Calls = {
  eventfd2: ["ix", eventfd],
  timerfd_create: ["ix", timerfdCreate],
  timerfd_settime: ["ixpp", timerfdSettime],
  timerfd_gettime: [
    "ip",
    (thread, descriptor, pointer) =>
      thread.memory.put(pointer, settingOf(fileOfKind(thread, descriptor, TimerFile).timer)),
  ],
  signalfd4: ["ipzx", signalfd],
  epoll_create1: ["x", (thread, flags) => install(thread, new Epoll(), flags & O.NONBLOCK ? fail("EINVAL") : flags)],
  epoll_ctl: ["iiip", epollControl],
  epoll_pwait: ["ipiipz", epollPwait],
  epoll_pwait2: ["ipippz", epollPwait2],
};
