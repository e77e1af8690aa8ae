/** Starting and ending threads and processes, and the groups and sessions that processes are in. */

import { fail, isRoot, MAX_SIGNAL, O, unlessFailed } from "../abi.js";
import { endThread, isZombie } from "../process/life.js";
import { MAX_PROCESSES, MAX_THREADS, RLIMIT_NOFILE, RLIMIT_NPROC, RLIMIT_STACK, softLimit } from "../process/limits.js";
import { Process, Thread } from "../process/process.js";
import { ProcessFile } from "../process/process-file.js";
import type { Calls, Handler } from "./call.js";
import { limitTime, processOf } from "./identity.js";

const CLONE = {
  SIGNAL: 0xff,
  VM: 0x100,
  FS: 0x200,
  FILES: 0x400,
  SIGHAND: 0x800,
  PIDFD: 0x1000,
  VFORK: 0x4000,
  PARENT: 0x8000,
  THREAD: 0x10000,
  SETTLS: 0x80000,
  PARENT_SETTID: 0x100000,
  CHILD_CLEARTID: 0x200000,
  CHILD_SETTID: 0x1000000,
  /** All of them. As on a kernel that was built without, they give EINVAL. */
  NAMESPACES: 0x7e02_0000,
};
const SHARES_ALL = CLONE.VM | CLONE.FS | CLONE.FILES | CLONE.SIGHAND;

function checkClone({ process }: Thread, flags: number): void {
  const has = (flag: number): boolean => (flags & flag) === flag;
  const { kernel, limits } = process;
  if (flags & CLONE.NAMESPACES || (has(CLONE.SIGHAND) && !has(CLONE.VM)) || has(CLONE.PIDFD | CLONE.PARENT_SETTID))
    fail("EINVAL");
  if (has(CLONE.THREAD) && (!has(SHARES_ALL) || flags & (CLONE.PIDFD | CLONE.VFORK))) fail("EINVAL");
  // The first process's parent is not the guest's.
  const isOutside = has(CLONE.PARENT) && process === kernel.first;
  if (!has(CLONE.THREAD) && (isOutside || (flags & CLONE.SIGNAL) > MAX_SIGNAL)) fail("EINVAL");
  const tasks = [...kernel.processes.values()].reduce((total, { threads }) => total + Math.max(threads.length, 1), 0);
  if (tasks >= MAX_THREADS || (tasks >= limits[RLIMIT_NPROC][0] && !isRoot())) fail("EAGAIN");
  if (!has(CLONE.THREAD) && kernel.processes.size >= MAX_PROCESSES) fail("EAGAIN");
}

function newThread({ process, cpu, name }: Thread): Thread {
  const thread = new Thread(process, process.kernel.newId(), cpu, name);
  process.threads.push(thread);
  return thread;
}

function newProcess({ process, cpu, name }: Thread, flags: number): Thread {
  const { kernel, image, descriptors, context, signals } = process;
  const limits = [...process.limits];
  const parts = {
    image: flags & CLONE.VM ? image.share() : image.fork(softLimit(limits, RLIMIT_STACK)),
    descriptors: flags & CLONE.FILES ? descriptors.share() : descriptors.copy(softLimit(limits, RLIMIT_NOFILE)),
    context: flags & CLONE.FS ? context : { ...context },
    actions: flags & CLONE.SIGHAND ? signals.actions : signals.actions.slice(),
    limits,
  };
  const child = new Process(kernel, kernel.newId(), parts, cpu, name);
  child.parent = flags & CLONE.PARENT ? process.parent : process;
  child.parent?.children.add(child);
  child.exitSignal = flags & CLONE.PARENT ? process.exitSignal : flags & CLONE.SIGNAL;
  [child.group, child.session, child.barriers] = [process.group, process.session, process.barriers];
  for (const [option, value] of process.settings) child.settings.set(option, value);
  limitTime(child);
  return child.leader;
}

