/** Waiting for a child to end, to stop or to go on. */

import { fail, O, Signal } from "../abi.js";
import { isZombie, reap, totalUsage } from "../process/life.js";
import type { Change, Process, Thread } from "../process/process.js";
import { ProcessFile } from "../process/process-file.js";
import { CLD } from "../signals/signals.js";
import { type Result, type Wait, waitFor } from "../wait.js";
import { checkFlags } from "./at.js";
import type { Calls, Handler } from "./call.js";
import { writeUsage } from "./time.js";

const W = {
  NOHANG: 1,
  STOPPED: 2,
  EXITED: 4,
  CONTINUED: 8,
  NOWAIT: 0x100_0000,
  NOTHREAD: 1 << 29,
  ALL: 1 << 30,
  CLONE: 1 << 31,
};
const COMMON_FLAGS = W.NOHANG | W.STOPPED | W.CONTINUED | W.NOTHREAD | W.ALL | W.CLONE;
const [P_ALL, P_PID, P_PGID, P_PIDFD] = [0, 1, 2, 3];
/** How much of a `siginfo_t` `waitid` fills. */
const CHILD_INFO_SIZE = 28;

const flagFor = ({ code }: Change): number =>
  code === CLD.STOPPED ? W.STOPPED : code === CLD.CONTINUED ? W.CONTINUED : W.EXITED;

function statusWord({ code, status }: Change): number {
  if (code === CLD.STOPPED) return (status << 8) | 0x7f;
  return code === CLD.CONTINUED ? 0xffff : code === CLD.EXITED ? status << 8 : status;
}

/** @param report tells the guest of a child's change, or that there is none yet, and returns the call's result */
function awaitChild(
  thread: Thread,
  matches: (child: Process) => boolean,
  flags: number,
  usagePointer: number,
  report: (child: Process | undefined) => number,
): Result | Wait {
  const { process } = thread;
  const isOfKind = ({ exitSignal }: Process): boolean =>
    (flags & W.ALL) !== 0 || (exitSignal === Signal.CHLD) === !(flags & W.CLONE);
  const attempt = (): number | undefined => {
    const children = [...process.children].filter((child) => matches(child) && isOfKind(child));
    if (children.every((child) => isZombie(child) && !(flags & W.EXITED))) fail("ECHILD");
    const child = children.find(({ change }) => change !== undefined && flags & flagFor(change));
    if (child === undefined) return flags & W.NOHANG ? report(undefined) : undefined;
    try {
      if (usagePointer !== 0) writeUsage(thread, usagePointer, totalUsage(child));
      return report(child);
    } finally {
      if (!(flags & W.NOWAIT)) child.change = undefined;
      if (!(flags & W.NOWAIT) && isZombie(child)) reap(process, child);
    }
  };
  return waitFor({ attempt });
}

const wait4: Handler = (thread, pid, pointer, flags, usage) => {
  checkFlags(flags, COMMON_FLAGS);
  const group = -pid || thread.process.group;
  const matches = (child: Process): boolean => pid === -1 || (pid > 0 ? child.pid === pid : child.group === group);
  return awaitChild(thread, matches, flags | W.EXITED, usage, (child) =>
    child === undefined ? 0 : thread.memory.offer(pointer, [statusWord(child.change as Change)], "4") + child.pid,
  );
};

export function processFileOf({ descriptors }: Thread, descriptor: number): ProcessFile {
  const file = descriptors.get(descriptor);
  return file instanceof ProcessFile ? file : fail("EBADF");
}

const waitid: Handler = (thread, kind, id, pointer, flags, usage) => {
  checkFlags(flags, COMMON_FLAGS | W.EXITED | W.NOWAIT);
  const isValid = kind === P_ALL || (kind === P_PID ? id > 0 : (kind === P_PGID || kind === P_PIDFD) && id >= 0);
  if (!isValid || !(flags & (W.EXITED | W.STOPPED | W.CONTINUED))) fail("EINVAL");
  const file = kind === P_PIDFD ? processFileOf(thread, id) : undefined;
  const group = id || thread.process.group;
  const matches = (child: Process): boolean =>
    [true, child.pid === id, child.group === group, child === file?.process][kind];
  const mustNotBlock = ((file?.flags ?? 0) & O.NONBLOCK) !== 0;
  return awaitChild(thread, matches, mustNotBlock ? flags | W.NOHANG : flags, usage, (child) => {
    if (child === undefined && !(flags & W.NOHANG)) fail("EAGAIN");
    const info = child?.describeChange(Signal.CHLD).bytes ?? Buffer.alloc(CHILD_INFO_SIZE);
    if (pointer !== 0) thread.memory.write(pointer, info.subarray(0, CHILD_INFO_SIZE));
    return 0;
  });
};

const pidfdOpen: Handler = ({ process, descriptors }, pid, flags) => {
  checkFlags(flags, O.NONBLOCK);
  const target = pid <= 0 ? fail("EINVAL") : (process.kernel.findProcess(pid) ?? fail("ESRCH"));
  return descriptors.install(new ProcessFile(target.pid === pid ? target : fail("EINVAL"), flags), O.CLOEXEC);
};

export const CHILD_CALLS: Calls = {
  wait4: ["ipxp", wait4],
  waitid: ["iipxp", waitid],
  pidfd_open: ["ix", pidfdOpen],
};
