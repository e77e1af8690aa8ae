/**
 * What a tracer tells. Between `resume` and `pause`, control goes from each instruction to the next except where a
 * `Branch` says otherwise, so how often each instruction ran follows exactly, and is the same in every tier.
 */

import type { Listing } from "../listing.js";

/** A branch instruction. An address has one for each word that has been a branch there. */
export class Branch {
  /** How often it has been taken, unless it is `ordered`. It is up to date after `Tracer.flush`. */
  taken = 0;
  /** For the observer's own use. */
  data: unknown = undefined;

  /**
   * @param target -1 for an indirect branch
   * @param ordered whether each time that it is taken goes to `Observer.transfer`, rather than into `taken`
   */
  constructor(
    readonly pc: number,
    readonly kind: "jump" | "call" | "return",
    readonly target: number,
    readonly ordered: boolean,
  ) {}

  get isIndirect(): boolean {
    return this.target === -1;
  }
}

export type SlowCause =
  | "NaN"
  | "denormal"
  | "infinity"
  | "rounding"
  | "no fast path"
  | "device or hook"
  | "fault or trap"
  | "slow page"
  | "cold branch"
  | "FPCR write"
  | "FPSR write"
  | "system call"
  | "timer read";

export interface Compilation {
  readonly tier: "js" | "wasm";
  /** Where the code is entered. */
  readonly start: number;
  /** The guest code in it, as `[start, end)`. */
  readonly ranges: readonly (readonly [start: number, end: number])[];
  /** Whether it is one block, compiled before anything was known of it. */
  readonly baseline: boolean;
  readonly milliseconds: number;
  /** Translates it again, without the counting. */
  list(): Listing;
}

export interface Observer {
  /** Told of code before it runs, and again if it is decoded again. Runs of it may overlap, and some never run. */
  code(pc: number, words: ArrayLike<number>): void;
  /** Whether a direct jump is to be `ordered`, as a tail call must be. Calls and indirect branches always are. */
  orders(from: number, to: number): boolean;
  /** Execution starts at `pc`. */
  resume(pc: number, sp: number): void;
  /** Execution stops before the instruction at `pc`. `elapsed` is how many have retired since the last of these calls. */
  pause(pc: number, elapsed: number): void;
  /** An `ordered` branch has retired, and `elapsed` includes it. */
  transfer(branch: Branch, to: number, elapsed: number, sp: number): void;
  /** The instruction at `pc` has left compiled code for the interpreter, or has had it call a helper for one lane. */
  slowPath(pc: number, kind: "exit" | "helper", cause: SlowCause): void;
  compiled(compilation: Compilation): void;
}
