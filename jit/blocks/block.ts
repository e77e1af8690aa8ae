import type { Summary } from "./instruction.js";

/** How often a branch has gone to one address. */
export interface Successor {
  readonly pc: number;
  count: number;
}

/**
 * A run of guest instructions in one page, of which only the last can branch, and what running it has shown. It is a
 * copy of a record (see `records.ts`), made when a region is chosen.
 */
export interface GuestBlock extends Summary {
  readonly pc: number;
  readonly end: number;
  readonly words: readonly number[];
  /** How far its branch goes, if that is a direct or a conditional one. */
  readonly offset: number;
  /** Whether execution must come back to the dispatcher before this block. */
  readonly isBarrier: boolean;
  readonly isUncompilable: boolean;
  /** The number of the site whose hooks are called ahead of it, if it has any. */
  readonly site: number | undefined;
  /** Whether it is one instruction, which the embedder carries out. */
  readonly isServed: boolean;
  /** Whether a branch that has been decoded goes back to here. */
  readonly startsLoop: boolean;
  /** Where its branch has gone, from any block that ends with it. Returns are not counted. */
  readonly successors: readonly Successor[];
  /** How often its branch has run. For an indirect one, the counts of `successors` can add up to less. */
  readonly executions: number;
}
