/** Which signals are pending, and which thread takes each. */

import { credentials, type Field, pack, Signal } from "../abi.js";
import { TICK, type Times } from "../clocks.js";

export const [SIG_DFL, SIG_IGN] = [0n, 1n];
export const SA = {
  NOCLDSTOP: 1,
  NOCLDWAIT: 2,
  SIGINFO: 4,
  EXPOSE_TAGBITS: 0x800,
  RESTORER: 0x400_0000,
  ONSTACK: 0x800_0000,
  RESTART: 0x1000_0000,
  NODEFER: 0x4000_0000,
  RESETHAND: 0x8000_0000,
} as const;
export const SI = { USER: 0, KERNEL: 0x80, TIMER: -2, TKILL: -6 } as const;
export const CLD = { EXITED: 1, KILLED: 2, STOPPED: 5, CONTINUED: 6 } as const;
export const SIGINFO_SIZE = 128;
const FIRST_REAL_TIME = 32;

export const bit = (signal: number): bigint => 1n << BigInt(signal - 1);
export const UNBLOCKABLE: bigint = bit(Signal.KILL) | bit(Signal.STOP);

/** Those that by default do nothing, and those that by default stop a process. */
const HARMLESS: readonly number[] = [Signal.CHLD, Signal.CONT, Signal.URG, Signal.WINCH];
const STOPPING: readonly number[] = [Signal.STOP, Signal.TSTP, Signal.TTIN, Signal.TTOU];

/**
 * The signals that a process causes itself, by a fault, a call or a child, and the two that C libraries keep for their threads.
 * Runtimes handle these as a matter of course, so a handler for one does not show that it is expected from outside.
 */
const SELF_INFLICTED: readonly number[] = [
  Signal.ILL,
  Signal.TRAP,
  Signal.ABRT,
  Signal.BUS,
  Signal.FPE,
  Signal.SEGV,
  Signal.PIPE,
  Signal.CHLD,
  Signal.XFSZ,
  Signal.SYS,
  FIRST_REAL_TIME,
  FIRST_REAL_TIME + 1,
];

export interface Action {
  readonly handler: bigint;
  readonly flags: number;
  readonly restorer: bigint;
  readonly mask: bigint;
}

export const DEFAULT_ACTION: Action = { handler: SIG_DFL, flags: 0, restorer: 0n, mask: 0n };

export interface SignalInfo {
  readonly signal: number;
  /** The `siginfo_t`. */
  readonly bytes: Buffer;
  /** For a fault: what to tell the user, and what the frame says of it. */
  readonly detail?: string;
  readonly fault?: { readonly address: bigint; readonly syndrome: number };
  /** For a memory fault, `si_addr` with its tag, which only a handler with SA_EXPOSE_TAGBITS is given. */
  readonly taggedAddress?: bigint;
}

/** @param fields those of the union, which follows the code */
export function signalInfo(
  signal: number,
  code: number,
  fields: readonly Field[] = [],
  widths: string = "",
): SignalInfo {
  return { signal, bytes: pack([signal, 0, code, 0, ...fields], `4444${widths}`, SIGINFO_SIZE) };
}

export function sentBy(pid: number, signal: number, code: number = SI.USER): SignalInfo {
  return signalInfo(signal, code, [pid, credentials()[0]], "44");
}

export function childEvent(signal: number, code: number, pid: number, status: number, times: Times): SignalInfo {
  return signalInfo(signal, code, [pid, credentials()[0], status, 0, ...times.map((time) => time / TICK)], "4444");
}

/** A process, as far as signals go. */
export interface Job {
  /** RLIMIT_SIGPENDING. */
  readonly roomForSignals: number;
  stop(signal: number): void;
  /** For SIGCONT, or so that it can die of SIGKILL. */
  resume(signal: number): void;
}

/** A thread, as far as signals go. */
export interface Recipient {
  readonly mask: bigint;
  readonly awaited: bigint;
  readonly pending: SignalInfo[];
}

export class Signals {
  /** Those that were sent to the process as a whole. */
  readonly pending: SignalInfo[] = [];
  /** How many signals have ever become pending. */
  arrivals = 0;

  constructor(
    private readonly threads: readonly Recipient[],
    public actions: Action[],
    private readonly job: Job,
  ) {}

  action(signal: number): Action {
    return this.actions[signal] ?? DEFAULT_ACTION;
  }

