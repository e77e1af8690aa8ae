/** Collects the branches that a core takes, through probes in its code, for an observer. */

import type { Core } from "../../../runtime/core.js";
import type { AddressSpace, Tenant } from "../../../runtime/memory/address-space.js";
import { Workspace } from "../../../runtime/memory/layout.js";
import { Offset } from "../../../runtime/registers.js";
import {
  COUNTER_MASK,
  counterOf,
  INDIRECT,
  kindOf,
  NO_PROBE,
  type Probe,
  ProbeKind,
  type Tracing,
} from "../../../runtime/tracing.js";
import { isCall, isIndirect, Transfer } from "../../blocks/instruction.js";
import { spOf } from "../../targets/interpreter/probes.js";
import type { Code, Interruption } from "../../targets/target.js";
import { type Monitor, UNWATCHED } from "../monitor.js";
import type { Region } from "../region.js";
import { ArcTable } from "./arc-table.js";
import type { Arc, Branch, Observer, Stack } from "./observer.js";
import { SlowPathReporter } from "./slow-paths.js";

const BUDGET = Offset.BUDGET >> 2;
/** The rest is for the branches that are met before the next look at `isFull`. */
const MAX_BRANCHES = (0.75 * (COUNTER_MASK + 4)) / 4;
/** How far apart the counters that a branch tries are. It is odd in words, so that they are all tried. */
const COUNTER_STEP = 4 * 100_003;
/** A counter has 32 bits, so it is emptied after this many instructions at most. */
const FLUSH_INTERVAL = 2 ** 30;

/** The cores that share a memory share its counters, and take turns with its table of arcs. */
interface Commons {
  /** By their counters. */
  readonly branches: Map<number, ProbedBranch>;
  readonly table: ArcTable;
  /** Whose arcs are in the table. */
  user: Tracer | undefined;
}

const commons = new WeakMap<AddressSpace, Commons>();

interface ProbedBranch extends Branch {
  readonly probe: Probe;
  readonly tracer: Tracer;
}

export class Tracer implements Monitor, Tenant, Tracing {
  readonly slice: number = UNWATCHED.slice;
  readonly helperCalled: (pc: number) => void;
  /** That of the thread which runs, or which ran last. */
  private stack!: Stack;
  /** The count of the current run that the stack's clock stands for. */
  private told = 0;
  /** What that count would be if the current slice used up its budget. */
  private sliceEnd = 0;
  /** How many instructions may have retired since the counters were emptied. */
  private unflushed = 0;
  private isPaused = true;
  private readonly commons: Commons;
  private readonly slowPaths: SlowPathReporter;

  /** Throws a `RangeError` if the host has no memory for the counts. */
  constructor(
    private readonly core: Core,
    private readonly observer: Observer,
  ) {
    const { space } = core;
    if (!space.arena.addWorkspace()) throw new RangeError("the host has too little memory for profiling");
    this.commons = commons.get(space) ?? { branches: new Map(), table: new ArcTable(space.arena), user: undefined };
    commons.set(space, this.commons);
    space.tenants.add(this);
    core.tracing = this;
    this.slowPaths = new SlowPathReporter(core, observer);
    this.helperCalled = (pc) => this.slowPaths.helperCalled(pc);
  }

  get isFull(): boolean {
    return this.commons.branches.size >= MAX_BRANCHES;
  }

  /** A counter is chosen by the branch's address, so that code from an earlier run is likely to have the same. */
  probeFor(pc: number, word: number, transfer: Transfer, offset: number): Probe {
    // A conditional branch to the next instruction is as good as none.
    if (transfer === Transfer.Next || (transfer === Transfer.Conditional && offset === 4)) return NO_PROBE;
    const { branches } = this.commons;
    let counter = pc & COUNTER_MASK;
    for (let known = branches.get(counter); known !== undefined; known = branches.get(counter)) {
      if (known.pc === pc && known.word === word && known.tracer === this) return known.probe;
      counter = (counter + COUNTER_STEP) & COUNTER_MASK;
    }
    const kind = isCall(transfer) ? "call" : transfer === Transfer.Return ? "return" : "jump";
    const target = isIndirect(transfer) ? -1 : pc + offset;
    const probe = counter | this.probeKindOf(pc, transfer, target) | (isIndirect(transfer) ? INDIRECT : 0);
    branches.set(counter, { pc, word, kind, target, data: undefined, probe, tracer: this });
    return probe;
  }

