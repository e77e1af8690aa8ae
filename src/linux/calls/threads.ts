/** Starting, ending and scheduling threads, and what each has of its own. */

import { fail } from "../abi.js";
import { LONGEST_NAME, Thread } from "../thread.js";
import type { Calls, Handler } from "./call.js";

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
const MAX_THREADS = 16384;
const ROBUST_HEAD_SIZE = 24;

const PR = {
  SET_PDEATHSIG: 1,
  GET_DUMPABLE: 3,
  SET_DUMPABLE: 4,
  SET_NAME: 15,
  GET_NAME: 16,
  SET_TIMERSLACK: 29,
  SVE_SET_VL: 50,
  SVE_GET_VL: 51,
};
const [PR_SVE_VL_LEN_MASK, PR_SVE_VL_INHERIT, PR_SVE_SET_VL_ONEXEC] = [0xffff, 1 << 17, 1 << 18];
const [SVE_VL_MAX, LONGEST_VECTOR] = [8192, 256];
const [SCHED_FIFO, SCHED_RR] = [1, 2];
/** The bits of MEMBARRIER_CMD_GLOBAL and the expedited commands, which one host thread satisfies by doing nothing. */
const MEMBARRIER_COMMANDS = 0x7f;

const clone: Handler = (parent, flags, stack, parentPointer, _tls, childPointer) => {
  const { cpu, memory, process } = parent;
  if ((flags & SHARES_ALL) !== SHARES_ALL) fail(flags & CLONE.THREAD ? "EINVAL" : "ENOSYS");
  if (process.threads.length >= MAX_THREADS) fail("EAGAIN");
  const child = new Thread(process, ++process.lastId, cpu, parent.name);
  if (flags & CLONE.PARENT_SETTID) memory.put(parentPointer, [child.id], "4");
  if (flags & CLONE.CHILD_SETTID) memory.put(childPointer, [child.id], "4");
  if (flags & CLONE.CHILD_CLEARTID) child.clearedOnExit = childPointer;
  child.mask = parent.mask;
  child.vectorFlags = parent.vectorFlags;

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
    thread.cpu = thread.process.cpuWith(8 * length);
    thread.cpu.restoreContext(context);
  }
  return length | thread.vectorFlags;
}

const prctl: Handler = (thread, option, argument) => {
  const { memory, process } = thread;
  switch (option) {
    case PR.SET_NAME:
      thread.name = memory.readString(argument, LONGEST_NAME);
      return 0;
    case PR.GET_NAME:
      memory.write(argument, Buffer.from(thread.name.padEnd(LONGEST_NAME + 1, "\0"), "latin1"));
      return 0;
    case PR.SVE_SET_VL:
      return process.hasSve && argument < 2 ** 31 ? setVectorLength(thread, argument) : fail("EINVAL");
    case PR.SVE_GET_VL:
      return process.hasSve ? (thread.cpu.vectorLength / 8) | thread.vectorFlags : fail("EINVAL");
    case PR.GET_DUMPABLE:
      return 1;
    default:
      return [PR.SET_PDEATHSIG, PR.SET_DUMPABLE, PR.SET_TIMERSLACK].includes(option) ? 0 : fail("EINVAL");
  }
};

/** Checks that an id is 0, or that of one of the guest's threads. */
function own({ process }: Thread, id: number): 0 {
  return id === 0 || process.threads.some((thread) => thread.id === id) ? 0 : fail(id < 0 ? "EINVAL" : "ESRCH");
}

const getAffinity: Handler = (thread, id, size, pointer) =>
  size < 8 || size % 8 !== 0 ? fail("EINVAL") : own(thread, id) + thread.memory.put(pointer, [1]) + 8;

const isRealTime = (policy: number): boolean => policy === SCHED_FIFO || policy === SCHED_RR;

const setTidAddress: Handler = (thread, pointer) => {
  thread.clearedOnExit = pointer;
  return thread.id;
};

const setRobustList: Handler = (thread, pointer, size) => {
  thread.robustList = size === ROBUST_HEAD_SIZE ? pointer : fail("EINVAL");
  return 0;
};

const schedYield: Handler = (thread) => {
  thread.yields = true;
  return 0;
};

export const THREAD_CALLS: Calls = {
  clone: ["xpppp", clone],
  exit: ["i", exit],
  exit_group: ["i", exitGroup],
  wait4: ["ipxp", () => fail("ECHILD")],
  waitid: ["iipxp", () => fail("ECHILD")],
  gettid: ["", ({ id }) => id],
  set_tid_address: ["p", setTidAddress],
  set_robust_list: ["pz", setRobustList],
  prctl: ["ip", prctl],
  membarrier: [
    "ix",
    (_, command) => (command === 0 ? MEMBARRIER_COMMANDS : command & ~MEMBARRIER_COMMANDS ? fail("EINVAL") : 0),
  ],
  getcpu: ["pp", ({ memory }, cpu, node) => memory.offer(cpu, [0], "4") + memory.offer(node, [0], "4")],
  sched_yield: ["", schedYield],
  sched_getaffinity: ["iip", getAffinity],
  sched_setaffinity: [
    "iip",
    (thread, id, size, pointer) =>
      size > 0 && thread.memory.read(pointer, 1)[0] & 1 ? own(thread, id) : fail("EINVAL"),
  ],
  sched_getscheduler: ["i", own],
  sched_setscheduler: ["iip", (thread, id, policy) => (isRealTime(policy) ? fail("EPERM") : own(thread, id))],
  sched_getparam: ["ip", (thread, id, pointer) => own(thread, id) + thread.memory.put(pointer, [0], "4")],
  sched_setparam: [
    "ip",
    (thread, id, pointer) => (thread.memory.readInt(pointer) === 0 ? own(thread, id) : fail("EINVAL")),
  ],
  sched_get_priority_max: ["i", (_, policy) => (isRealTime(policy) ? 99 : 0)],
  sched_get_priority_min: ["i", (_, policy) => (isRealTime(policy) ? 1 : 0)],
};
