import type { Cpu } from "../../index.js";
import { Errno, errnoOf, fail, Signal, unlessFailed } from "../abi.js";
import { systemCall } from "../calls/index.js";
import { cpuTimes, isWallClock, MILLISECOND, monotonic } from "../clocks.js";
import type { Kernel, Process, Thread } from "../process/process.js";
import { deliver, force } from "../process/signal-frame.js";
import { signalFor } from "../signals/faults.js";
import { bit, SA, SIG_DFL } from "../signals/signals.js";
import type { Outside, Result, Wait } from "../wait.js";
import type { Run } from "./run.js";
import type { Supervisor } from "./supervisor.js";

/** Turns are counted in instructions, so that threads interleave alike on every run and in every tier. */
const TURN = 100_000;
/** A process's threads have so many instructions before another process runs, since that may mean swapping pages. */
const SLICE = 4_000_000;
/** A thread that is alone gets longer turns, of about this many nanoseconds, since ending one is slow in compiled code. */
const [TIME_ALONE, LONGEST_TURN] = [10_000_000n, 50_000_000];
/** What a stop counts as. */
const STOP_COST = 500;
/** Node cannot wait for a descriptor without its event loop, so input is polled: in milliseconds, less and less often. */
const [FIRST_POLL, SLOWEST_POLL] = [0.02, 10];
const LONGEST_SLEEP = 3_600_000;

const RESTART = Symbol("restart");

/** Gives each thread of each process its turn on the one host thread. */
export class Scheduler {
  /** The thread whose registers are in its `Cpu`. */
  current: Thread;
  supervisor: Supervisor | undefined = undefined;
  private readonly kernel: Kernel;
  /** What is left of the current process's slice. */
  private slice = SLICE;
  private turnAlone = TURN;
  private pollInterval = FIRST_POLL;
  /** Whether a wait has done part of its work since the guest was last idle, which may have freed another. */
  private hasProgressed = false;

  /** @param hearsSignals whether signals can come from outside */
  constructor(
    readonly run: Run,
    private readonly hearsSignals: boolean,
  ) {
    this.kernel = run.kernel;
    this.current = run.kernel.first.leader;
    this.current.process.account.start([0n, 0n]);
  }

  /** Runs the guest to its end. Between turns it yields how many milliseconds there is nothing to do for. */
  *turns(): Generator<number, void> {
    const { living, dying, system } = this.kernel;
    system.options.onContext?.(this.current.id);
    while (living.size > 0) {
      if (this.supervisor?.holdsProcess) {
        yield LONGEST_SLEEP;
        continue;
      }
      for (const timer of system.timers) timer.check();
      if (system.streams.keyboard?.isRaw) system.streams.keyboard.listen();
      const thread = this.choose();
      if (thread !== undefined) this.giveTurn(thread);
      const idle = thread === undefined && dying.length === 0 ? this.idleTime() : 0;
      const hasDead = dying.length > 0;
      if (hasDead) this.run.buryDead();
      if (living.size > 0) yield hasDead ? 0 : idle;
    }
  }

  /** Makes the next thread that can run the current one. */
  private choose(): Thread | undefined {
    const { living } = this.kernel;
    const { process } = this.current;
    const keepsSlice = this.slice > 0 && living.has(process);
    const next = keepsSlice ? this.chooseIn(process) : undefined;
    if (next !== undefined) return next;
    this.slice = SLICE;
    if (living.delete(process)) living.add(process);
    for (const other of living) {
      const thread = other === process && keepsSlice ? undefined : this.chooseIn(other);
      if (thread !== undefined) return thread;
    }
    return undefined;
  }

  private chooseIn(process: Process): Thread | undefined {
    const { threads, latestId } = process;
    if (process.ending !== undefined) return undefined;
    const first = Math.max(
      threads.findIndex(({ id }) => id > latestId),
      0,
    );
    for (let step = 0; step < threads.length && !process.isStopped; step++) {
      const thread = threads[(first + step) % threads.length];
      if (this.supervisorOf(thread)?.mayRun(thread) === false) continue;
      const { wait } = thread;
      const outcome = wait && this.outcome(thread, wait);
      if (wait !== undefined && outcome === undefined) continue;
      if (process.map.pages.isCrowded) this.giveRoom(process);
      this.switchTo(thread);
      if (outcome === undefined) return thread;
      thread.wait = undefined;
      wait?.ended?.();
      this.kernel.system.tracer?.returned(thread, outcome === RESTART ? undefined : outcome);
      if (outcome === RESTART) thread.cpu.pc -= 4n;
      else thread.cpu.setX(0, outcome);
      return thread;
    }
    return undefined;
  }

  /** Moves a process that keeps changing places with another to a memory of its own. */
  private giveRoom({ image }: Process): void {
    const processors = this.kernel.system.programs.spare(image.processors);
    image.map.pages.relocate(processors?.stage);
    if (processors === undefined) return;
    image.processors = processors;
    processors.announce();
    for (const thread of this.kernel.threads)
      if (thread.process.image === image) this.moveThread(thread, processors.withLengths(thread.cpu));
  }

  private moveThread(thread: Thread, cpu: Cpu): void {
    if (thread === this.current) cpu.restoreContext(thread.cpu.saveContext());
    thread.cpu = cpu;
  }

  private supervisorOf({ process }: Thread): Supervisor | undefined {
    return process === this.kernel.first ? this.supervisor : undefined;
  }

