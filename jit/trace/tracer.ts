/** Collects the branches that a core takes, from the interpreter and from compiled code, for an observer. */

import type { Core } from "../../runtime/core.js";
import { Sighting, sightings } from "../../runtime/float/sightings.js";
import { Area } from "../../runtime/memory/layout.js";
import { Offset } from "../../runtime/registers.js";
import type { Flow } from "../a64/lifter.js";
import type { GuestBlock } from "../block.js";
import type { Exit, Region } from "../regions/region.js";
import { Branch, type Observer, type SlowCause } from "./observer.js";

/** The fields of an event, which compiled code appends at the offset that `EVENT_CURSOR` holds. */
export enum Event {
  BRANCH = 0,
  BUDGET = 4,
  TARGET = 8,
  SP = 16,
  SIZE = 24,
}
export const EVENT_CURSOR: number = Area.EVENTS;
const FIRST_EVENT = Area.EVENTS + 8;

/** How many instructions compiled code may run at once, if each is to have room for an event. */
export const TRACED_SLICE: number = Math.floor((Area.GUEST - FIRST_EVENT) / Event.SIZE);

const MAX_COUNTERS = (Area.EVENTS - Area.COUNTERS) / 4;
/** A counter has 32 bits, so it is emptied after this many instructions at most. */
const FLUSH_INTERVAL = 2 ** 30;

/** The branch that each counter of a memory belongs to. Cores that share the memory share the counters. */
const counted = new WeakMap<object, (Branch | undefined)[]>();

function addressAt(words: Int32Array, index: number): number {
  // Most addresses are small integers, which V8 passes without allocating.
  if (words[index + 1] === 0 && words[index] >= 0) return words[index];
  return words[index + 1] * 2 ** 32 + (words[index] >>> 0);
}

/** By the word of an MSR, without its operand. */
const SYSTEM_REGISTERS: Readonly<Record<number, SlowCause>> = {
  [0xd51b4400 | 0]: "FPCR write",
  [0xd51b4420 | 0]: "FPSR write",
};

function floatCause(): SlowCause | undefined {
  const { seen } = sightings;
  if (seen === 0) return undefined;
  return seen & Sighting.NaN ? "NaN" : seen & Sighting.Denormal ? "denormal" : "infinity";
}

export class Tracer {
  /** Every branch that has been met. */
  readonly branches: Branch[] = [];
  /** The count of the current run when the observer was last called. */
  private told = 0;
  /** How many instructions compiled code may have retired since the counters were emptied. */
  private unflushed = 0;
  private isPaused = true;
  private exit: Exit | undefined = undefined;
  /** Indices into `branches`, by address and then by word. */
  private readonly indices = new Map<number, Map<number, number>>();
  private readonly counters = new Map<Branch, number>();
  private readonly owners: (Branch | undefined)[];

  constructor(
    private readonly core: Core,
    readonly observer: Observer,
  ) {
    this.owners = counted.get(core.space) ?? [];
    counted.set(core.space, this.owners);
  }

  /** The index of the branch that the instruction at `pc` is. */
  indexOf(pc: number, word: number, flow: Flow): number {
    const byWord = this.indices.get(pc) ?? new Map<number, number>();
    let index = byWord.get(word);
    if (index === undefined) {
      const kind = "call" in flow && flow.call ? "call" : "returns" in flow && flow.returns ? "return" : "jump";
      const target = "offset" in flow ? pc + flow.offset : -1;
      const ordered = kind !== "jump" || flow.kind === "indirect" || this.observer.orders(pc, target);
      index = this.branches.push(new Branch(pc, kind, target, ordered)) - 1;
      this.indices.set(pc, byWord.set(word, index));
    }
    return index;
  }

  /** The host offset at which compiled code counts a branch, or undefined if it must record an event. */
  counterOf(branch: Branch): number | undefined {
    if (!this.counters.has(branch)) {
      if (branch.ordered || this.owners.length === MAX_COUNTERS) return undefined;
      this.counters.set(branch, Area.COUNTERS + 4 * (this.owners.push(branch) - 1));
    }
    return this.counters.get(branch);
  }

  /** `retired` is the count of the current run, here and below. */
  resume(retired: number): void {
    this.isPaused = false;
    this.told = retired;
    this.observer.resume(this.core.pc, this.sp);
  }

