/** Which threads GDB has let run, and how far. All of them stop when one does. */

import type { Cpu, RunOptions, Stop } from "../index.js";
import { GdbSignal } from "./signals.js";
import type { GdbTarget } from "./target.js";
import { Traps } from "./traps.js";

/** What GDB asks of a thread. */
export interface Action {
  /** Undefined for every thread that no earlier action names. */
  readonly thread: number | undefined;
  /** Zero for none. */
  readonly signal: number;
  /** For a step: it goes on while the PC is in this range, which may be empty. */
  readonly range?: readonly [start: bigint, end: bigint];
}

interface Step {
  readonly range: readonly [start: bigint, end: bigint];
  readonly from: bigint;
  retired: number;
}

export interface Halt {
  readonly thread: number | undefined;
  readonly signal: number;
  /** Further fields of the stop reply. */
  readonly reason: string;
}

/** So many instructions of a step run without interrupts. A longer one may be a loop that waits for an interrupt. */
const UNDISTURBED = 10_000;

/** A signal's handler moves the PC before anything retires, and a branch to itself retires without moving it. */
function isOver({ range: [start, end], from, retired }: Step, pc: bigint): boolean {
  return (retired > 0 || pc !== from) && (pc < start || pc >= end);
}

export class Execution {
  readonly traps: Traps = new Traps();
  /** Why the guest is stopped; undefined while it runs. */
  halt: Halt | undefined = { thread: undefined, signal: GdbSignal.TRAP, reason: "" };
  /** The signals that GDB does not want to hear of. */
  passed: ReadonlySet<number> = new Set();
  private actions: readonly Action[] = [];
  private readonly steps = new Map<number, Step>();
  private latestThread: number | undefined = undefined;

  constructor(
    private readonly target: GdbTarget,
    private readonly onHalt: (halt: Halt) => void,
  ) {}

  resume(actions: readonly Action[]): void {
    const signals = new Map<number, number>();
    this.actions = actions;
    this.steps.clear();
    for (const { id } of this.target.threads()) {
      const { signal, range } = this.actionFor(id) ?? {};
      if (signal) signals.set(id, signal);
      if (range) this.steps.set(id, { range, from: this.target.select(id).pc, retired: 0 });
    }
    this.halt = undefined;
    this.target.resume?.(signals);
  }

  mayRun(thread: number): boolean {
    return this.halt === undefined && this.actionFor(thread) !== undefined;
  }

  /** A step must not wander into a handler unannounced, so GDB hears of every signal during one. */
  passes(thread: number, signal: number): boolean {
    return this.passed.has(signal) && !this.steps.has(thread);
  }

  defersInterrupts(thread: number): boolean {
    return (this.steps.get(thread)?.retired ?? UNDISTURBED) < UNDISTURBED;
  }

  stop(thread: number | undefined, signal: number, reason: string = ""): void {
    if (this.halt !== undefined) return;
    this.halt = { thread, signal, reason };
    this.onHalt(this.halt);
  }

  interrupt(): void {
    this.stop(this.latestThread, GdbSignal.INT);
  }

  /** A step that ends in a call or a fault is over only when the embedder has dealt with that, and runs it again. */
  run(thread: number, cpu: Cpu, options: RunOptions): Stop {
    const step = this.steps.get(thread);
    if (step !== undefined && isOver(step, cpu.pc)) this.stop(thread, GdbSignal.TRAP);
    if (!this.mayRun(thread)) return { reason: "halted", pc: cpu.pc, instructions: 0 };
    this.latestThread = thread;
    const isCutShort = step !== undefined && Number(options.maxInstructions) !== 0;
    const stop = this.traps.run(cpu, isCutShort ? { ...options, maxInstructions: 1 } : options);
    if (this.traps.hit !== undefined) this.stop(thread, GdbSignal.TRAP, this.traps.hit.reason);
    if (step === undefined) return stop;
    step.retired += stop.instructions;
    if (stop.reason === "limit" && isOver(step, stop.pc)) this.stop(thread, GdbSignal.TRAP);
    return stop;
  }

  private actionFor(id: number): Action | undefined {
    return this.actions.find(({ thread }) => thread === undefined || thread === id);
  }
}
