/** The `stat`, `statm`, `status` and `limits` of a process or thread in /proc. */

import { credentials, MAX_SIGNAL } from "../abi.js";
import { TICK } from "../clocks.js";
import { PAGE } from "../memory/area.js";
import { RLIMIT_SIGPENDING, UNLIMITED } from "../process/limits.js";
import type { Thread } from "../process/process.js";
import { bit, SIG_DFL, SIG_IGN, type SignalInfo } from "../signals/signals.js";
import { usageOf } from "./mappings.js";
import { fields, lines, zeros } from "./report.js";

const RLIMIT_RSS = 5;
/** The name and unit of each resource. */
const LIMIT_NAMES = [
  ["cpu time", "seconds"],
  ["file size", "bytes"],
  ["data size", "bytes"],
  ["stack size", "bytes"],
  ["core file size", "bytes"],
  ["resident set", "bytes"],
  ["processes", "processes"],
  ["open files", "files"],
  ["locked memory", "bytes"],
  ["address space", "bytes"],
  ["file locks", "locks"],
  ["pending signals", "signals"],
  ["msgqueue size", "bytes"],
  ["nice priority", ""],
  ["realtime priority", ""],
  ["realtime timeout", "us"],
];

const setOf = (pending: readonly SignalInfo[]): bigint => pending.reduce((set, { signal }) => set | bit(signal), 0n);

function dispositions({ process: { signals } }: Thread): Record<"ignored" | "caught", bigint> {
  const sets = { ignored: 0n, caught: 0n };
  for (let signal = 1; signal <= MAX_SIGNAL; signal++) {
    const { handler } = signals.action(signal);
    if (handler !== SIG_DFL) sets[handler === SIG_IGN ? "ignored" : "caught"] |= bit(signal);
  }
  return sets;
}

function stateOf(thread: Thread): string {
  if (!thread.process.threads.includes(thread)) return "Z (zombie)";
  if (thread.process.isStopped) return "T (stopped)";
  return thread.wait === undefined ? "R (running)" : "S (sleeping)";
}

/** @param whose whose processor time it gives */
export function stat(thread: Thread, whose: "process" | "thread"): string {
  const { id, name, process: guest, nice, policy, mask, pending } = thread;
  const { threads, limits, map } = guest;
  const { start } = guest.image;
  const { mapped, resident } = usageOf(map);
  const { ignored, caught } = dispositions(thread);
  const times = (whose === "process" ? guest.account.times : [thread.clock(), 0n])
    .concat(guest.childUsage.times)
    .map((time) => time / TICK);
  const groups = [
    [id, `(${name})`, stateOf(thread)[0], guest.parentId, guest.group, guest.session],
    // The terminal and its foreground group, the kernel's flags, and four counts of faults.
    [0, -1, ...zeros(5)],
    [...times, 20 + nice, nice, threads.length, 0],
    [guest.birth / TICK, mapped, resident / PAGE, limits[RLIMIT_RSS][0]],
    [0, 0, start.stackPointer, 0, 0],
    [setOf(pending), mask, ignored, caught].map((set) => BigInt.asUintN(31, set)),
    [...zeros(6), policy, ...zeros(5), start.heap, ...zeros(5)],
  ];
  return `${groups.flat().join(" ")}\n`;
}

export function statm({ process }: Thread): string {
  const { mapped, resident, code, data, stack } = usageOf(process.map);
  return `${[mapped, resident, 0, code, 0, data + stack, 0].map((size) => size / PAGE).join(" ")}\n`;
}

export function status(thread: Thread): string {
  const { process: guest } = thread;
  const { pid, threads, signals, context, descriptors, limits } = guest;
  const { mapped, resident, code, data, stack } = usageOf(guest.map);
  const { ignored, caught } = dispositions(thread);
  const [uid, gid] = credentials().map((id) => Array(4).fill(id).join("\t"));
  const kB = (size: number): string => `${String(size / 1024).padStart(8)} kB`;
  const hex = (set: bigint): string => set.toString(16).padStart(16, "0");
  return fields({
    Name: thread.name,
    Umask: (context.umask ?? process.umask()).toString(8).padStart(4, "0"),
    State: stateOf(thread),
    Tgid: pid,
    Pid: thread.id,
    PPid: guest.parentId,
    TracerPid: 0,
    Uid: uid,
    Gid: gid,
    FDSize: 64 * Math.ceil(descriptors.table.length / 64),
    Groups: (process.getgroups?.() ?? []).map((group) => `${group} `).join(""),
    VmPeak: kB(mapped),
    VmSize: kB(mapped),
    VmLck: kB(thread.process.map.totals.locked),
    VmHWM: kB(resident),
    VmRSS: kB(resident),
    VmData: kB(data),
    VmStk: kB(stack),
    VmExe: kB(code),
    VmSwap: kB(0),
    Threads: threads.length,
    SigQ: `${signals.pending.length + thread.pending.length}/${limits[RLIMIT_SIGPENDING][0]}`,
    SigPnd: hex(setOf(thread.pending)),
    ShdPnd: hex(setOf(signals.pending)),
    SigBlk: hex(thread.mask),
    SigIgn: hex(ignored),
    SigCgt: hex(caught),
    NoNewPrivs: Number(thread.gainsNoPrivileges),
    Seccomp: 0,
    Cpus_allowed: 1,
    Cpus_allowed_list: 0,
    Mems_allowed: "00000001",
    Mems_allowed_list: 0,
    voluntary_ctxt_switches: 0,
    nonvoluntary_ctxt_switches: 0,
  });
}

export function limits({ process }: Thread): string {
  const row = (name: string, soft: string, hard: string, unit: string): string =>
    name.padEnd(26) + soft.padEnd(21) + hard.padEnd(21) + unit.padEnd(unit === "" ? 0 : 10);
  const shown = (limit: bigint): string => (limit === UNLIMITED ? "unlimited" : String(limit));
  const rows = process.limits.map(([soft, hard], resource) => {
    const [name, unit] = LIMIT_NAMES[resource];
    return row(`Max ${name}`, shown(soft), shown(hard), unit);
  });
  return lines([row("Limit", "Soft Limit", "Hard Limit", "Units"), ...rows]);
}
