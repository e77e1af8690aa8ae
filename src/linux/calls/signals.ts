/** Signals, as far as ignoring, blocking and dying of them goes. Handlers are recorded, but never run. */

import { fail, Signal } from "../abi.js";
import { type Call, type Calls, int } from "./call.js";

const SIG_IGN = 1n;
const MAX_SIGNAL = 64;
/** SIGCHLD, SIGCONT, SIGURG and SIGWINCH. */
const IGNORED_BY_DEFAULT = [17, 18, 23, 28];

const bit = (signal: number): bigint => 1n << BigInt(signal - 1);

export class Signals {
  /** Each as the four words of a `struct sigaction`, the handler first. */
  readonly actions: Map<number, readonly bigint[]> = new Map();
  blocked = 0n;
  private readonly pending = new Set<number>();

  constructor(private readonly kill: (signal: number) => void) {}

  raise(signal: number): void {
    this.pending.add(signal);
    this.deliver();
  }

  deliver(): void {
    for (const signal of this.pending) {
      if (this.blocked & bit(signal)) continue;
      this.pending.delete(signal);
      if (this.actions.get(signal)?.[0] !== SIG_IGN && !IGNORED_BY_DEFAULT.includes(signal)) this.kill(signal);
    }
  }
}

const sigaction: Call = ({ map, signals }, number, wanted, old) => {
  const signal = int(number);
  if (signal < 1 || signal > MAX_SIGNAL || (signal === Signal.KILL && wanted !== 0n)) fail("EINVAL");
  const action = wanted === 0n ? undefined : [...map.readWords(wanted, 4)];
  if (old !== 0n) map.writeWords(old, signals.actions.get(signal) ?? [0, 0, 0, 0]);
  if (action !== undefined) signals.actions.set(signal, action);
  return 0;
};

const sigprocmask: Call = ({ map, signals }, how, wanted, old) => {
  const { blocked } = signals;
  if (wanted !== 0n) {
    const [set] = map.readWords(wanted, 1);
    signals.blocked = ([blocked | set, blocked & ~set, set][int(how)] ?? fail("EINVAL")) & ~bit(Signal.KILL);
  }
  if (old !== 0n) map.writeWords(old, [blocked]);
  signals.deliver();
  return 0;
};

/** A guest can signal itself, and nothing else. */
const kill: Call = ({ signals }, target, number) => {
  const signal = int(number);
  if (signal < 0 || signal > MAX_SIGNAL) fail("EINVAL");
  if (int(target) !== process.pid && int(target) !== 0) fail("ESRCH");
  if (signal !== 0) signals.raise(signal);
  return 0;
};

export const SIGNAL_CALLS: Calls = {
  129: ["kill", kill],
  130: ["tkill", kill],
  131: ["tgkill", (guest, _group, thread, signal) => kill(guest, thread, signal)],
  134: ["rt_sigaction", sigaction],
  135: ["rt_sigprocmask", sigprocmask],
};
