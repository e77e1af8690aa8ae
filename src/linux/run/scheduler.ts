import { Errno, errnoOf, fail, Signal } from "../abi.js";
import { systemCall } from "../calls/index.js";
import { cpuTime, MILLISECOND, monotonic } from "../clocks.js";
import type { Ending } from "../options.js";
import type { Process, Thread } from "../process/process.js";
import { deliver, force } from "../process/signal-frame.js";
import { signalFor } from "../signals/faults.js";
import { bit, SA, SIG_DFL } from "../signals/signals.js";
import type { Outside, Result, Wait } from "../wait.js";
import type { Supervisor } from "./supervisor.js";

/** Turns are counted in instructions, so that threads interleave alike on every run and in every tier. */
const TURN = 100_000;
/** A thread that is alone gets longer turns, of about this many nanoseconds, since ending one is slow in compiled code. */
const [TIME_ALONE, LONGEST_TURN] = [10_000_000n, 50_000_000];
/** What a stop counts as. */
const STOP_COST = 500;
/** Node cannot wait for a descriptor without its event loop, so input is polled: in milliseconds, less and less often. */
const [FIRST_POLL, SLOWEST_POLL] = [0.02, 10];
const LONGEST_SLEEP = 3_600_000;

const RESTART = Symbol("restart");

/** Gives each thread its turn on the one host thread. */
export class Scheduler {
  /** The thread whose registers are in its `Cpu`. */
  current: Thread;
  supervisor: Supervisor | undefined = undefined;
  private turnAlone = TURN;
  private pollInterval = FIRST_POLL;
  /** Whether a wait has done part of its work since the process was last idle, which may have freed another. */
  private hasProgressed = false;

  /** @param hearsSignals whether signals can come from outside */
  constructor(
    readonly process: Process,
    private readonly hearsSignals: boolean,
  ) {
    [this.current] = process.threads;
  }

  /** Runs the process to its end. Between turns it yields how many milliseconds there is nothing to do for. */
  *run(): Generator<number, Ending> {
    const { process } = this;
    process.options.onContext?.(this.current.id);
    while (process.ending === undefined) {
      if (this.supervisor?.holdsProcess) {
        yield LONGEST_SLEEP;
        continue;
      }
      for (const timer of process.timers) timer.check();
      if (process.streams.keyboard?.isRaw) process.streams.keyboard.listen();
      const thread = this.choose();
      if (thread !== undefined) this.giveTurn(thread);
      const idle = thread === undefined ? this.idleTime() : 0;
      if (process.ending === undefined) yield idle;
    }
    return process.ending;
  }

  /** Makes the next thread that can run the current one. */
  private choose(): Thread | undefined {
    const { threads } = this.process;
    const first = Math.max(
      threads.findIndex(({ id }) => id > this.current.id),
      0,
    );
    for (let step = 0; step < threads.length; step++) {
      const thread = threads[(first + step) % threads.length];
      if (this.supervisor?.mayRun(thread) === false) continue;
      const { wait } = thread;
      const outcome = wait && this.outcome(thread, wait);
      if (wait !== undefined && outcome === undefined) continue;
      this.switchTo(thread);
      if (outcome === undefined) return thread;
      thread.wait = undefined;
      wait?.ended?.();
      this.process.tracer?.returned(thread, outcome === RESTART ? undefined : outcome);
      if (outcome === RESTART) thread.cpu.pc -= 4n;
      else thread.cpu.setX(0, outcome);
      return thread;
    }
    return undefined;
  }

  /** How a wait ends, if it ends now. */
  private outcome(thread: Thread, wait: Wait): Result | typeof RESTART | undefined {
    const { signals } = this.process;
    try {
      this.process.caller = thread;
      const before = wait.progress?.();
      const result = wait.attempt();
      if (result !== undefined) return result;
      this.hasProgressed ||= wait.progress?.() !== before;
      if (wait.deadline !== undefined && monotonic() >= wait.deadline) return wait.expired?.() ?? 0;
      const info = signals.next(thread);
      if (info === undefined) return undefined;
      const { handler, flags } = signals.action(info.signal);
      return (
        wait.interrupted?.() ??
        ((flags & SA.RESTART || wait.alwaysRestarts) && handler !== SIG_DFL ? RESTART : fail("EINTR"))
      );
    } catch (thrown) {
      return -Errno[errnoOf(thrown)];
    }
  }