const clone: Handler = (parent, flags, stack, parentPointer, _tls, childPointer) => {
  const { cpu, memory, descriptors } = parent;
  checkClone(parent, flags);
  const descriptor = flags & CLONE.PIDFD ? descriptors.firstFree() : undefined;
  if (descriptor !== undefined) memory.requireWritable(parentPointer, 4);
  const child = flags & CLONE.THREAD ? newThread(parent) : newProcess(parent, flags);
  const { id, process } = child;
  child.inherit(parent);
  if ((flags & (CLONE.VM | CLONE.VFORK)) !== CLONE.VM) child.alternateStack = parent.alternateStack;
  if (flags & CLONE.CHILD_CLEARTID) child.clearedOnExit = childPointer;

  const context = cpu.saveContext();
  if (stack !== 0) cpu.sp = cpu.getX(1);
  if (flags & CLONE.SETTLS) cpu.setSystemRegister("TPIDR_EL0", cpu.getX(3));
  // A lazy save of ZA is to memory, so a child that shares the memory must not make one too.
  if (flags & CLONE.VM) {
    cpu.svcr = 0;
    cpu.setSystemRegister("TPIDR2_EL0", 0);
  }
  cpu.setX(0, 0);
  child.context = cpu.saveContext();
  cpu.restoreContext(context);

  const storeId = (thread: Thread, pointer: number): 0 =>
    unlessFailed(() => thread.memory.put(pointer, [id], "4")) ?? 0;
  if (flags & CLONE.PARENT_SETTID) storeId(parent, parentPointer);
  // Reaching into a copy of the memory means swapping it in, so that waits until the child's first turn.
  if (flags & CLONE.CHILD_SETTID && flags & CLONE.VM) storeId(child, childPointer);
  else if (flags & CLONE.CHILD_SETTID) child.wait = { attempt: () => storeId(child, childPointer) };
  if (descriptor !== undefined)
    memory.put(parentPointer, [descriptors.install(new ProcessFile(process, 0), O.CLOEXEC, descriptor)], "4");
  if (!(flags & CLONE.VFORK)) return id;
  return { attempt: () => (process.hasExecuted || isZombie(process) ? id : undefined), defersHandlers: true };
};

const exit: Handler = (thread, status) => {
  const { process } = thread;
  endThread(thread);
  if (thread === process.leader) process.leaderStatus = status & 255;
  if (process.threads.length === 0) process.end({ status: process.leaderStatus });
  return 0;
};

const exitGroup: Handler = ({ process }, status) => {
  process.end({ status: status & 255 });
  return 0;
};

const setpgid: Handler = (thread, pid, wanted) => {
  const { process } = thread;
  const target = wanted < 0 ? fail("EINVAL") : processOf(thread, pid);
  const group = wanted || target.pid;
  if (pid !== 0 && pid !== target.pid) fail("EINVAL");
  if (target !== process && target.parent !== process) fail("ESRCH");
  if (target.session !== process.session) fail("EPERM");
  if (target !== process && target.hasExecuted) fail("EACCES");
  // The first process leads its session, but shells expect it to be able to stay in its own group.
  if (target.session === target.pid && (target !== process.kernel.first || group !== target.pid)) fail("EPERM");
  const exists = process.kernel.membersOf(group).some(({ session }) => session === process.session);
  target.group = group === target.pid || exists ? group : fail("EPERM");
  return 0;
};

const setsid: Handler = ({ process }) => {
  if (process.kernel.membersOf(process.pid).length > 0) fail("EPERM");
  process.group = process.session = process.pid;
  return process.pid;
};

export const PROCESS_CALLS: Calls = {
  clone: ["xpppp", clone],
  exit: ["i", exit],
  exit_group: ["i", exitGroup],
  getpid: ["", ({ pid }) => pid],
  getppid: ["", ({ process }) => process.parentId],
  getpgid: ["i", (thread, pid) => processOf(thread, pid).group],
  getsid: ["i", (thread, pid) => processOf(thread, pid).session],
  setpgid: ["ii", setpgid],
  setsid: ["", setsid],
};
