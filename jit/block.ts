import type { Translation } from "../runtime/memory/code-watch.js";
import { lengthOf, type Stretch } from "./interpreter/bytecode.js";
import type { Instruction } from "./interpreter/instruction.js";
import { CAREFREE, type Careful, type Region } from "./regions/region.js";

const MAX_SUCCESSORS = 16;
/** Any hotter, and too little would be known of the branches. */
const MAX_HEATING = 8;

/** How often a branch has gone to one address. */
export class Successor {
  count = 0;
  /** The block there, once it has been looked up. */
  block: GuestBlock | undefined = undefined;
  next: Successor | undefined = undefined;

  constructor(readonly pc: number) {}
}

/** Where a branch has gone. */
export class Successors {
  /** A list of the first few addresses. */
  first: Successor | undefined = undefined;
  total = 0;

  record(pc: number): Successor | undefined {
    this.total++;
    this.first ??= new Successor(pc);
    let successor = this.first;
    for (let known = 1; successor.pc !== pc; known++) {
      if (known === MAX_SUCCESSORS) return undefined;
      successor.next ??= new Successor(pc);
      successor = successor.next;
    }
    successor.count++;
    return successor;
  }

  get all(): Successor[] {
    const all: Successor[] = [];
    for (let each = this.first; each !== undefined; each = each.next) all.push(each);
    return all;
  }
}

const NO_REGIONS: readonly Region[] = [];

type Contents = Pick<GuestBlock, "pc" | "hostStart" | "instructions" | "code" | "successors" | "barrier">;

/** A run of guest instructions in one page, of which only the last can branch, and what running it has shown. */
export class GuestBlock implements Translation {
  // What each execution reads comes first, and does not lead to the instructions, so that it takes few cache lines.
  valid = true;
  readonly pc: number;
  readonly end: number;
  readonly length: number;
  readonly code: Stretch;
  /** Where it goes unless it falls through, and where the bytecode leaves what decides that, or -1 if nothing does. */
  readonly target: number;
  readonly outcome: number;
  readonly isIndirect: boolean;
  /** It is one instruction that compiled code never holds. */
  readonly interpreted: boolean;
  /** Whether execution must come back to the dispatcher before this block. */
  readonly barrier: boolean;
  readonly banks: number = 0;
  /** Shared by all the blocks that end at the same branch. Returns are not recorded. */
  readonly successors: Successors | undefined;
  /** It grows with each execution outside an optimised region, and goes when a region takes this block in. */
  heat = 0;
  /** What each execution adds to `heat`. Code that is slow to interpret is worth compiling sooner. */
  readonly heating: number = 1;
  /** The compiled code that starts here, one for each mode that needed it. */
  regions: readonly Region[] = NO_REGIONS;

  readonly hostStart: number;
  readonly hostEnd: number;
  readonly instructions: readonly Instruction[];
  readonly last: Instruction;
  readonly weight: number = 0;
  /** The regions that were made from this block, or shaped by it. */
  dependents: readonly Region[] = NO_REGIONS;
  /** How many times a region from here has been replaced for its exits. */
  recompilations = 0;
  /** Whether a branch that has been decoded goes back to here. */
  startsLoop = false;
  /** Whether a region from here has been entered so often that the next may copy much more code. */
  isBusy = false;
  /** The slow paths that regions from here take so often that they keep them inline. */
  careful: Careful = CAREFREE;

  private prefixes: GuestBlock[] | undefined = undefined;
  private readonly onInvalidate: (block: GuestBlock) => void;

  constructor(
    { pc, hostStart, instructions, code, successors, barrier }: Contents,
    onInvalidate: (block: GuestBlock) => void,
  ) {
    const last = instructions[instructions.length - 1];
    const { flow } = last;
    this.pc = pc;
    this.length = instructions.length;
    this.end = pc + 4 * this.length;
    this.code = code;
    this.target = "offset" in flow ? this.end - 4 + flow.offset : this.end;
    this.isIndirect = flow.kind === "indirect";
    this.outcome = this.isIndirect || flow.kind === "conditional" ? last.outcome : -1;
    this.interpreted = last.interpreted;
    this.barrier = barrier;
    this.successors = successors;
    this.hostStart = hostStart;
    this.hostEnd = hostStart + 4 * this.length;
    this.instructions = instructions;
    this.last = last;
    this.onInvalidate = onInvalidate;
    let cost = 0;
    for (let index = 0; index < instructions.length; index++) {
      cost += instructions[index].cost;
      this.banks |= instructions[index].banks;
      this.weight += instructions[index].weight;
    }
    this.heating = Math.min(Math.ceil(cost / instructions.length), MAX_HEATING);
  }

  /** The first instructions alone, for a run that must end after them. */
  prefix(count: number): GuestBlock {
    this.prefixes ??= [];
    if (this.prefixes[count] === undefined) {
      const instructions = this.instructions.slice(0, count);
      const code = { ...this.code, end: this.code.start + lengthOf(instructions, count) };
      const { pc, hostStart } = this;
      this.prefixes[count] = new GuestBlock(
        { pc, hostStart, instructions, code, successors: undefined, barrier: false },
        () => {},
      );
    }
    return this.prefixes[count];
  }

  invalidate(): void {
    this.valid = false;
    this.onInvalidate(this);
  }

  regionFor(mode: number): Region | undefined {
    const { regions } = this;
    for (let index = 0; index < regions.length; index++) {
      if ((mode & regions[index].modeMask) === regions[index].mode) return regions[index];
    }
    return undefined;
  }
}
