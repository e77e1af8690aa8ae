import type { Translation } from "../runtime/memory/code-watch.js";
import type { Instruction } from "./interpreter/instruction.js";
import type { Region } from "./regions/region.js";

/** How often a branch has gone to each address. */
export type Successors = Map<number, number>;

const MAX_SUCCESSORS = 16;

/** A run of guest instructions in one page, of which only the last can branch, and what running it has shown. */
export class GuestBlock implements Translation {
  valid = true;
  readonly end: number;
  readonly hostEnd: number;
  readonly last: Instruction;
  readonly banks: number;
  readonly weight: number;

  /** Executions outside an optimised region, since one was last compiled from here. */
  heat = 0;
  /** The compiled code that starts here, one for each mode that needed it. */
  readonly regions: Region[] = [];
  /** The regions that were made from this block, or shaped by it. */
  readonly dependents: Set<Region> = new Set();
  /** How many times a region from here has been replaced for its exits. */
  recompilations = 0;
  /** The slow paths that regions from here take so often that they keep them inline. */
  readonly careful = { float: false, memory: false };

  private prefixes: GuestBlock[] | undefined = undefined;

  /**
   * @param successors shared by all the blocks that end at the same branch
   * @param barrier whether execution must come back to the dispatcher before this block
   */
  constructor(
    readonly pc: number,
    readonly hostStart: number,
    readonly instructions: readonly Instruction[],
    readonly successors: Successors,
    readonly barrier: boolean,
    private readonly onInvalidate: (block: GuestBlock) => void,
  ) {
    this.end = pc + 4 * instructions.length;
    this.hostEnd = hostStart + 4 * instructions.length;
    this.last = instructions[instructions.length - 1];
    this.banks = instructions.reduce((banks, instruction) => banks | instruction.banks, 0);
    this.weight = instructions.reduce((weight, instruction) => weight + instruction.weight, 0);
  }

  /** The first instructions alone, for a run that must end after them. */
  prefix(count: number): GuestBlock {
    this.prefixes ??= [];
    this.prefixes[count] ??= new GuestBlock(
      this.pc,
      this.hostStart,
      this.instructions.slice(0, count),
      new Map(),
      false,
      () => {},
    );
    return this.prefixes[count];
  }

  invalidate(): void {
    this.valid = false;
    this.onInvalidate(this);
  }

  recordSuccessor(pc: number): void {
    const count = this.successors.get(pc);
    if (count !== undefined || this.successors.size < MAX_SUCCESSORS) this.successors.set(pc, (count ?? 0) + 1);
  }

  regionFor(mode: number): Region | undefined {
    const { regions } = this;
    for (let index = 0; index < regions.length; index++) {
      if ((mode & regions[index].modeMask) === regions[index].mode) return regions[index];
    }
    return undefined;
  }
}
