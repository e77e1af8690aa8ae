import type { GuestBlock } from "../block.js";
import type { Listing } from "../listing.js";

/** Why compiled code gave up and went back to a checkpoint. */
export type ExitCause = "budget" | "branch" | "float" | "memory";

/** Which slow paths are taken in place, by calling a helper, rather than by leaving the region. */
export type Careful = Readonly<Record<"float" | "memory", boolean>>;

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

/** What a back end makes of a graph. */
export interface Compiled {
  /** Runs within `budget` instructions, leaves the rest at `Offset.BUDGET`, and returns an index into `exits`. */
  readonly run: (budget: number) => number;
  readonly exits: readonly Exit[];
  /** A measure of the memory that the code takes. */
  readonly size: number;
}

/** Compiled code that starts at one block, and holds in the modes where `(mode & modeMask) === this.mode`. */
export class Region {
  readonly run: Compiled["run"];
  readonly exits: readonly Exit[];
  readonly size: number;
  entries = 0;
  retired = 0;

  /** @param baseline whether it is one block, compiled before anything was known of it */
  constructor(
    readonly root: GuestBlock,
    readonly dependencies: ReadonlySet<GuestBlock>,
    readonly mode: number,
    readonly modeMask: number,
    readonly baseline: boolean,
    { run, exits, size }: Compiled,
    readonly list: () => Listing,
  ) {
    this.run = run;
    this.exits = exits;
    this.size = size;
  }
}