  /** Puts a thread's registers in its `Cpu`. */
  switchTo(thread: Thread): void {
    if (thread === this.current) return;
    this.current.context = this.current.cpu.saveContext();
    if (thread.context !== undefined) thread.cpu.restoreContext(thread.context);
    this.current = thread;
    this.process.options.onContext?.(thread.id);
  }

  private giveTurn(thread: Thread): void {
    const { process, supervisor } = this;
    this.pollInterval = FIRST_POLL;
    process.caller = thread;
    thread.turnStart = monotonic();
    thread.yields = false;
    const isAlone = process.threads.length === 1 && process.timers.size === 0;
    let budget = isAlone ? this.turnAlone : TURN;
    while (budget > 0 && !thread.yields && thread.wait === undefined) {
      this.takeSignals(thread);
      if (process.ending !== undefined || supervisor?.holdsProcess) break;
      const stop = supervisor?.run(thread, budget) ?? thread.cpu.run({ maxInstructions: budget });
      budget -= stop.instructions + STOP_COST;
      if (stop.reason === "svc") {
        systemCall(thread);
      } else {
        const info = signalFor(stop, process.map);
        if (info !== undefined && !supervisor?.intercepts(thread, info, "fault")) force(thread, info);
      }
      if (supervisor?.holdsProcess) break;
    }
    const wasShort = monotonic() - thread.turnStart < TIME_ALONE;
    if (!wasShort) this.turnAlone = Math.max(this.turnAlone >> 1, TURN);
    else if (budget <= 0 && isAlone) this.turnAlone = Math.min(2 * this.turnAlone, LONGEST_TURN);
    thread.spent = thread.clock();
    thread.turnStart = undefined;
  }

  private takeSignals(thread: Thread): void {
    const { process } = this;
    for (let info = process.signals.next(thread); info && !process.ending; info = process.signals.next(thread)) {
      if (this.supervisor?.defers(thread, info)) return;
      process.signals.take(thread, bit(info.signal));
      if (this.supervisor?.intercepts(thread, info, "queue")) return;
      deliver(thread, info);
    }
    if (thread.savedMask === undefined) return;
    [thread.mask, thread.savedMask] = [thread.savedMask, undefined];
    this.takeSignals(thread);
  }

  /** How long until some thread might be able to run. If none ever will, it ends the process. */
  private idleTime(): number {
    const { process } = this;
    if (this.hasProgressed) {
      // A long write to a pipe must also keep up with its reader.
      [this.hasProgressed, this.pollInterval] = [false, FIRST_POLL];
      return 0;
    }
    const waits = process.threads.flatMap(({ wait }) => wait ?? []);
    const now = monotonic();
    const times = [
      ...waits.flatMap(({ deadline }) => (deadline === undefined ? [] : deadline - now)),
      ...[...process.timers].flatMap((timer) => (timer.clock === cpuTime ? [] : timer.remaining)),
    ].map((time) => Number(time) / Number(MILLISECOND));
    const awaits = (what: Outside): boolean => waits.some((wait) => wait.awaits?.() === what);
    const hearsSignals = this.hearsSignals || process.streams.keyboard?.isRaw;
    const expectsSignal = hearsSignals && (awaits("signal") || process.signals.isListening);
    // Under a debugger, a deadlock is left for its user to interrupt and look at.
    if (times.length === 0 && !awaits("input") && !expectsSignal && this.supervisor === undefined) {
      this.switchTo(process.threads[0]);
      const who = waits.length === 1 ? "its only thread waits" : `all ${waits.length} threads wait`;
      process.die(this.current, Signal.KILL, `deadlock: ${who} for something that can never happen`);
    }
    if (awaits("input") || process.streams.keyboard?.isRaw) times.push(this.pollInterval);
    this.pollInterval = Math.min(this.pollInterval * 1.25, SLOWEST_POLL);
    return times.reduce((least, time) => Math.max(Math.min(least, time), 0), LONGEST_SLEEP);
  }
}