  /** How a wait ends, if it ends now. */
  private outcome(thread: Thread, wait: Wait): Result | typeof RESTART | undefined {
    const { signals } = thread.process;
    try {
      this.kernel.caller = thread;
      const before = wait.progress?.();
      const result = wait.attempt();
      if (result !== undefined) return result;
      this.hasProgressed ||= wait.progress?.() !== before;
      if (wait.deadline !== undefined && monotonic() >= wait.deadline) return wait.expired?.() ?? 0;
      const info = signals.next(thread);
      // A signal that the wait has unblocked may have stopped the process, which its parent can be waiting for.
      this.hasProgressed ||= thread.process.isStopped;
      if (info === undefined) return undefined;
      const { handler, flags } = signals.action(info.signal);
      if (wait.defersHandlers && !signals.isDoomed(thread)) return undefined;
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
    if (thread.process !== this.current.process) {
      const now = cpuTimes();
      this.current.process.account.stop(now);
      thread.process.account.start(now);
    }
    this.current = thread;
    this.kernel.system.options.onContext?.(thread.id);
  }

  private giveTurn(thread: Thread): void {
    const { process } = thread;
    const { kernel } = this;
    const supervisor = this.supervisorOf(thread);
    this.pollInterval = FIRST_POLL;
    kernel.caller = thread;
    process.latestId = thread.id;
    thread.turnStart = monotonic();
    thread.yields = false;
    const isAlone = process.threads.length === 1 && kernel.system.timers.size === 0;
    const turn = isAlone ? Math.min(this.turnAlone, kernel.living.size > 1 ? this.slice : LONGEST_TURN) : TURN;
    let budget = turn;
    while (budget > 0 && !thread.yields && thread.wait === undefined) {
      if (!unlessFailed(() => process.map.pages.occupy())) process.die(thread, Signal.KILL, "out of memory");
      this.takeSignals(thread);
      if (process.ending !== undefined || process.isStopped || supervisor?.holdsProcess) break;
      const stop = this.supervisor?.run(thread, budget) ?? thread.cpu.run({ maxInstructions: budget });
      budget -= stop.instructions + STOP_COST;
      if (stop.reason === "svc") {
        systemCall(thread);
      } else {
        const info = signalFor(stop, process.map, thread.cpu);
        if (info !== undefined && !supervisor?.intercepts(thread, info, "fault")) force(thread, info);
      }
      if (supervisor?.holdsProcess) break;
    }
    this.slice = thread.yields ? 0 : this.slice - (turn - budget);
    const wasShort = monotonic() - thread.turnStart < TIME_ALONE;
    if (!wasShort) this.turnAlone = Math.max(this.turnAlone >> 1, TURN);
    else if (budget <= 0 && isAlone) this.turnAlone = Math.min(2 * this.turnAlone, LONGEST_TURN);
    thread.spent = thread.clock();
    thread.turnStart = undefined;
  }

  private takeSignals(thread: Thread): void {
    const { process } = thread;
    const supervisor = this.supervisorOf(thread);
    for (let info = process.signals.next(thread); info && !process.ending; info = process.signals.next(thread)) {
      if (supervisor?.defers(thread, info)) return;
      process.signals.take(thread, bit(info.signal));
      if (supervisor?.intercepts(thread, info, "queue")) return;
      deliver(thread, info);
    }
    if (thread.savedMask === undefined) return;
    [thread.mask, thread.savedMask] = [thread.savedMask, undefined];
    this.takeSignals(thread);
  }

  /** How long until some thread might be able to run. If none ever will, it ends the guest. */
  private idleTime(): number {
    const { first, living, threads, system } = this.kernel;
    const isRaw = system.streams.keyboard?.isRaw;
    if (this.hasProgressed) {
      // A long write to a pipe must also keep up with its reader.
      [this.hasProgressed, this.pollInterval] = [false, FIRST_POLL];
      return 0;
    }
    const waits = threads.flatMap(({ wait, process }) => (process.isStopped ? [] : (wait ?? [])));
    const now = monotonic();
    const times = [
      ...waits.flatMap(({ deadline }) => (deadline === undefined ? [] : deadline - now)),
      ...[...system.timers].flatMap((timer) => (isWallClock(timer.clock) ? timer.remaining : [])),
    ].map((time) => Number(time) / Number(MILLISECOND));
    const awaits = (what: Outside): boolean => waits.some((wait) => wait.awaits?.() === what);
    // Once the first process has ended, all that a signal from outside could ask of the others is to end.
    const hearsSignals = (this.hearsSignals || isRaw) && first.ending === undefined;
    const expectsSignal = hearsSignals && (awaits("signal") || [...living].some(({ signals }) => signals.isListening));
    // Under a debugger, a deadlock is left for its user to interrupt and look at.
    const isWatched = this.supervisor !== undefined && first.ending === undefined;
    const hasAlarm = times.length > (system.timers.has(this.run.graceTimer) ? 1 : 0);
    if (!hasAlarm && !awaits("input") && !expectsSignal && !isWatched) this.endDeadlock(threads.length);
    if (awaits("input") || isRaw) times.push(this.pollInterval);
    this.pollInterval = Math.min(this.pollInterval * 1.25, SLOWEST_POLL);
    return times.reduce((least, time) => Math.max(Math.min(least, time), 0), LONGEST_SLEEP);
  }

  private endDeadlock(threads: number): void {
    const { first, living } = this.kernel;
    if (first.ending === undefined) {
      const among = living.size > 1 ? ` of ${living.size} processes` : "";
      const who = threads === 1 ? "its only thread waits" : `all ${threads} threads${among} wait`;
      this.switchTo(first.threads[0]);
      first.die(this.current, Signal.KILL, `deadlock: ${who} for something that can never happen`);
    }
    this.run.killAll();
  }
}