  setAction(signal: number, action: Action): void {
    this.actions[signal] = action;
    if (this.isIgnored(signal)) this.discard([signal]);
  }

  /** Handlers go with the program that has them. What it ignored stays ignored. */
  resetForExec(): void {
    this.actions = this.actions.map(({ handler }) => ({
      ...DEFAULT_ACTION,
      handler: handler === SIG_IGN ? SIG_IGN : SIG_DFL,
    }));
  }

  /** To a thread, or else to the process. Returns false if the queue is full. */
  send(info: SignalInfo, thread?: Recipient): boolean {
    const { pending } = thread ?? this;
    const { signal } = info;
    if (this.threads.length === 0) return true;
    if (signal === Signal.CONT) this.discard(STOPPING);
    if (STOPPING.includes(signal)) this.discard([Signal.CONT]);
    if (signal === Signal.CONT || signal === Signal.KILL) this.job.resume(signal);
    const isBlocked = ((thread ?? this.threads[0]).mask & bit(signal)) !== 0n;
    if (!isBlocked && this.stopsFor(signal)) return true;
    if (this.isIgnored(signal) && !isBlocked) return true;
    if (signal < FIRST_REAL_TIME && pending.some((other) => other.signal === signal)) return true;
    if (signal >= FIRST_REAL_TIME && pending.length >= this.job.roomForSignals) return false;
    // Lower numbers are taken first, and equal ones in the order in which they came.
    pending.splice(pending.findLastIndex((other) => other.signal <= signal) + 1, 0, info);
    this.arrivals++;
    return true;
  }

  /** Whether some signal from outside would run a handler, which could end any wait. */
  get isListening(): boolean {
    return this.actions.some(
      ({ handler }, signal) =>
        handler !== SIG_DFL &&
        handler !== SIG_IGN &&
        !SELF_INFLICTED.includes(signal) &&
        this.threads.some(({ mask }) => (mask & bit(signal)) === 0n),
    );
  }

  /** The signal that is to interrupt a thread next, if any. It stays pending. */
  next(thread: Recipient): SignalInfo | undefined {
    if (thread.pending.length + this.pending.length === 0) return undefined;
    const accepts = ({ mask, awaited }: Recipient, signal: number): boolean => ((~mask | awaited) & bit(signal)) !== 0n;
    const isFirstChoice = (signal: number): boolean => this.threads.find((each) => accepts(each, signal)) === thread;
    const isOpen = ({ signal }: SignalInfo): boolean => (thread.mask & bit(signal)) === 0n;
    for (;;) {
      const info =
        thread.pending.find(isOpen) ?? this.pending.find((each) => isOpen(each) && isFirstChoice(each.signal));
      if (info === undefined || !(this.isIgnored(info.signal) || this.stopsFor(info.signal))) return info;
      this.take(thread, bit(info.signal));
    }
  }

  /** Whether a thread is to take a signal that kills the process, whatever it takes first. */
  isDoomed({ pending, mask }: Recipient): boolean {
    return [...pending, ...this.pending].some(
      ({ signal }) => (mask & bit(signal)) === 0n && this.action(signal).handler === SIG_DFL && !this.isIgnored(signal),
    );
  }

  /** Takes the first pending signal that is in a set. */
  take(thread: Recipient, set: bigint): SignalInfo | undefined {
    for (const { pending } of [thread, this]) {
      const index = pending.findIndex(({ signal }) => (set & bit(signal)) !== 0n);
      if (index >= 0) return pending.splice(index, 1)[0];
    }
    return undefined;
  }

  pendingFor(thread: Recipient): bigint {
    return [...thread.pending, ...this.pending].reduce((set, { signal }) => set | bit(signal), 0n);
  }

  /** Stops the process, if that is what a signal does. That interrupts no system call. */
  private stopsFor(signal: number): boolean {
    if (!STOPPING.includes(signal) || this.action(signal).handler !== SIG_DFL) return false;
    this.job.stop(signal);
    return true;
  }

  private discard(signals: readonly number[]): void {
    for (const { pending } of [this, ...this.threads])
      pending.splice(0, pending.length, ...pending.filter(({ signal }) => !signals.includes(signal)));
  }

  private isIgnored(signal: number): boolean {
    const { handler } = this.action(signal);
    return handler === SIG_IGN || (handler === SIG_DFL && HARMLESS.includes(signal));
  }
}
