/** Starting and ending threads, and what each has of its own. */

import { fail, isRoot } from "../abi.js";
import { MAX_THREADS, RLIMIT_NPROC } from "../process/limits.js";
import { Thread } from "../process/process.js";
import { checkFlags } from "./at.js";
import type { Calls, Handler } from "./call.js";
import { controlSetting } from "./settings.js";
import { controlTags, PR_GET_TAGGED_ADDR_CTRL, PR_SET_TAGGED_ADDR_CTRL } from "./tagged-addresses.js";

const CLONE = {
  VM: 0x100,
  FS: 0x200,
  FILES: 0x400,
  SIGHAND: 0x800,
  THREAD: 0x10000,
  SETTLS: 0x80000,
  PARENT_SETTID: 0x100000,
  CHILD_CLEARTID: 0x200000,
  CHILD_SETTID: 0x1000000,
};
const SHARES_ALL = CLONE.VM | CLONE.FS | CLONE.FILES | CLONE.SIGHAND | CLONE.THREAD;
/** The new namespaces and CLONE_PIDFD, and CLONE_VFORK, which would have the caller wait. */
const REFUSED_FOR_THREADS = 0x7e02_0000 | 0x1000 | 0x4000;
const ROBUST_HEAD_SIZE = 24;

const PR = {
  SVE_SET_VL: 50,
  SVE_GET_VL: 51,
};
const [PR_SVE_VL_LEN_MASK, PR_SVE_VL_INHERIT, PR_SVE_SET_VL_ONEXEC] = [0xffff, 1 << 17, 1 << 18];
const [SVE_VL_MAX, LONGEST_VECTOR] = [8192, 256];
/** The bits of MEMBARRIER_CMD_GLOBAL and the expedited commands, which one host thread satisfies by doing nothing. */
const MEMBARRIER_COMMANDS = 0x7f;
/** Each of these must follow the command with the next bit, which registers for it. */
const MEMBARRIER_PRIVATE = 0x28;
/** WNOHANG, WUNTRACED, WCONTINUED and the three that choose among threads. `waitid` adds WEXITED and WNOWAIT. */
const [WAIT_FLAGS, WAITID_FLAGS, WAITID_STATES] = [0xe000_000b, 0xe100_000f, 0xe];
const P_PIDFD = 3;

const clone: Handler = (parent, flags, stack, parentPointer, _tls, childPointer) => {
  const { cpu, memory, process } = parent;
  if ((flags & SHARES_ALL) !== SHARES_ALL) fail(flags & CLONE.THREAD ? "EINVAL" : "ENOSYS");
  if (flags & REFUSED_FOR_THREADS) fail("EINVAL");
  const { length } = process.threads;
  if (length >= MAX_THREADS || (length >= process.limits[RLIMIT_NPROC][0] && !isRoot())) fail("EAGAIN");
  const child = new Thread(process, ++process.lastId, cpu, parent.name);
  if (flags & CLONE.PARENT_SETTID) memory.put(parentPointer, [child.id], "4");
  if (flags & CLONE.CHILD_SETTID) memory.put(childPointer, [child.id], "4");
  if (flags & CLONE.CHILD_CLEARTID) child.clearedOnExit = childPointer;
  child.mask = parent.mask;
  child.nice = parent.resetsPolicyOnFork ? Math.max(parent.nice, 0) : parent.nice;
  child.policy = parent.policy;
  child.timerSlack = parent.timerSlack;
  child.gainsNoPrivileges = parent.gainsNoPrivileges;
  child.vectorFlags = parent.vectorFlags;
  child.acceptsTags = parent.acceptsTags;

  const context = cpu.saveContext();
  if (stack !== 0) cpu.sp = cpu.getX(1);
  if (flags & CLONE.SETTLS) cpu.setSystemRegister("TPIDR_EL0", cpu.getX(3));
  cpu.setX(0, 0);
  child.context = cpu.saveContext();
  cpu.restoreContext(context);
  process.threads.push(child);
  return child.id;
};

