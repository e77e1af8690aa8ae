import type { Core } from "../runtime/core.js";
import { MemoryFault } from "../runtime/faults.js";
import { Offset } from "../runtime/registers.js";
import { AccessControls } from "./a64/access.js";
import type { Architecture } from "./a64/features.js";
import { Barriers } from "./barriers.js";
import type { GuestBlock, Successor } from "./block.js";
import { CodeCache } from "./cache.js";
import { InstructionSet } from "./interpreter/instruction.js";
import { interpret } from "./interpreter/interpret.js";
import { modeOf } from "./mode.js";
import { type Exit, type Region, ScriptRegion } from "./regions/region.js";
import { type Cause, causeOfInstruction, causeOfThrown } from "./stop.js";
import { type Policy, Tiering } from "./tiering.js";
import { TRACED_SLICE, type Tracer } from "./trace/tracer.js";
import { type Toolchain, Translator } from "./translator.js";
import type { WasmRegion } from "./wasm/gate.js";

export interface Configuration extends Toolchain {
  readonly policy: Policy;
  readonly cacheCapacity: number;
}

/**
 * Compiled code returns at least this often. V8 optimises a function in the background and uses the result from the
 * next call on, which is both sooner and better than its replacing a loop that is running.
 */
const SLICE = 200_000;

