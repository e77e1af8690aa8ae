import { fail, MAX_SIGNAL, pack } from "../abi.js";
import type { Process, Thread } from "../process/process.js";
import { describeStack, leaveHandler, setStack } from "../process/signal-frame.js";
import { bit, SA, SI, SIGINFO_SIZE, type SignalInfo, sentBy, UNBLOCKABLE } from "../signals/signals.js";
import { interruptedCall, waitFor } from "../wait.js";
import { checkFlags } from "./at.js";
import type { Calls, Handler } from "./call.js";
import { processFileOf } from "./children.js";
import { processOf } from "./identity.js";
import { readDeadline } from "./timeouts.js";

const [SET_SIZE, SI_CODE] = [8, 8];
/** Linux clears any others. */
const KNOWN_FLAGS = Object.values(SA).reduce<bigint>((all, flag) => all | BigInt(flag), 0n);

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

/** Signal 0 only shows that there is someone to send it to. Nothing outside the guest ever is. */
function send(processes: readonly Process[], info: SignalInfo, thread?: Thread): 0 {
  if (processes.length === 0) fail("ESRCH");
  if (info.signal < 0 || info.signal > MAX_SIGNAL) fail("EINVAL");
  const sent = processes.map(({ signals }) => info.signal === 0 || signals.send(info, thread));
  return sent.includes(true) ? 0 : fail("EAGAIN");
}

/** The processes that the first argument of `kill` stands for. */
function addressees({ process }: Thread, pid: number): Process[] {
  const { kernel } = process;
  if (pid > 0) return [kernel.findProcess(pid) ?? []].flat();
  return pid === -1
    ? [...kernel.processes.values()].filter((each) => each !== process)
    : kernel.membersOf(-pid || process.group);
}

/** @param pid undefined for whichever process has the thread */
function sendToThread({ process }: Thread, pid: number | undefined, tid: number, info: SignalInfo): 0 {
  const target = tid <= 0 || (pid ?? tid) <= 0 ? fail("EINVAL") : process.kernel.findThread(tid);
  return send(target !== undefined && target.pid === (pid ?? target.pid) ? [target.process] : [], info, target);
}

/** A `siginfo_t` of the guest's own making. It can pass for the kernel's, or for `kill`'s, only to its own process. */
function readInfo(thread: Thread, pid: number, signal: number, pointer: number): SignalInfo {
  const bytes = thread.memory.read(pointer, SIGINFO_SIZE);
  const code = bytes.readInt32LE(SI_CODE);
  if ((code >= 0 || code === SI.TKILL) && (thread.process.kernel.findProcess(pid) ?? thread.process) !== thread.process)
    fail("EPERM");
  bytes.writeInt32LE(signal);
  return { signal, bytes };
}

const queue: Handler = (thread, pid, signal, pointer) =>
  send(pid > 0 ? addressees(thread, pid) : [], readInfo(thread, pid, signal, pointer));

const sendByDescriptor: Handler = (thread, descriptor, signal, pointer, flags) => {
  checkFlags(flags, 0);
  // A process's folder in /proc serves too.
  const [, pid] = /^\/proc\/(\d+)$/.exec(thread.descriptors.get(descriptor).path ?? "") ?? [];
  const process = pid === undefined ? processFileOf(thread, descriptor).process : processOf(thread, Number(pid));
  const info = pointer === 0 ? sentBy(thread.pid, signal) : readInfo(thread, process.pid, signal, pointer);
  return send(
    addressees(thread, process.pid).filter((each) => each === process),
    info,
  );
};

export const SIGNAL_CALLS: Calls = {
  kill: ["ii", (thread, pid, signal) => send(addressees(thread, pid), sentBy(thread.pid, signal))],
  tkill: ["ii", (thread, tid, signal) => sendToThread(thread, undefined, tid, sentBy(thread.pid, signal, SI.TKILL))],
  tgkill: ["iii", (thread, pid, tid, signal) => sendToThread(thread, pid, tid, sentBy(thread.pid, signal, SI.TKILL))],
  rt_sigqueueinfo: ["iip", queue],
  rt_tgsigqueueinfo: [
    "iiip",
    (thread, pid, tid, signal, pointer) => sendToThread(thread, pid, tid, readInfo(thread, pid, signal, pointer)),
  ],
  pidfd_send_signal: ["iipx", sendByDescriptor],
  rt_sigaction: ["ippz", sigaction],
  rt_sigprocmask: ["ippz", sigprocmask],
  rt_sigpending: ["pz", sigpending],
  rt_sigsuspend: ["pz", sigsuspend],
  rt_sigtimedwait: ["pppz", sigtimedwait],
  rt_sigreturn: ["", leaveHandler],
  sigaltstack: ["pp", sigaltstack],
};
