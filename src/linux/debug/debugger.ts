/** Joins the first process to GDB's stub: it is the stub's target, and the scheduler's supervisor. */

import { GdbStub, type GdbTarget } from "../../gdb/index.js";
import type { Cpu, Stop } from "../../index.js";
import { Signal } from "../abi.js";
import type { Ending } from "../options.js";
import type { Process, Thread } from "../process/process.js";
import { force } from "../process/signal-frame.js";
import type { Scheduler } from "../run/scheduler.js";
import type { Supervisor } from "../run/supervisor.js";
import { type SignalInfo, sentBy } from "../signals/signals.js";
import type { Wait } from "../wait.js";
import { describeProcess, peek, poke } from "./access.js";
import { fromGdbSignal, toGdbSignal } from "./signal-numbers.js";

/** Nothing can hold up SIGKILL, and the C library's threads use the other two among themselves. */
const UNREPORTED: readonly number[] = [Signal.KILL, 32, 33];

export class Debugger implements Supervisor {
  readonly stub: GdbStub;
  private readonly guest: Process;
  /** The signal that each thread has stopped for, until GDB says whether it is to take it. */
  private readonly held = new Map<Thread, { info: SignalInfo; origin: "fault" | "queue" }>();
  /** The signals that GDB has sent on, and need not hear of again. */
  private readonly approved = new WeakSet<SignalInfo>();
  /** Where the threads that GDB has looked at were, in the system calls that they were blocked in. */
  private readonly blocked = new Map<Wait, { thread: Thread; pc: bigint; sp: bigint }>();

  /** @param write sends bytes to GDB */
  constructor(
    private readonly scheduler: Scheduler,
    write: (bytes: Uint8Array) => void,
  ) {
    const guest = scheduler.run.kernel.first;
    this.guest = guest;
    const target: GdbTarget = {
      threads: () => guest.threads,
      select: (id) => this.select(id),
      read: (address, size) => peek(guest, address, size),
      write: (address, bytes) => poke(guest, address, bytes),
      resume: (signals) => this.resume(signals),
      kill: () => guest.die(scheduler.current, Signal.KILL, "GDB asked for it"),
      process: describeProcess(guest),
    };
    this.stub = new GdbStub(target, write);
    scheduler.supervisor = this;
  }

  get holdsProcess(): boolean {
    return this.stub.isStopped && this.guest.ending === undefined;
  }

  mayRun(thread: Thread): boolean {
    return this.stub.mayRun(thread.id);
  }

  run(thread: Thread, maxInstructions: number): Stop {
    const { id, cpu, process } = thread;
    return process === this.guest ? this.stub.run(id, cpu, maxInstructions) : this.stub.runUnseen(cpu, maxInstructions);
  }

  /** A call such as `sigsuspend` has unblocked the signal only until it returns, so then it cannot wait. */
  defers(thread: Thread, info: SignalInfo): boolean {
    const canWait = thread.savedMask === undefined && info.signal !== Signal.KILL && !this.approved.has(info);
    return canWait && this.stub.defersInterrupts(thread.id);
  }

  intercepts(thread: Thread, info: SignalInfo, origin: "fault" | "queue"): boolean {
    const signal = toGdbSignal(info.signal);
    if (this.approved.delete(info) || UNREPORTED.includes(info.signal) || this.stub.passes(thread.id, signal))
      return false;
    this.held.set(thread, { info, origin });
    this.stub.stop(thread.id, signal);
    return true;
  }

  reportEnd({ status, signal }: Ending): void {
    if (signal === undefined) this.stub.exited(status);
    else this.stub.died(toGdbSignal(signal));
  }

  private select(id: number): Cpu {
    const thread = this.guest.threads.find((each) => each.id === id) as Thread;
    this.scheduler.switchTo(thread);
    const { wait, cpu } = thread;
    if (wait !== undefined && !this.blocked.has(wait)) this.blocked.set(wait, { thread, pc: cpu.pc, sp: cpu.sp });
    return cpu;
  }

  private resume(signals: ReadonlyMap<number, number>): void {
    this.settleWaits();
    for (const thread of this.guest.threads) {
      const signal = fromGdbSignal(signals.get(thread.id) ?? 0);
      if (signal !== undefined) this.send(thread, signal);
    }
    if (!this.stub.isAttached) this.scheduler.supervisor = undefined;
  }

  /** GDB moves a thread to call a function. Its system call is then set aside, until the thread is put back. */
  private settleWaits(): void {
    for (const [wait, { thread, pc, sp }] of this.blocked) {
      this.scheduler.switchTo(thread);
      if (thread.cpu.pc === pc && thread.cpu.sp === sp) {
        thread.wait = wait;
        this.blocked.delete(wait);
      } else if (thread.wait === wait) {
        thread.wait = undefined;
      }
    }
  }

  /** A signal that was held keeps what it said of its cause. */
  private send(thread: Thread, signal: number): void {
    const held = this.held.get(thread);
    const { info, origin } = held?.info.signal === signal ? held : { info: sentBy(0, signal), origin: "queue" };
    this.held.delete(thread);
    if (origin === "fault") {
      this.scheduler.switchTo(thread);
      force(thread, info);
    } else {
      this.approved.add(info);
      this.guest.signals.send(info, thread);
    }
  }
}
