import { Signal, unlessFailed } from "../abi.js";
import { monotonic, SECOND, Timer } from "../clocks.js";
import { toText } from "../files/tree.js";
import type { Ending, ProgramResult } from "../options.js";
import type { Start } from "../process/image.js";
import { bury, dismantle } from "../process/life.js";
import type { Kernel, Process } from "../process/process.js";

/** The signals that a terminal sends to all the processes in its foreground, and those that ask a command to end. */
const FROM_TERMINAL: readonly number[] = [Signal.HUP, Signal.INT, Signal.QUIT, Signal.WINCH];
const INTERRUPTING: readonly number[] = [Signal.HUP, Signal.INT, Signal.QUIT, Signal.TERM, Signal.KILL];
/** How long processes may outlive the first before the embedder is told, or after an interruption before they are killed. */
const GRACE = SECOND;

/** The guest's processes as one command: the signals that come from outside, and its end, which is that of the last of them. */
export class Run {
  private readonly start: Start;
  /** The signals that have come from outside, and when each last did. */
  private readonly raised = new Map<number, bigint>();
  readonly graceTimer: Timer;
  private isInterrupted = false;

  constructor(readonly kernel: Kernel) {
    this.start = kernel.first.image.start;
    this.graceTimer = new Timer(kernel.system.timers, monotonic, () =>
      this.isInterrupted ? this.killAll() : this.report("awaited"),
    );
  }

  /** Sends a signal that comes from outside. */
  raise(signal: number): void {
    const { first, living, controlsJobs, foreground, system } = this.kernel;
    this.raised.set(signal, monotonic());
    if (signal === Signal.WINCH) system.streams.windowSize = undefined;
    const isReached = (each: Process): boolean =>
      FROM_TERMINAL.includes(signal)
        ? !controlsJobs || each.group === foreground || signal === Signal.HUP
        : each === first;
    for (const each of living) if (first.ending !== undefined || isReached(each)) each.raise(signal);
    if (first.ending !== undefined && INTERRUPTING.includes(signal) && !this.isInterrupted) this.startGrace(true);
  }

  /** Takes apart the processes that have ended. */
  buryDead(): void {
    const { dying, first, living } = this.kernel;
    for (const process of dying.splice(0)) {
      bury(process);
      if (process !== first || living.size === 0) continue;
      // A program may tidy up before it gives in to a signal, or exit in place of dying.
      const isCause = ([signal, time]: [number, bigint]): boolean =>
        INTERRUPTING.includes(signal) && (first.ending?.status === 128 + signal || monotonic() - time < GRACE);
      const [cause] = [...this.raised].find(isCause) ?? [];
      if (cause !== undefined && !FROM_TERMINAL.includes(cause)) for (const each of living) each.raise(cause);
      this.startGrace(cause !== undefined);
    }
  }

  /** Kills the processes that have outlived the first. */
  killAll(): void {
    this.report("killed");
    for (const each of this.kernel.living) each.end({ status: 128 + Signal.KILL, signal: Signal.KILL });
  }

  /** Gives back what the guest holds of the host's. */
  close(): void {
    const { living, system } = this.kernel;
    for (const process of living) dismantle(process);
    for (const file of system.streams.files) unlessFailed(() => file.release());
    system.files.special.removeAll();
    system.sharedMemory.remove();
    system.programs.saveTranslations();
  }

  get result(): ProgramResult {
    const { first, system } = this.kernel;
    const ending = first.ending as Ending;
    const refused = ending.status === 0 ? undefined : system.files.refusals.likeliest(this.start);
    const missingCall = ending.status === 0 ? undefined : system.missingCalls.likeliest;
    return {
      ...ending,
      ...(this.raised.has(ending.signal ?? 0) && { signalWasExternal: true }),
      ...(missingCall && { missingCall }),
      stats: system.programs.stats,
      unknownCalls: [...system.unknownCalls],
      ...(refused && { refused }),
      locate: first.image.processors.program.code.locate,
    };
  }

  private startGrace(isInterrupted: boolean): void {
    this.isInterrupted = isInterrupted;
    this.graceTimer.set(GRACE, 0n);
  }

  private report(fate: "awaited" | "killed"): void {
    const { living, system } = this.kernel;
    const others = [...living].filter(({ ending }) => ending === undefined);
    const named = others.map(({ pid, leader }) => ({ id: pid, name: toText(leader.name) }));
    if (named.length > 0) system.options.onLingering?.(named, fate);
  }
}
