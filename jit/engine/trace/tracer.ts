/** Collects the branches that a core takes, through probes in its code, for an observer. */

import { addressAt } from "../../../runtime/bits.js";
import type { Core } from "../../../runtime/core.js";
import type { AddressSpace, Tenant } from "../../../runtime/memory/address-space.js";
import { Workspace } from "../../../runtime/memory/layout.js";
import { Offset } from "../../../runtime/registers.js";
import type { Architecture } from "../../a64/features.js";
import { describeWord, isCall, isIndirect, Transfer } from "../../blocks/instruction.js";
import { Event, type Probe } from "../../regions/instrument/probes.js";
import type { Code, Interruption } from "../../targets/target.js";
import type { Monitor } from "../monitor.js";
import type { Region } from "../region.js";
import { Branch, type Observer } from "./observer.js";
import { SlowPathReporter } from "./slow-paths.js";

const [BUDGET, CURSOR] = [Offset.BUDGET >> 2, Offset.EVENT_CURSOR >> 2];
const MAX_COUNTERS = (Workspace.EVENTS - Workspace.COUNTERS) / 4;
/** A counter has 32 bits, so it is emptied after this many instructions at most. */
const FLUSH_INTERVAL = 2 ** 30;

/** The cores that share a memory share its counters, and its room for events. */
interface Commons {
  /** The branch that each counter belongs to. */
  readonly counted: (Branch | undefined)[];
  /** Whose events are there. */
  writer: Tracer | undefined;
}

const commons = new WeakMap<AddressSpace, Commons>();

/** A branch, and how code tells of it. */
interface Site {
  readonly word: number;
  readonly index: number;
  /** The number of its counter, or -1 if it records events. */
  readonly counter: number;
  /** A counter's address changes with the workspace. */
  probe: Probe;
  /** Another word that has been a branch at the same address. */
  readonly next: Site | undefined;
}

export class Tracer implements Monitor, Tenant {
  /** Each instruction must have room for an event, and an untaken branch writes one past the last. */
  readonly slice: number = Math.floor((Workspace.COVERAGE - Workspace.EVENTS) / Event.SIZE) - 1;
  readonly helperCalled: (pc: number) => void;
  /** Every branch that has been met. */
  readonly branches: Branch[] = [];
  /** The count of the current run when the observer was last called. */
  private told = 0;
  /** What that count would be if the current slice used up its budget. */
  private sliceEnd = 0;
  /** How many instructions may have retired since the counters were emptied. */
  private unflushed = 0;
  private isPaused = true;
  /** By address. */
  private readonly sites = new Map<number, Site>();
  private readonly counters: number[] = [];
  private readonly commons: Commons;
  private readonly slowPaths: SlowPathReporter;

  /** Throws a `RangeError` if the host has no memory for the counts. */
  constructor(
    private readonly core: Core,
    private readonly architecture: Architecture,
    private readonly observer: Observer,
  ) {
    const { space } = core;
    if (!space.arena.addWorkspace()) throw new RangeError("the host has too little memory for profiling");
    this.commons = commons.get(space) ?? { counted: [], writer: undefined };
    commons.set(space, this.commons);
    space.tenants.add(this);
    this.slowPaths = new SlowPathReporter(core, observer);
    this.helperCalled = (pc) => this.slowPaths.helperCalled(pc);
  }

  probeFor(pc: number, word: number, transfer: Transfer): Probe | undefined {
    let site = this.sites.get(pc);
    while (site !== undefined && site.word !== word) site = site.next;
    site ??= this.meet(pc, word, transfer);
    if (site === undefined || site.counter < 0) return site?.probe;
    const value = this.core.space.arena.workspace + Workspace.COUNTERS + 4 * site.counter;
    if (site.probe.value !== value) site.probe = { kind: "counter", value };
    return site.probe;
  }