  pause(retired: number): void {
    if (!this.isPaused) this.observer.pause(this.core.pc, retired - this.told);
    this.isPaused = true;
  }

  endRun(retired: number): void {
    this.replayed(false);
    this.pause(retired);
  }

  /** The interpreter has run a whole block. */
  interpreted(block: GuestBlock, retired: number): void {
    const { flow, word } = block.last;
    const { pc } = this.core;
    if (flow.kind !== "direct" && flow.kind !== "indirect" && (flow.kind !== "conditional" || pc === block.end)) return;
    const branch = this.branches[this.indexOf(block.end - 4, word, flow)];
    if (branch.ordered) {
      this.observer.transfer(branch, pc, retired - this.told, this.sp);
      this.told = retired;
    } else {
      branch.taken++;
    }
  }

  beginSlice(): void {
    this.core.space.arena.words[EVENT_CURSOR >> 2] = FIRST_EVENT;
  }

  /** @param end what the run's count would be if compiled code had used up its budget */
  endSlice(end: number): void {
    const { words } = this.core.space.arena;
    const { branches, observer } = this;
    // What the budget would have been when the observer was last called.
    let budget = end - this.told;
    for (let at = FIRST_EVENT >> 2, last = words[EVENT_CURSOR >> 2] >> 2; at < last; at += Event.SIZE >> 2) {
      const branch = branches[words[at + (Event.BRANCH >> 2)]];
      if (branch.ordered) {
        const left = words[at + (Event.BUDGET >> 2)];
        observer.transfer(
          branch,
          addressAt(words, at + (Event.TARGET >> 2)),
          budget - left,
          addressAt(words, at + (Event.SP >> 2)),
        );
        budget = left;
      } else {
        branch.taken++;
      }
    }
    this.told = end - budget;
    this.unflushed += TRACED_SLICE;
    if (this.unflushed >= FLUSH_INTERVAL) this.flush();
  }

  /** Brings each branch's `taken` up to date. */
  flush(): void {
    this.unflushed = 0;
    const { words } = this.core.space.arena;
    for (const [branch, offset] of this.counters) {
      branch.taken += words[offset >> 2];
      words[offset >> 2] = 0;
    }
  }

  /** Gives up the counters, once no code that uses them is left. */
  close(): void {
    const { owners } = this;
    this.flush();
    for (const offset of this.counters.values()) owners[(offset - Area.COUNTERS) / 4] = undefined;
    while (owners.length > 0 && owners.at(-1) === undefined) owners.pop();
    this.counters.clear();
  }

  readonly decoded = ({ pc, instructions }: GuestBlock): void => {
    this.observer.code(
      pc,
      instructions.map(({ word }) => word),
    );
  };

  compiled({ tier, root, dependencies, baseline, list }: Region, milliseconds: number): void {
    const ranges = [...dependencies].map(({ pc, end }) => [pc, end] as const);
    this.observer.compiled({ tier, start: root.pc, ranges, baseline, milliseconds, list });
  }

  readonly helperCalled = (pc: number): void => {
    this.observer.slowPath(pc, "helper", floatCause() ?? "no fast path");
  };

  /** The cause is known better once the interpreter has run the instruction, so it is reported then. */
  sideExit(exit: Exit): void {
    this.exit = exit;
    sightings.seen = 0;
  }

  /** The interpreter has got past the cause of the side exit, if there was one, or cannot. */
  replayed(threw: boolean): void {
    const { exit } = this;
    if (exit === undefined) return;
    this.exit = undefined;
    const memoryCause = this.core.calledOut ? "device or hook" : threw ? "fault or trap" : "slow page";
    const otherCause =
      exit.cause === "branch" ? "cold branch" : (floatCause() ?? (threw ? "fault or trap" : "rounding"));
    this.observer.slowPath(exit.origin, "exit", exit.cause === "memory" ? memoryCause : otherCause);
  }

  /** Execution has come to an instruction that compiled code never holds. */
  uncompilable({ pc, last: { word, flow } }: GuestBlock): void {
    if (flow.kind === "svc") this.observer.slowPath(pc, "exit", "system call");
    else if (flow.kind === "next") this.observer.slowPath(pc, "exit", SYSTEM_REGISTERS[word & ~31] ?? "timer read");
  }

  private get sp(): number {
    return addressAt(this.core.i32, (Offset.X >> 2) + 2 * 31);
  }
}
