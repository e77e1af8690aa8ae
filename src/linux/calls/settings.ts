/** The options of `prctl` that are the same on every architecture. */

import { fail, MAX_SIGNAL } from "../abi.js";
import { MILLISECOND, monotonic, Timer } from "../clocks.js";
import type { Process, Thread } from "../process/process.js";
import { DEFAULT_TIMER_SLACK, LONGEST_NAME } from "../process/thread-state.js";

const PR = {
  SET_PDEATHSIG: 1,
  GET_PDEATHSIG: 2,
  GET_DUMPABLE: 3,
  SET_DUMPABLE: 4,
  GET_KEEPCAPS: 7,
  SET_KEEPCAPS: 8,
  SET_NAME: 15,
  GET_NAME: 16,
  SET_TIMERSLACK: 29,
  GET_TIMERSLACK: 30,
  SET_CHILD_SUBREAPER: 36,
  GET_CHILD_SUBREAPER: 37,
  SET_NO_NEW_PRIVS: 38,
  GET_NO_NEW_PRIVS: 39,
  GET_TID_ADDRESS: 40,
  SET_THP_DISABLE: 41,
  GET_THP_DISABLE: 42,
};
const PARENT_CHECK_INTERVAL = 100n * MILLISECOND;

/** The first process's parent is Node's. Nothing tells Node that it has died, but its parent's id then changes. */
function watchParent(guest: Process, signal: number): 0 {
  guest.parentDeathSignal = signal;
  if (guest !== guest.kernel.first) return 0;
  const parent = process.ppid;
  const timer = new Timer(guest.system.timers, monotonic, () => {
    if (process.ppid === parent) return;
    timer.set(0n, 0n);
    guest.raise(signal);
  });
  guest.parentWatch?.set(0n, 0n);
  guest.parentWatch = timer;
  if (signal !== 0) timer.set(PARENT_CHECK_INTERVAL, PARENT_CHECK_INTERVAL);
  return 0;
}

/** For a new program. */
export function resetSettings({ settings }: Process): void {
  for (const option of [PR.SET_DUMPABLE, PR.SET_KEEPCAPS]) settings.delete(option);
}

/**
 * Core dumps, capabilities and huge pages do not exist here, so the settings for them hold by being remembered.
 *
 * @param unused the arguments after the first, which some options require to be zero
 */
export function controlSetting(thread: Thread, option: number, argument: number, unused: readonly number[]): number {
  const { memory, process } = thread;
  const { settings } = process;
  const remember = (value: number): 0 => settings.set(option, value) && 0;
  const requireZeros = (...values: number[]): void => void (values.some(Boolean) && fail("EINVAL"));
  switch (option) {
    case PR.SET_NAME:
      thread.name = memory.readString(argument, LONGEST_NAME);
      return 0;
    case PR.GET_NAME:
      memory.write(argument, Buffer.from(thread.name.padEnd(LONGEST_NAME + 1, "\0"), "latin1"));
      return 0;
    case PR.SET_PDEATHSIG:
      return argument > MAX_SIGNAL ? fail("EINVAL") : watchParent(process, argument);
    case PR.GET_PDEATHSIG:
      return memory.put(argument, [process.parentDeathSignal], "4");
    case PR.SET_DUMPABLE:
    case PR.SET_KEEPCAPS:
      return argument > 1 ? fail("EINVAL") : remember(argument);
    case PR.GET_DUMPABLE:
      return settings.get(PR.SET_DUMPABLE) ?? 1;
    case PR.GET_KEEPCAPS:
      return settings.get(PR.SET_KEEPCAPS) ?? 0;
    case PR.SET_CHILD_SUBREAPER:
      process.adoptsOrphans = argument !== 0;
      return 0;
    case PR.GET_CHILD_SUBREAPER:
      return memory.put(argument, [Number(process.adoptsOrphans)], "4");
    case PR.SET_THP_DISABLE:
      requireZeros(...unused);
      return remember(Number(argument !== 0));
    case PR.GET_THP_DISABLE:
      requireZeros(argument, ...unused);
      return settings.get(PR.SET_THP_DISABLE) ?? 0;
    case PR.SET_TIMERSLACK:
      thread.timerSlack = argument || DEFAULT_TIMER_SLACK;
      return 0;
    case PR.GET_TIMERSLACK:
      return thread.timerSlack;
    case PR.SET_NO_NEW_PRIVS:
      requireZeros(argument - 1, ...unused);
      thread.gainsNoPrivileges = true;
      return 0;
    case PR.GET_NO_NEW_PRIVS:
      requireZeros(argument, ...unused);
      return Number(thread.gainsNoPrivileges);
    case PR.GET_TID_ADDRESS:
      return memory.put(argument, [thread.clearedOnExit]);
    default:
      return fail("EINVAL");
  }
}
