/** What happens when a process ends, and when its parent has waited for it. */

import { Signal, unlessFailed } from "../abi.js";
import { addTimes } from "../clocks.js";
import { CLD, SA, SIG_IGN } from "../signals/signals.js";
import type { Process, Thread } from "./process.js";

/** Takes a thread out of its process, in the middle of a system call or not. */
export function endThread(thread: Thread): void {
  const { process, wait } = thread;
  thread.yields = true;
  thread.wait = undefined;
  wait?.ended?.();
  process.threads.splice(process.threads.indexOf(thread), 1);
  process.system.futexes.abandon(thread, process.map);
}

export function stopPosixTimers({ posixTimers }: Process): void {
  for (const entry of posixTimers.splice(0)) entry?.timer.set(0n, 0n);
}

/** Gives back all that a process holds. */
export function dismantle(process: Process): void {
  process.kernel.living.delete(process);
  for (const thread of [...process.threads]) unlessFailed(() => endThread(thread));
  stopPosixTimers(process);
  for (const timer of [...process.intervalTimers, process.cpuLimitTimer, process.parentWatch]) timer?.set(0n, 0n);
  process.image.release();
  process.descriptors.release();
}

/** Takes apart a process that has ended, and leaves what its parent can ask for. */
export function bury(process: Process): void {
  const { status, signal } = process.ending ?? { status: 0 };
  dismantle(process);
  process.isStopped = false;
  process.change = signal === undefined ? { code: CLD.EXITED, status } : { code: CLD.KILLED, status: signal };
  let heir = process.parent;
  while (heir !== undefined && !heir.adoptsOrphans) heir = heir.parent;
  for (const child of process.children) {
    child.parent = heir;
    child.exitSignal = Signal.CHLD;
    heir?.children.add(child);
    if (child.parentDeathSignal !== 0) child.raise(child.parentDeathSignal);
    if (isZombie(child)) notifyParent(child);
  }
  process.children.clear();
  notifyParent(process);
}

export const isZombie = (process: Process): boolean => !process.kernel.living.has(process);

/** A process that nobody will wait for goes at once. */
function notifyParent(process: Process): void {
  const { parent, exitSignal } = process;
  const action = exitSignal === Signal.CHLD ? parent?.signals.action(exitSignal) : undefined;
  const isIgnored = action?.handler === SIG_IGN;
  if (exitSignal !== 0 && !isIgnored) parent?.signals.send(process.describeChange(exitSignal));
  if (parent === undefined || isIgnored || (action?.flags ?? 0) & SA.NOCLDWAIT) forget(process);
}

function forget(process: Process): void {
  process.parent?.children.delete(process);
  process.kernel.processes.delete(process.pid);
}

/** What a process has used, with the children that it has waited for. */
export function totalUsage({ account, childUsage, map }: Process): Process["childUsage"] {
  return {
    times: addTimes(account.times, childUsage.times),
    peakBytes: Math.max(map.pages.size, childUsage.peakBytes),
  };
}

export function reap(parent: Process, child: Process): void {
  const [before, { times, peakBytes }] = [parent.childUsage, totalUsage(child)];
  parent.childUsage = { times: addTimes(before.times, times), peakBytes: Math.max(before.peakBytes, peakBytes) };
  forget(child);
}
