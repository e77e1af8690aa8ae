/** The interface that the interpreter and both back ends stand behind. */

import type { Addressing } from "../../runtime/memory/page-table.js";
import type { Flow } from "../a64/lifter.js";
import type { Graph } from "../ir/graph.js";

/** Something that runs guest instructions. */
export interface Code {
  /**
   * Runs at most `budget` instructions from the PC, and leaves the PC at the next. What is left of the budget is then at
   * `Offset.BUDGET`, even if an instruction has thrown its fault.
   */
  run(budget: number): Interruption | undefined;
}

/** Why code has ended, where that is more than reaching the end of itself or of the budget. */
export type Interruption = SideExit | Stop | typeof DISTURBANCE;

/** A call-out has had compiled code leave. That code, and its block, may be gone. */
export const DISTURBANCE = { kind: "disturbance" } as const;

/** An instruction that ends the run. */
export interface Stop {
  readonly kind: "stop";
  readonly word: number;
  readonly flow: Flow;
}

/** Compiled code has met something that it was built without, and has gone back to a checkpoint. */
export interface SideExit {
  readonly kind: "side exit";
  readonly code: Compiled;
  readonly exit: Exit;
  /** How often this has happened. */
  taken: number;
}

export type ExitCause = "budget" | "branch" | "float" | "memory" | "control";

/** One way out of compiled code. */
export interface Exit {
  /** Where the guest goes on, or -1 if the code has written the PC itself. */
  readonly pc: number;
  /** Instructions that the code has not charged to the budget. */
  readonly retired: number;
  /** Undefined for the ordinary end of the code, and where a call-out has had it leave. */
  readonly cause: ExitCause | undefined;
  /** How many instructions the interpreter must run to get past the cause. */
  readonly replay: number;
  /** The address of the instruction that has the cause. */
  readonly origin: number;
}

/** Where compiled code is entered. It is right in the modes where `(mode & modeMask) === this.mode`. */
export interface Entrance {
  readonly pc: number;
  readonly mode: number;
  readonly modeMask: number;
  /** In system mode, the host offset of a word that is 0 while its pages are not known to be mapped. Otherwise 0. */
  readonly lease: number;
}

export interface Compiled extends Code {
  readonly tier: "js" | "wasm";
  /** A measure of the memory that it takes. */
  readonly size: number;
  /** How often it has been entered, and how many instructions it has retired. */
  readonly entries: number;
  readonly retired: number;
  /** Lets control pass straight between this and the other linked code of its back end. Until then it runs alone. */
  link(entrance: Entrance): void;
  /** Undoes `link`, if that was done. */
  unlink(): void;
  /** Called once it will never run again. */
  release(): void;
}

/** The two kinds of slow path. */
export interface SlowPaths {
  readonly float: boolean;
  readonly memory: boolean;
  /** Whether accesses go on sharing their look-ups, though one of those may then fail where no access would. */
  readonly sharesLookUps?: boolean;
}

export const NO_SLOW_PATHS: SlowPaths = { float: false, memory: false };

/** What code is specialised on, besides its IR. */
export interface Options {
  /** Whether FPSR.IXC is known to be set. */
  readonly inexactIsSet: boolean;
  /** The slow paths that are taken in place, by calling a helper, rather than by a side exit. */
  readonly inlinedSlowPaths: SlowPaths;
  readonly addressing: Addressing;
  /** The host offset of the workspace, which holds the page table. */
  readonly workspace: number;
  /** For virtual addressing, that of the TLB's table for the code's exception level. Otherwise 0. */
  readonly tlb: number;
  /** Whether short code matters more than fast code, as it does for what may run only once. */
  readonly isBrief: boolean;
  /** Whether the core is traced, so that each special value must be seen by a helper. */
  readonly isTraced?: boolean;
}

/** A back end, as one core has it. */
export interface Target {
  /** Undefined for optimised IR that it cannot compile well. The graph is not changed. */
  compile(graph: Graph, options: Options): Compiled | undefined;
}
