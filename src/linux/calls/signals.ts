import { fail, MAX_SIGNAL, pack } from "../abi.js";
import type { Thread } from "../process/process.js";
import { describeStack, leaveHandler, setStack } from "../process/signal-frame.js";
import { bit, SA, SI, SIGINFO_SIZE, type SignalInfo, sentBy, UNBLOCKABLE } from "../signals/signals.js";
import { interruptedCall, waitFor } from "../wait.js";
import type { Calls, Handler } from "./call.js";
import { readDeadline } from "./timeouts.js";

const SET_SIZE = 8;
/** With SA_NOCLDSTOP and SA_NOCLDWAIT. Linux clears any others. */
const KNOWN_FLAGS = Object.values(SA).reduce<bigint>((all, flag) => all | BigInt(flag), 3n);

/** Reads a `sigset_t`. */
export function readSet({ memory }: Thread, pointer: number, size: number): bigint {
  return size === SET_SIZE ? BigInt.asUintN(64, memory.readWords(pointer, 1)[0]) & ~UNBLOCKABLE : fail("EINVAL");
}

/** Sets the mask until the call is over. */
export function maskWhileWaiting(thread: Thread, pointer: number, size: number): void {
  if (pointer !== 0) [thread.savedMask, thread.mask] = [thread.mask, readSet(thread, pointer, size)];
}

const sigaction: Handler = ({ memory, process: { signals } }, signal, wanted, old, size) => {
  if (size !== SET_SIZE || signal < 1 || signal > MAX_SIGNAL || (wanted !== 0 && bit(signal) & UNBLOCKABLE))
    fail("EINVAL");
  const previous = signals.action(signal);
  if (wanted !== 0) {
    const [handler, flags, restorer, mask] = memory.readWords(wanted, 4);
    signals.setAction(signal, {
      handler,
      flags: Number(flags & KNOWN_FLAGS),
      restorer,
      mask: BigInt.asUintN(64, mask) & ~UNBLOCKABLE,
    });
  }
  return memory.offer(old, [previous.handler, previous.flags, previous.restorer, previous.mask]);
};

const sigprocmask: Handler = (thread, how, wanted, old, size) => {
  const { mask } = thread;
  if (size !== SET_SIZE) fail("EINVAL");
  if (wanted !== 0) {
    const set = readSet(thread, wanted, size);
    thread.mask = [mask | set, mask & ~set, set][how] ?? fail("EINVAL");
  }
  return thread.memory.offer(old, [mask]);
};

const sigpending: Handler = (thread, pointer, size) => {
  if (size > SET_SIZE) fail("EINVAL");
  thread.memory.write(pointer, pack([thread.process.signals.pendingFor(thread) & thread.mask]).subarray(0, size));
  return 0;
};

const sigaltstack: Handler = (thread, wanted, old) => {
  const previous = describeStack(thread);
  if (wanted !== 0) setStack(thread, wanted);
  return thread.memory.offer(old, previous);
};

const sigsuspend: Handler = (thread, pointer, size) => {
  maskWhileWaiting(thread, pointer || fail("EFAULT"), size);
  return { attempt: () => undefined, interrupted: interruptedCall, awaits: () => "signal" };
};

const sigtimedwait: Handler = (thread, set, pointer, timeout, size) => {
  const { memory, process } = thread;
  const [awaited, deadline] = [readSet(thread, set, size), readDeadline(memory, timeout)];
  const attempt = (): number | undefined => {
    const info = process.signals.take(thread, awaited);
    if (info !== undefined && pointer !== 0) memory.write(pointer, info.bytes);
    return info?.signal;
  };
  const ended = (): void => {
    thread.awaited = 0n;
  };
  thread.awaited = awaited;
  return waitFor({
    attempt,
    deadline,
    expired: () => fail("EAGAIN"),
    interrupted: interruptedCall,
    ended,
    awaits: () => "signal",
  });
};

/** A guest can signal itself, and nothing else. */
function send(
  { process }: Thread,
  pid: number,
  tid: number | undefined,
  signal: number,
  info: () => SignalInfo,
): number {
  if (tid !== undefined && (tid <= 0 || pid <= 0)) fail("EINVAL");
  const target = process.threads.find(({ id }) => id === tid);
  // Any thread's id names the whole process, but for the calls that take both.
  const isOwn =
    tid === undefined
      ? pid === 0 || Math.abs(pid) === process.pid || process.threads.some(({ id }) => id === pid)
      : pid === process.pid && target !== undefined;
  if (!isOwn) fail("ESRCH");
  if (signal < 0 || signal > MAX_SIGNAL) fail("EINVAL");
  return signal === 0 || process.signals.send(info(), target) ? 0 : fail("EAGAIN");
}

const tgkill: Handler = (thread, pid, tid, signal) =>
  send(thread, pid, tid, signal, () => sentBy(pid, signal, SI.TKILL));

function queue(thread: Thread, pid: number, tid: number | undefined, signal: number, pointer: number): number {
  const bytes = thread.memory.read(pointer, SIGINFO_SIZE);
  bytes.writeInt32LE(signal);
  return send(thread, pid, tid, signal, () => ({ signal, bytes }));
}

export const SIGNAL_CALLS: Calls = {
  kill: ["ii", (thread, pid, signal) => send(thread, pid, undefined, signal, () => sentBy(thread.process.pid, signal))],
  tkill: ["ii", (thread, tid, signal) => tgkill(thread, thread.process.pid, tid, signal)],
  tgkill: ["iii", tgkill],
  rt_sigqueueinfo: ["iip", (thread, pid, signal, pointer) => queue(thread, pid, undefined, signal, pointer)],
  rt_tgsigqueueinfo: ["iiip", queue],
  rt_sigaction: ["ippz", sigaction],
  rt_sigprocmask: ["ippz", sigprocmask],
  rt_sigpending: ["pz", sigpending],
  rt_sigsuspend: ["pz", sigsuspend],
  rt_sigtimedwait: ["pppz", sigtimedwait],
  rt_sigreturn: ["", leaveHandler],
  sigaltstack: ["pp", sigaltstack],
};
