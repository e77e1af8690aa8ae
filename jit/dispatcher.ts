import type { Core } from "../runtime/core.js";
import { MemoryFault } from "../runtime/faults.js";
import { Offset } from "../runtime/registers.js";
import { AccessControls } from "./a64/access.js";
import type { Architecture } from "./a64/features.js";
import type { GuestBlock } from "./block.js";
import { CodeCache } from "./cache.js";
import { InstructionSet } from "./interpreter/instruction.js";
import { interpret } from "./interpreter/interpret.js";
import { modeOf } from "./mode.js";
import type { Region } from "./regions/region.js";
import { type Cause, causeOfInstruction, causeOfThrown } from "./stop.js";
import { type Policy, Tiering } from "./tiering.js";
import { type Toolchain, Translator } from "./translator.js";

export interface Configuration extends Toolchain {
  readonly policy: Policy;
  readonly cacheCapacity: number;
}

/**
 * Compiled code returns at least this often. V8 optimises a function in the background and uses the result from the
 * next call on, which is both sooner and better than its replacing a loop that is running.
 */
const SLICE = 200_000;

/** How many `until` addresses stay cut into the code, so that a debugger's few breakpoints cost no retranslation. */
const REMEMBERED_STOPS = 16;

const LIMIT: Cause = { reason: "limit" };
const UNTIL: Cause = { reason: "until" };
const [FPCR, FPSR, BUDGET, PC] = [Offset.FPCR / 4, Offset.FPSR / 4, Offset.BUDGET / 4, Offset.PC / 8];

/** Runs one core: finds the code for each address, and passes between compiled code and the interpreter. */
export class Dispatcher {
  readonly controls: AccessControls = new AccessControls();
  readonly cache: CodeCache;
  readonly tiering: Tiering;
  interpretedInstructions = 0;
  compiledInstructions = 0;
  sideExits = 0;
  /** Of the current or latest run. */
  retired = 0;

  private readonly stops = new Set<number>();
  private epoch: number;
  private trappedBanks = 0;
  /** How many instructions the interpreter owes, after a side exit. */
  private replay = 0;

  constructor(
    private readonly core: Core,
    architecture: Architecture,
    configuration: Configuration,
  ) {
    this.cache = new CodeCache(core.space, InstructionSet.of(architecture), this, configuration.cacheCapacity);
    this.tiering = new Tiering(configuration.policy, this.cache, new Translator(core, architecture, configuration));
    this.epoch = core.space.epoch;
  }

  isBarrier(pc: number): boolean {
    return this.stops.has(pc);
  }

  /** To be called after changing `controls`. */
  updateControls(): void {
    this.trappedBanks = this.controls.trappedBanks;
  }

  /** @param until an address, or -1 */
  run(limit: number, until: number): Cause {
    const { core } = this;
    if (until >= 0) this.cutAt(until);
    this.retired = 0;
    this.replay = 0;
    try {
      for (;;) {
        const { pc } = core;
        if (pc === until) return UNTIL;
        if (this.retired === limit) return LIMIT;
        const cause = this.advance(this.cache.find(pc) ?? this.fetch(), limit - this.retired);
        if (cause !== undefined) return cause;
      }
    } catch (thrown) {
      const cause = causeOfThrown(thrown, this.controls);
      if (cause === undefined) throw thrown;
      return cause;
    } finally {
      core.settleFlags();
    }
  }

  private cutAt(pc: number): void {
    const { stops, cache } = this;
    if (!stops.delete(pc)) cache.invalidate(pc, pc + 1);
    stops.add(pc);
    if (stops.size <= REMEMBERED_STOPS) return;
    const [oldest] = stops;
    stops.delete(oldest);
    cache.invalidate(oldest, oldest + 1);
  }

  private fetch(): GuestBlock {
    this.cache.evictIfFull();
    const block = this.cache.obtain(this.core.u64[PC]);
    if (block instanceof MemoryFault) throw block;
    return block;
  }

  /** Runs at least the start of a block. */
  private advance(block: GuestBlock, remaining: number): Cause | undefined {
    const { core } = this;
    if (core.space.epoch !== this.epoch) {
      this.epoch = core.space.epoch;
      this.cache.dropRegions();
    }
    if (this.replay <= 0 && remaining >= block.instructions.length) {
      const region = this.tiering.codeFor(block, this.mode());
      if (region !== undefined) {
        this.runCompiled(region, remaining);
        return undefined;
      }
    }
    const cause = block.last.interpreted ? causeOfInstruction(block.last) : undefined;
    if (cause === undefined || cause.reason === "svc") this.interpret(block, remaining);
    return cause;
  }

  private mode(): number {
    const { i32 } = this.core;
    return modeOf(i32[FPCR], i32[FPSR], this.trappedBanks);
  }

  private interpret(block: GuestBlock, remaining: number): void {
    const { core } = this;
    let retired = -1;
    core.settleFlags();
    try {
      retired = interpret(core, block, remaining, this.trappedBanks);
      if (retired === block.instructions.length) block.recordSuccessor(core.pc);
    } finally {
      if (retired < 0) retired = ((core.pc - block.pc) / 4) | 0;
      this.retired += retired;
      this.interpretedInstructions += retired;
      this.replay -= retired;
    }
  }

  /** Goes from region to region for as long as there is one, and the slice lasts. */
  private runCompiled(first: Region, remaining: number): void {
    const { core, cache } = this;
    const { i32 } = core;
    const slice = remaining < SLICE ? remaining | 0 : SLICE;
    let budget = slice;
    for (let region = first; ; ) {
      const exit = region.exits[region.run(budget)];
      const left = i32[BUDGET] - exit.retired;
      region.entries++;
      region.retired += budget - left;
      budget = left;

      let next = exit.next;
      if (next === undefined || !next.valid) {
        next = cache.find(exit.pc < 0 ? core.pc : exit.pc);
        if (exit.pc >= 0 && exit.cause === undefined) exit.next = next;
      }
      const onward =
        next === undefined || next.barrier || exit.cause !== undefined ? undefined : next.regionFor(this.mode());
      if (onward !== undefined && !onward.baseline && !region.baseline) {
        region = onward;
        continue;
      }

      if (exit.pc >= 0) core.pc = exit.pc;
      if (exit.cause === undefined) {
        if (region.baseline) region.root.recordSuccessor(core.pc);
      } else if (exit.cause !== "budget" || slice === remaining) {
        this.replay = exit.replay;
        if (exit.cause !== "budget") this.sideExits++;
        this.tiering.noteSideExit(region, exit);
      }
      break;
    }
    this.retired += slice - budget;
    this.compiledInstructions += slice - budget;
  }
}
