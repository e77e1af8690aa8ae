/** Policies, priorities and affinity, on a machine with one processor. */

import { credentials, fail, isRoot } from "../abi.js";
import { RLIMIT_NICE } from "../process/limits.js";
import type { Thread } from "../process/process.js";
import type { Calls, Handler } from "./call.js";

const SCHED = { OTHER: 0, FIFO: 1, RR: 2, BATCH: 3, IDLE: 5, DEADLINE: 6 };
const SCHED_RESET_ON_FORK = 0x4000_0000;
const [PRIO_PROCESS, PRIO_PGRP, PRIO_USER] = [0, 1, 2];
const [LEAST_NICE, MOST_NICE] = [-20, 19];
/** In nanoseconds: one tick of a kernel's usual clock. */
const TIME_SLICE = 4_000_000;

type Scheduling = Pick<Thread, "nice" | "policy" | "resetsPolicyOnFork">;
/** The first process's parent is the one process of the host's that the guest knows of. It can be asked about, and not changed. */
const PARENT: Scheduling = { nice: 0, policy: SCHED.OTHER, resetsPolicyOnFork: false };

function find(thread: Thread, id: number): Scheduling {
  if (id === 0) return thread;
  return (
    thread.process.kernel.findThread(id) ??
    thread.process.kernel.processes.get(id)?.leader ??
    (id === process.ppid ? PARENT : fail("ESRCH"))
  );
}

/** For the calls to which a negative id is no id at all. */
const findValid = (thread: Thread, id: number): Scheduling => (id < 0 ? fail("EINVAL") : find(thread, id));
const changeable = (target: Scheduling): Scheduling => (target === PARENT ? fail("EPERM") : target);

function priorities(policy: number): [least: number, most: number] {
  if (!Object.values(SCHED).includes(policy)) fail("EINVAL");
  return policy === SCHED.FIFO || policy === SCHED.RR ? [1, 99] : [0, 0];
}

/** @param wanted undefined to keep the policy */
function setScheduler(thread: Thread, id: number, wanted: number | undefined, pointer: number): 0 {
  const priority = pointer === 0 || id < 0 ? fail("EINVAL") : thread.memory.readInt(pointer);
  const target = find(thread, id);
  const policy = wanted === undefined ? target.policy : wanted & ~SCHED_RESET_ON_FORK;
  const [least, most] = priorities(policy);
  if (priority < least || priority > most || policy === SCHED.DEADLINE) fail("EINVAL");
  if (priority > 0) fail("EPERM");
  changeable(target).policy = policy;
  if (wanted !== undefined) target.resetsPolicyOnFork = wanted !== policy;
  return 0;
}

const getScheduler: Handler = (thread, id) => {
  const { policy, resetsPolicyOnFork } = findValid(thread, id);
  return policy | (resetsPolicyOnFork ? SCHED_RESET_ON_FORK : 0);
};

const getParameters: Handler = (thread, id, pointer) =>
  pointer === 0 ? fail("EINVAL") : findValid(thread, id) && thread.memory.put(pointer, [0], "4");

const getAffinity: Handler = (thread, id, size, pointer) =>
  size === 0 || size % 8 !== 0 ? fail("EINVAL") : find(thread, id) && thread.memory.put(pointer, [1]) + 8;

const setAffinity: Handler = (thread, id, size, pointer) => {
  const hasProcessor = size !== 0 && thread.memory.read(pointer, 1)[0] & 1;
  changeable(find(thread, id));
  return hasProcessor ? 0 : fail("EINVAL");
};

function members(thread: Thread, which: number, who: number): readonly Scheduling[] {
  const { group, kernel } = thread.process;
  if (which === PRIO_PROCESS) return [find(thread, who)];
  if (which !== PRIO_PGRP && which !== PRIO_USER) fail("EINVAL");
  const isMember = ({ process }: Thread): boolean =>
    which === PRIO_PGRP ? process.group === (who || group) : who === 0 || who === credentials()[0];
  const threads = kernel.threads.filter(isMember);
  return threads.length > 0 ? threads : fail("ESRCH");
}

/** The kernel returns 20 minus the nice value, so that the result is never negative. RLIMIT_NICE counts alike. */
const getPriority: Handler = (thread, which, who) =>
  20 - Math.min(...members(thread, which, who).map(({ nice }) => nice));

const setPriority: Handler = (thread, which, who, wanted) => {
  const nice = Math.min(Math.max(wanted, LEAST_NICE), MOST_NICE);
  const mayLower = isRoot() || 20 - nice <= thread.process.limits[RLIMIT_NICE][0];
  for (const member of members(thread, which, who))
    changeable(member).nice = nice >= member.nice || mayLower ? nice : fail("EACCES");
  return 0;
};

const schedYield: Handler = (thread) => {
  thread.yields = true;
  return 0;
};

export const SCHEDULING_CALLS: Calls = {
  getcpu: ["pp", ({ memory }, cpu, node) => memory.offer(cpu, [0], "4") + memory.offer(node, [0], "4")],
  getpriority: ["ii", getPriority],
  setpriority: ["iii", setPriority],
  sched_yield: ["", schedYield],
  sched_getaffinity: ["iip", getAffinity],
  sched_setaffinity: ["iip", setAffinity],
  sched_getscheduler: ["i", getScheduler],
  sched_setscheduler: [
    "iip",
    (thread, id, policy, pointer) => setScheduler(thread, id, policy < 0 ? fail("EINVAL") : policy, pointer),
  ],
  sched_getparam: ["ip", getParameters],
  sched_setparam: ["ip", (thread, id, pointer) => setScheduler(thread, id, undefined, pointer)],
  sched_get_priority_max: ["i", (_, policy) => priorities(policy)[1]],
  sched_get_priority_min: ["i", (_, policy) => priorities(policy)[0]],
  sched_rr_get_interval: [
    "ip",
    (thread, id, pointer) => findValid(thread, id) && thread.memory.put(pointer, [0, TIME_SLICE]),
  ],
};
