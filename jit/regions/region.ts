import type { GuestBlock } from "../block.js";
import type { Node } from "../ir/graph.js";
import type { Listing } from "../listing.js";

/** Why compiled code gave up and went back to a checkpoint. */
export type ExitCause = "budget" | "branch" | "float" | "memory";

/** Which slow paths are taken in place, by calling a helper, rather than by leaving the region. */
export type Careful = Readonly<Record<"float" | "memory", boolean>>;

export const CAREFREE: Careful = { float: false, memory: false };

/** One way out of a region. */
export class Exit {
  /** How often it has been taken. Only side exits count. */
  taken = 0;
  /** The block at `pc`, once it has been looked up. */
  next: GuestBlock | undefined = undefined;

  /**
   * @param pc where the guest goes on, or -1 if the code has written the PC itself
   * @param retired instructions that the code has not charged to the budget
   * @param cause undefined for the ordinary end of the region
   * @param replay how many instructions the interpreter must run to get past the cause
   * @param origin the instruction that has the cause
   */
  constructor(
    readonly pc: number,
    readonly retired: number,
    readonly cause: ExitCause | undefined = undefined,
    readonly replay: number = 0,
    readonly origin: number = pc,
  ) {}
}

export function causeOf({ op, operation }: Node): ExitCause {
  return op === "requireBudget" ? "budget" : op === "guard" ? "branch" : operation.control ? "float" : "memory";
}

/** What a region was made from. */
export interface Origin {
  readonly root: GuestBlock;
  /** The blocks whose change makes it wrong, or worth another try. */
  readonly dependencies: ReadonlySet<GuestBlock>;
  /** It holds in the modes where `(mode & modeMask) === this.mode`. */
  readonly mode: number;
  readonly modeMask: number;
  /** Whether it is one block, compiled before anything was known of it. */
  readonly baseline: boolean;
  /** Whether it is a loop with an all-true version, which it would lose as part of a larger region. */
  readonly isVersioned: boolean;
  readonly list: () => Listing;
}

/** Compiled code that starts at one block. */
export abstract class Region implements Origin {
  abstract readonly tier: "js" | "wasm";
  /** How often it has been entered, and how many instructions it has retired. */
  abstract readonly entries: number;
  abstract readonly retired: number;

  readonly root: GuestBlock;
  readonly dependencies: ReadonlySet<GuestBlock>;
  readonly mode: number;
  readonly modeMask: number;
  readonly baseline: boolean;
  readonly isVersioned: boolean;
  readonly list: () => Listing;

  /** @param size a measure of the memory that the code takes */
  constructor(
    origin: Origin,
    readonly exits: readonly Exit[],
    readonly size: number,
  ) {
    this.root = origin.root;
    this.dependencies = origin.dependencies;
    this.mode = origin.mode;
    this.modeMask = origin.modeMask;
    this.baseline = origin.baseline;
    this.isVersioned = origin.isVersioned;
    this.list = origin.list;
  }

  /** Whether it may be entered without asking if it is time for better code. */
  get isSettled(): boolean {
    return !this.baseline;
  }

  /** Called once it will never run again. */
  release(): void {}
}

/** Runs within `budget` instructions, leaves the rest at `Offset.BUDGET`, and returns an index into `exits`. */
export type Run = (budget: number) => number;

export class ScriptRegion extends Region {
  readonly tier = "js";
  entries = 0;
  retired = 0;
  /** How many instructions it retires before it is worth compiling to WebAssembly. */
  promotion = Number.POSITIVE_INFINITY;

  constructor(
    origin: Origin,
    { exits, size }: Pick<Region, "exits" | "size">,
    readonly run: Run,
  ) {
    super(origin, exits, size);
  }

  override get isSettled(): boolean {
    return !this.baseline && this.retired < this.promotion;
  }
}