  private probeKindOf(pc: number, transfer: Transfer, target: number): ProbeKind {
    if (isCall(transfer)) return ProbeKind.Call;
    if (transfer === Transfer.Return) return ProbeKind.Return;
    const isFollowed = isIndirect(transfer) || (transfer === Transfer.Jump && this.observer.follows(pc, target));
    return isFollowed ? ProbeKind.Jump : ProbeKind.Count;
  }

  resume(retired: number): void {
    this.commons.table.takeBack();
    this.isPaused = false;
    this.told = retired;
    this.stack = this.observer.resume(this.core.pc, spOf(this.core));
  }

  pause(retired: number): void {
    this.slowPaths.finish(false);
    if (this.isPaused) return;
    this.isPaused = true;
    this.catchUp(retired);
    this.observer.pause(this.core.pc, spOf(this.core));
  }

  run(code: Code, budget: number, retired: number): Interruption | undefined {
    const { core, slowPaths, commons } = this;
    this.sliceEnd = retired + budget;
    if (commons.user !== this) commons.table.reset();
    commons.user = this;
    commons.table.setClock(this.stack.clock + this.sliceEnd - this.told);
    slowPaths.starting(code);
    try {
      const interruption = code.run(budget);
      slowPaths.ended(interruption, budget - core.i32[BUDGET]);
      return interruption;
    } catch (thrown) {
      slowPaths.finish(true);
      throw thrown;
    } finally {
      this.unflushed += budget - core.i32[BUDGET];
      if (this.unflushed >= FLUSH_INTERVAL) this.flush();
    }
  }

  took(probe: Probe, target: number, sp: number, budget: number): void {
    const { words, workspace } = this.core.space.arena;
    if (kindOf(probe) === ProbeKind.Count) words[(workspace + Workspace.COUNTERS + counterOf(probe)) >> 2]++;
    else this.transfer(probe, target, sp, budget);
  }

  missed(probe: Probe, target: number, sp: number, budget: number): void {
    this.commons.table.lend(this.stack, probe, target, this.transfer(probe, target, sp, budget));
  }

  private transfer(probe: Probe, target: number, sp: number, budget: number): Arc | undefined {
    this.catchUp(this.sliceEnd - budget);
    return this.observer.transfer(this.commons.branches.get(counterOf(probe)) as Branch, target, sp);
  }

  /** Brings the stack up to a count of the current run. */
  private catchUp(retired: number): void {
    this.commons.table.takeBack();
    this.stack.clock += retired - this.told;
    this.told = retired;
  }

  /** Tells the observer of all that code has counted by itself. */
  flush(): void {
    const { branches, table, user } = this.commons;
    const { words, workspace } = this.core.space.arena;
    this.unflushed = 0;
    if (user === this) table.flush();
    branches.forEach((branch, counter) => {
      const at = (workspace + Workspace.COUNTERS + counter) >> 2;
      if (branch.tracer !== this || words[at] === 0) return;
      this.observer.count(branch, words[at]);
      words[at] = 0;
    });
  }

  /** Gives up the counters and the table. All the code that uses them is going too. */
  vacate(): void {
    const { commons } = this;
    this.flush();
    for (const [counter, { tracer }] of commons.branches) if (tracer === this) commons.branches.delete(counter);
    if (commons.user !== this) return;
    commons.table.reset();
    commons.user = undefined;
  }

  relax(): void {}

  /** To be called once no code with its probes is left. */
  close(): void {
    this.vacate();
    this.core.space.tenants.delete(this);
  }

  decoded(pc: number, words: ArrayLike<number>, start: number, length: number): void {
    this.observer.code(pc, words, start, length);
  }

  compiled({ code, pc, ranges, baselineLength, list }: Region, milliseconds: number): void {
    this.observer.compiled({ tier: code.tier, start: pc, ranges, baseline: baselineLength > 0, milliseconds, list });
  }
}