  /** A conditional branch to the next instruction is as good as none. */
  private meet(pc: number, word: number, transfer: Transfer): Site | undefined {
    const offset = isIndirect(transfer) ? undefined : describeWord(this.architecture, word).offset;
    if (transfer === Transfer.Conditional && offset === 4) return undefined;
    const kind = isCall(transfer) ? "call" : transfer === Transfer.Return ? "return" : "jump";
    const target = offset === undefined ? -1 : pc + offset;
    const branch = new Branch(
      pc,
      kind,
      target,
      kind !== "jump" || offset === undefined || this.observer.orders(pc, target),
    );
    const index = this.branches.push(branch) - 1;
    const { counted } = this.commons;
    const counter = branch.ordered || counted.length === MAX_COUNTERS ? -1 : counted.push(branch) - 1;
    if (counter >= 0) this.counters.push(counter);
    const site: Site = { word, index, counter, probe: { kind: "event", value: index }, next: this.sites.get(pc) };
    this.sites.set(pc, site);
    return site;
  }

  resume(retired: number): void {
    this.isPaused = false;
    this.told = retired;
    this.observer.resume(this.core.pc, addressAt(this.core.i32, (Offset.X >> 2) + 2 * 31));
  }

  pause(retired: number): void {
    this.slowPaths.finish(false);
    if (!this.isPaused) this.observer.pause(this.core.pc, retired - this.told);
    this.isPaused = true;
  }

  run(code: Code, budget: number, retired: number): Interruption | undefined {
    const { core, slowPaths } = this;
    this.sliceEnd = retired + budget;
    // A callback of another core may be running this one.
    this.commons.writer?.drain();
    this.commons.writer = this;
    core.i32[CURSOR] = core.space.arena.workspace + Workspace.EVENTS;
    slowPaths.starting(code);
    try {
      const interruption = code.run(budget);
      slowPaths.ended(interruption, budget - core.i32[BUDGET]);
      return interruption;
    } catch (thrown) {
      slowPaths.finish(true);
      throw thrown;
    } finally {
      this.drain();
      this.unflushed += budget - core.i32[BUDGET];
      if (this.unflushed >= FLUSH_INTERVAL) this.flush();
    }
  }

  /** Tells the observer of the events of the current slice. No more come after a callback. */
  private drain(): void {
    if (this.commons.writer !== this) return;
    this.commons.writer = undefined;
    const { words, workspace } = this.core.space.arena;
    const { branches, observer } = this;
    // What the budget would have been when the observer was last called.
    let budget = this.sliceEnd - this.told;
    for (
      let at = (workspace + Workspace.EVENTS) >> 2, last = this.core.i32[CURSOR] >> 2;
      at < last;
      at += Event.SIZE >> 2
    ) {
      const branch = branches[words[at + (Event.BRANCH >> 2)]];
      if (branch.ordered) {
        const left = words[at + (Event.BUDGET >> 2)];
        const target = branch.isIndirect ? addressAt(words, at + (Event.TARGET >> 2)) : branch.target;
        observer.transfer(branch, target, budget - left, addressAt(words, at + (Event.SP >> 2)));
        budget = left;
      } else {
        branch.taken++;
      }
    }
    this.told = this.sliceEnd - budget;
  }

  /** Brings each branch's `taken` up to date. */
  flush(): void {
    this.unflushed = 0;
    const { words, workspace } = this.core.space.arena;
    for (const counter of this.counters) {
      const at = ((workspace + Workspace.COUNTERS) >> 2) + counter;
      (this.commons.counted[counter] as Branch).taken += words[at];
      words[at] = 0;
    }
  }

  vacate(): void {
    this.drain();
    this.flush();
  }

  relax(): void {}

  /** Gives up the counters, once no code that uses them is left. */
  close(): void {
    const { counted } = this.commons;
    this.flush();
    for (const counter of this.counters.splice(0)) counted[counter] = undefined;
    while (counted.length > 0 && counted.at(-1) === undefined) counted.pop();
    this.core.space.tenants.delete(this);
  }

  decoded(pc: number, words: Int32Array): void {
    this.observer.code(pc, words);
  }

  compiled({ code, pc, ranges, baselineLength, list }: Region, milliseconds: number): void {
    const runs = Array.from(
      { length: ranges.length / 2 },
      (_, index) => [ranges[2 * index], ranges[2 * index + 1]] as const,
    );
    this.observer.compiled({
      tier: code.tier,
      start: pc,
      ranges: runs,
      baseline: baselineLength > 0,
      milliseconds,
      list,
    });
  }
}
