/** The process itself: who it is, what it runs on, and its limits. */

import { credentials, fail, isRoot, Signal } from "../abi.js";
import { SECOND, Timer } from "../clocks.js";
import { KERNEL } from "../machine/facts.js";
import { RLIMIT_CPU, RLIMIT_NOFILE, UNLIMITED } from "../process/limits.js";
import type { Process, Thread } from "../process/process.js";
import { fillRandomly } from "../random.js";
import { checkFlags } from "./at.js";
import type { Call, Calls, Handler } from "./call.js";

const UTSNAME = [KERNEL.ostype, KERNEL.hostname, KERNEL.osrelease, KERNEL.version, "aarch64", "(none)"];
const MAX_RANDOM = 2 ** 25 - 1;
const [GRND_NONBLOCK, GRND_RANDOM, GRND_INSECURE] = [1, 2, 4];
const NGROUPS_MAX = 65536;
const [UID, GID] = [0, 1];

const uname: Handler = ({ memory }, pointer) => {
  memory.write(pointer, Buffer.from(UTSNAME.map((field) => field.padEnd(65, "\0")).join("")));
  return 0;
};

/** RLIMIT_CPU: SIGXCPU at the soft limit, which then moves on by a second, and SIGKILL at the hard one. */
export function limitTime(process: Process): void {
  if (process.limits[RLIMIT_CPU][0] === UNLIMITED && process.cpuLimitTimer === undefined) return;
  process.cpuLimitTimer ??= new Timer(process.system.timers, process.account.clock, () => {
    const [soft, hard] = process.limits[RLIMIT_CPU];
    process.raise(soft < hard ? Signal.XCPU : Signal.KILL);
    if (soft < hard) process.limits[RLIMIT_CPU] = [soft + 1n, hard];
    limitTime(process);
  });
  const [soft] = process.limits[RLIMIT_CPU];
  process.cpuLimitTimer.set(soft === UNLIMITED ? 0n : soft * SECOND + 1n, 0n, true);
}

/** Zero stands for the caller's own. */
export const processOf = ({ process }: Thread, id: number): Process =>
  id === 0 ? process : (process.kernel.findProcess(id) ?? fail("ESRCH"));

const prlimit: Handler = (thread, pid, resource, wanted, old) => {
  const [{ memory }, process] = [thread, processOf(thread, pid)];
  const previous = process.limits[resource] ?? fail("EINVAL");
  if (wanted !== 0) {
    const [soft, hard] = memory.readWords(wanted, 2).map((word) => BigInt.asUintN(64, word));
    if (soft > hard) fail("EINVAL");
    if (hard > previous[1] && (resource === RLIMIT_NOFILE || !isRoot())) fail("EPERM");
    process.limits[resource] = [soft, hard];
    if (resource === RLIMIT_CPU && process.ending === undefined) limitTime(process);
  }
  return memory.offer(old, previous);
};

const sysinfo: Handler = ({ memory, process }, pointer) => {
  const { limit, size } = process.map.pages;
  return memory.put(pointer, [
    process.system.age / SECOND + 1n,
    0,
    0,
    0,
    limit,
    limit - size,
    0,
    0,
    0,
    0,
    process.kernel.threads.length,
    0,
    0,
    1,
  ]);
};

const getrandom: Handler = ({ memory }, pointer, length, flags) => {
  checkFlags(flags, GRND_NONBLOCK | GRND_RANDOM | GRND_INSECURE);
  if (flags & GRND_RANDOM && flags & GRND_INSECURE) fail("EINVAL");
  const size = Math.min(length, MAX_RANDOM);
  memory.requireWritable(pointer, size);
  memory.write(pointer, fillRandomly(new Uint8Array(size)));
  return size;
};

const getgroups: Handler = ({ memory }, room, pointer) => {
  const groups = process.getgroups?.() ?? [];
  if (room !== 0) memory.put(pointer, room < groups.length ? fail("EINVAL") : groups, "4".repeat(groups.length));
  return groups.length;
};

/** The groups are the host's, so they too can only be set to what they are. */
const setgroups: Handler = ({ memory }, count, pointer) => {
  const groups = new Set(process.getgroups?.());
  if (!isRoot()) fail("EPERM");
  const bytes = count < 0 || count > NGROUPS_MAX ? fail("EINVAL") : memory.read(pointer, 4 * count);
  const wanted = new Set([credentials()[GID], ...Array.from({ length: count }, (_, n) => bytes.readUInt32LE(4 * n))]);
  return wanted.size === groups.size && [...wanted].every((group) => groups.has(group)) ? 0 : fail("EPERM");
};

/** The calls on user ids or on group ids. They can only be set to what they are. */
function ids(letter: "u" | "g", which: number): Calls {
  const get: Call = ["", () => credentials()[which]];
  const set: Handler = (_, ...wanted) =>
    wanted.every((id) => id === -1 || id >>> 0 === credentials()[which]) ? 0 : fail("EPERM");
  const getAll: Handler = ({ memory }, ...pointers) =>
    Math.max(...pointers.map((pointer) => memory.put(pointer, [credentials()[which]], "4")));
  return {
    [`get${letter}id`]: get,
    [`gete${letter}id`]: get,
    [`getres${letter}id`]: ["ppp", getAll],
    [`set${letter}id`]: ["i", (thread, id) => (id === -1 ? fail("EINVAL") : set(thread, id))],
    [`setre${letter}id`]: ["ii", set],
    [`setres${letter}id`]: ["iii", set],
  };
}

export const IDENTITY_CALLS: Calls = {
  ...ids("u", UID),
  ...ids("g", GID),
  setgroups: ["ip", setgroups],
  getgroups: ["ip", getgroups],
  uname: ["p", uname],
  sysinfo: ["p", sysinfo],
  getrandom: ["pzx", getrandom],
  getrlimit: ["ip", (thread, resource, old) => prlimit(thread, 0, resource, 0, old || fail("EFAULT"))],
  setrlimit: ["ip", (thread, resource, wanted) => prlimit(thread, 0, resource, wanted || fail("EFAULT"), 0)],
  prlimit64: ["iipp", prlimit],
};
