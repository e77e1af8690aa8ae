/**
 * What a tracer tells. Between `resume` and `pause`, control goes from each instruction to the next except where a
 * `Branch` says otherwise, so how often each instruction ran follows exactly, and is the same in every tier.
 */

import type { Listing } from "../listing.js";

/** A branch instruction. An address has one for each word that has been a branch there. */
export interface Branch {
  readonly pc: number;
  readonly word: number;
  readonly kind: "jump" | "call" | "return";
  /** -1 for an indirect branch. */
  readonly target: number;
  /** For the observer's own use. */
  data: unknown;
}

/**
 * What a call or a jump has been seen to do, so that code can do it again without asking. A call pushes a frame that
 * has the arc, and a jump whose `owner` is not 0 gives the top frame the arc. A return to the `returnAddress` of the top
 * frame's arc pops that frame. Code asks about any call at or above the top frame's SP, and any jump above it.
 */
export interface Arc {
  /**
   * When the same branch to the same target takes it: a call, if this is the `context` of the top frame's arc; a jump
   * at the top frame's SP, if this is its `family`; and a jump below that, if this is 0. All three are int32s.
   */
  readonly owner: number;
  readonly context: number;
  readonly family: number;
  /** NaN if the observer is to be asked about every return. */
  readonly returnAddress: number;
  /** For the tracer's own use. */
  record: number;
  /**
   * Told that code has taken it `count` more times by itself.
   *
   * @param instructions the sum of the clock each time that a frame stopped having it, less each time that one started to
   */
  add(count: number, instructions: number): void;
}

/** A shadow of one thread's stack. The tracer brings it up to date before it calls the observer. */
export interface Stack {
  /** How many instructions the thread has retired. */
  clock: number;
  /** The index of the top frame. Frame 0 is always there. */
  depth: number;
  readonly arcs: Arc[];
  /** SP as each callee found it. */
  readonly sps: number[];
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
  /** The guest code in it, as the start and the end of each run of instructions. */
  readonly ranges: ArrayLike<number>;
  /** Whether it is one block, compiled before anything was known of it. */
  readonly baseline: boolean;
  readonly milliseconds: number;
  /** Translates it again, without the counting. */
  list(): Listing;
}

export interface Observer {
  /** Told of code, which is some of `words`, before it runs. It may be told again, and some code never runs. */
  code(pc: number, words: ArrayLike<number>, start: number, length: number): void;
  /** Whether a direct jump goes to `transfer`, as a tail call must. Calls, returns and indirect jumps always do. */
  follows(from: number, to: number): boolean;
  /** Execution starts at `pc`. Returns the stack of the thread that runs. */
  resume(pc: number, sp: number): Stack;
  /** Execution stops before the instruction at `pc`. */
  pause(pc: number, sp: number): void;
  /** Such a branch has retired. Returns its arc, if it would do the same again. */
  transfer(branch: Branch, to: number, sp: number): Arc | undefined;
  /** Any other branch has been taken so many more times; or a return has, each time to pop the top frame. */
  count(branch: Branch, times: number): void;
  /** The instruction at `pc` has left compiled code for the interpreter, or has had it call a helper for one lane. */
  slowPath(pc: number, kind: "exit" | "helper", cause: SlowCause): void;
  compiled(compilation: Compilation): void;
}