const exit: Handler = (thread, status) => {
  const { process } = thread;
  thread.yields = true;
  process.threads.splice(process.threads.indexOf(thread), 1);
  process.futexes.abandon(thread);
  if (thread.id === process.pid) process.leaderStatus = status & 255;
  if (process.threads.length === 0) process.ending ??= { status: process.leaderStatus };
  return 0;
};

const exitGroup: Handler = ({ process }, status) => {
  process.ending ??= { status: status & 255 };
  return 0;
};

/** The longest length that there is, up to the one asked for. Lengths are in bytes. */
function setVectorLength(thread: Thread, request: number): number {
  const wanted = request & PR_SVE_VL_LEN_MASK;
  const flags = request - wanted;
  if (flags & ~(PR_SVE_VL_INHERIT | PR_SVE_SET_VL_ONEXEC) || wanted % 16 !== 0 || wanted < 16 || wanted > SVE_VL_MAX)
    fail("EINVAL");
  const length = Math.min(2 ** (31 - Math.clz32(wanted)), LONGEST_VECTOR);
  thread.vectorFlags = flags & PR_SVE_VL_INHERIT;
  if (!(flags & PR_SVE_SET_VL_ONEXEC)) {
    const context = thread.cpu.saveContext();
    thread.cpu = thread.process.processors.withVectorLength(8 * length);
    thread.cpu.restoreContext(context);
  }
  return length | thread.vectorFlags;
}

const prctl: Handler = (thread, option, argument, ...unused) => {
  const { process } = thread;
  switch (option) {
    case PR.SVE_SET_VL:
      return process.hasSve && argument < 2 ** 31 ? setVectorLength(thread, argument) : fail("EINVAL");
    case PR.SVE_GET_VL:
      return process.hasSve ? (thread.cpu.vectorLength / 8) | thread.vectorFlags : fail("EINVAL");
    case PR_SET_TAGGED_ADDR_CTRL:
    case PR_GET_TAGGED_ADDR_CTRL:
      return controlTags(thread, option);
    default:
      return controlSetting(thread, option, argument, unused);
  }
};

const membarrier: Handler = ({ process }, command, flags) => {
  if (flags !== 0 || command & ~MEMBARRIER_COMMANDS || command & (command - 1)) fail("EINVAL");
  if (command & MEMBARRIER_PRIVATE && !(process.barriers & (command << 1))) fail("EPERM");
  process.barriers |= command;
  return command === 0 ? MEMBARRIER_COMMANDS : 0;
};

const wait4: Handler = (_, _pid, _status, flags) => {
  checkFlags(flags, WAIT_FLAGS);
  return fail("ECHILD");
};

const waitid: Handler = (_, kind, _id, _info, flags) => {
  checkFlags(flags, WAITID_FLAGS);
  return fail(flags & WAITID_STATES && kind >= 0 && kind <= P_PIDFD ? "ECHILD" : "EINVAL");
};

const setTidAddress: Handler = (thread, pointer) => {
  thread.clearedOnExit = pointer;
  return thread.id;
};

const setRobustList: Handler = (thread, pointer, size) => {
  thread.robustList = size === ROBUST_HEAD_SIZE ? pointer : fail("EINVAL");
  return 0;
};

const getRobustList: Handler = (thread, id, pointer, sizePointer) => {
  const { robustList } = id === 0 ? thread : (thread.process.threads.find((each) => each.id === id) ?? fail("ESRCH"));
  return thread.memory.put(sizePointer, [ROBUST_HEAD_SIZE]) + thread.memory.put(pointer, [robustList]);
};

export const THREAD_CALLS: Calls = {
  clone: ["xpppp", clone],
  exit: ["i", exit],
  exit_group: ["i", exitGroup],
  wait4: ["ipxp", wait4],
  waitid: ["iipxp", waitid],
  gettid: ["", ({ id }) => id],
  set_tid_address: ["p", setTidAddress],
  set_robust_list: ["pz", setRobustList],
  get_robust_list: ["ipp", getRobustList],
  prctl: ["ipppp", prctl],
  membarrier: ["ix", membarrier],
};
