import { describe, toBytes, toFunction } from "../arguments.js";
import type { Cpu, RunOptions, Stop } from "../index.js";
import { Session } from "./session.js";
import type { GdbTarget } from "./target.js";

/**
 * GDB's end of one connection, for an embedder that has its own loop. The guest starts out stopped. The embedder runs
 * only the threads that `mayRun`, through `run`, and calls `receive` between runs.
 */
export class GdbStub {
  readonly #session: Session;

  /** @param write sends bytes to GDB */
  constructor(target: GdbTarget, write: (bytes: Uint8Array) => void) {
    if (typeof target !== "object" || target === null)
      throw new TypeError(`target must be an object, not ${describe(target)}`);
    for (const name of ["threads", "select", "read", "write"] as const) toFunction(`target.${name}`, target[name]);
    this.#session = new Session(target, toFunction("write", write));
  }

  /** False once GDB has detached or killed the guest, or the guest has ended. */
  get isAttached(): boolean {
    return this.#session.isOpen;
  }

  /** Whether GDB is holding all the threads. */
  get isStopped(): boolean {
    return this.isAttached && this.#session.execution.halt !== undefined;
  }

  /** Takes bytes from GDB, cut up in any way. */
  receive(bytes: Uint8Array): void {
    if (this.isAttached) this.#session.link.receive(toBytes("bytes", bytes));
  }

  /** For when the connection is lost. It removes the hooks, and lets the guest run on. */
  detach(): void {
    this.#session.detach();
  }

  mayRun(thread: number): boolean {
    return !this.isAttached || this.#session.execution.mayRun(thread);
  }

  /**
   * Stands in for `cpu.run`. It reports breakpoints, watchpoints and the ends of steps to GDB, and the stop is then
   * "halted" or "limit". Any other stop is the embedder's to deal with, or to pass to `stop`.
   *
   * @param limits the options of `cpu.run`, or just its `maxInstructions`
   */
  run(thread: number, cpu: Cpu, limits: number | RunOptions): Stop {
    const options = typeof limits === "object" ? limits : { maxInstructions: limits };
    return this.isAttached ? this.#session.execution.run(thread, cpu, options) : cpu.run(options);
  }

  /** Stands in for `cpu.run` for code that GDB is not debugging, such as another process's. No trap stops it. */
  runUnseen(cpu: Cpu, maxInstructions: number): Stop {
    return this.#session.execution.traps.runPast(cpu, maxInstructions);
  }

  /** Whether GDB wants a thread to take a signal without stopping. Signals go by GDB's numbers. */
  passes(thread: number, signal: number): boolean {
    return !this.isAttached || this.#session.execution.passes(thread, signal);
  }

  /**
   * Whether a thread is early in a step, so that its interrupts should wait. A timer is always due by the time that
   * GDB answers, and the thread would otherwise never get past a breakpoint.
   */
  defersInterrupts(thread: number): boolean {
    return this.isAttached && this.#session.execution.defersInterrupts(thread);
  }

  /** Stops all the threads, and tells GDB that one has got a signal. */
  stop(thread: number, signal: number): void {
    if (this.isAttached) this.#session.execution.stop(thread, signal);
  }

  /** Tells GDB that the guest has exited. */
  exited(status: number): void {
    this.#session.reportEnd("W", status);
  }

  /** Tells GDB that a signal has killed the guest. */
  died(signal: number): void {
    this.#session.reportEnd("X", signal);
  }
}