const LIMIT: Cause = { reason: "limit" };
const HALTED: Cause = { reason: "halted" };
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

  readonly barriers: Barriers = new Barriers((start, end) => this.cache.invalidate(start, end));
  /** The address whose code hooks have been called, and whose instruction has not yet run; or -1. */
  hooked = -1;
  isRunning = false;
  halting = false;

  tracer: Tracer | undefined = undefined;

  private epoch: number;
  private relaxations: number;
  private trappedBanks = 0;
  /** How many instructions the interpreter owes, after a side exit. */
  private replay = 0;
  /** Whether so few instructions are left that a region has declined to start on them. */
  private isEnding = false;
  /** Where the interpreter last branched to, which saves looking the block up. */
  private latest: Successor | undefined = undefined;

  constructor(
    private readonly core: Core,
    architecture: Architecture,
    configuration: Configuration,
  ) {
    this.cache = new CodeCache(core.space, InstructionSet.of(architecture), this.barriers, configuration.cacheCapacity);
    this.tiering = new Tiering(configuration.policy, this.cache, new Translator(core, architecture, configuration));
    this.epoch = core.space.epoch;
    this.relaxations = core.space.relaxations;
  }

  /** To be called after changing `controls`. */
  updateControls(): void {
    this.trappedBanks = this.controls.trappedBanks;
  }

  /** Starts or ends tracing, between runs. Code is translated anew, so that only traced code pays for it. */
  trace(tracer: Tracer | undefined): void {
    this.cache.invalidate(0, Number.POSITIVE_INFINITY);
    this.tracer?.close();
    this.tracer = tracer;
    this.tiering.translator.tracer = tracer;
    this.cache.onDecode = tracer?.decoded;
  }

  /** @param until an address, or -1 */
  run(limit: number, until: number): Cause {
    const { core } = this;
    if (until >= 0) this.barriers.addStop(until);
    core.space.enter(core);
    this.retired = 0;
    this.replay = 0;
    this.isEnding = false;
    this.isRunning = true;
    try {
      this.tracer?.resume(0);
      for (;;) {
        if (this.halting) return HALTED;
        const { pc } = core;
        if (pc === until) return UNTIL;
        if (this.retired === limit) return LIMIT;
        const block = this.blockAt(pc);
        if (block.barrier && this.hooked !== pc) {
          this.hooked = pc;
          core.settleFlags();
          this.tracer?.pause(this.retired);
          this.barriers.callHooks(pc);
          this.tracer?.resume(this.retired);
          if (core.pc !== pc) this.hooked = -1;
          continue;
        }
        const before = this.retired;
        const cause = this.advance(block, limit - before);
        if (this.retired > before || cause !== undefined) this.hooked = -1;
        if (cause !== undefined) return cause;
      }
    } catch (thrown) {
      this.hooked = -1;
      this.tracer?.replayed(true);
      const cause = causeOfThrown(thrown, this.controls);
      if (cause === undefined) throw thrown;
      return cause;
    } finally {
      this.isRunning = false;
      this.halting = false;
      this.tracer?.endRun(this.retired);
      core.settleFlags();
    }
  }

  private blockAt(pc: number): GuestBlock {
    const { latest } = this;
    if (latest === undefined || latest.pc !== pc) return this.fetch(pc);
    if (latest.block === undefined || !latest.block.valid) latest.block = this.fetch(pc);
    return latest.block;
  }

  private fetch(pc: number): GuestBlock {
    const known = this.cache.find(pc);
    if (known !== undefined) return known;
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
    if (core.space.relaxations !== this.relaxations) {
      this.relaxations = core.space.relaxations;
      this.cache.relax();
    }
    if (this.replay <= 0 && !block.interpreted) {
      const { length } = block;
      const region =
        this.isEnding || remaining < length
          ? this.tiering.codeForEnd(block, Math.min(remaining, length), this.mode())
          : this.tiering.codeFor(block, this.mode());
      if (region !== undefined) {
        this.runCompiled(region, remaining);
        return undefined;
      }
    }
    if (block.interpreted) this.tracer?.uncompilable(block);
    const cause = block.interpreted ? causeOfInstruction(block.last) : undefined;
    if (cause === undefined) {
      this.interpret(block, remaining);
    } else if (cause.reason === "svc") {
      core.pc = block.end;
      this.retired++;
      this.interpretedInstructions++;
    }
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
      if (retired === block.length) {
        this.latest = block.successors?.record(core.pc);
        this.tracer?.interpreted(block, this.retired + retired);
      }
      if (retired >= this.replay) this.tracer?.replayed(false);
    } finally {
      if (retired < 0) retired = ((core.pc - block.pc) / 4) | 0;
      this.retired += retired;
      this.interpretedInstructions += retired;
      this.replay -= retired;
    }
  }

  /** Goes from region to region for as long as there is one, and the slice lasts. */
  private runCompiled(first: Region, remaining: number): void {
    const { core, cache, tracer } = this;
    const { i32 } = core;
    const longest = tracer === undefined ? SLICE : TRACED_SLICE;
    const slice = remaining < longest ? remaining | 0 : longest;
    tracer?.beginSlice();
    let budget = slice;
    for (let region = first; ; ) {
      let exit: Exit;
      if (region instanceof ScriptRegion) {
        exit = region.exits[region.run(budget)];
        region.entries++;
        region.retired += budget - i32[BUDGET] + exit.retired;
      } else {
        const { gate } = region as WasmRegion;
        exit = gate.enter(region as WasmRegion, budget, this.mode());
        region = gate.last;
      }
      budget = i32[BUDGET] - exit.retired;

      let next = exit.next;
      if (next === undefined || !next.valid) {
        next = cache.find(exit.pc < 0 ? core.pc : exit.pc);
        if (exit.pc >= 0 && exit.cause === undefined) exit.next = next;
      }
      const onward =
        next === undefined || next.barrier || exit.cause !== undefined ? undefined : next.regionFor(this.mode());
      if (onward?.isSettled && !region.baseline) {
        region = onward;
        continue;
      }

      if (exit.pc >= 0) core.pc = exit.pc;
      if (exit.cause === undefined) {
        if (region.baseline) region.root.successors?.record(core.pc);
      } else if (exit.cause === "budget") {
        this.isEnding = slice === remaining;
        this.tiering.review(slice, this.mode());
      } else {
        this.replay = exit.replay;
        this.sideExits++;
        tracer?.sideExit(exit);
        this.tiering.noteSideExit(region, exit);
      }
      break;
    }
    tracer?.endSlice(this.retired + slice);
    this.retired += slice - budget;
    this.compiledInstructions += slice - budget;
  }
}
