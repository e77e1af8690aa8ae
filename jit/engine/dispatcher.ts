import type { Core } from "../../runtime/core.js";
import { Offset } from "../../runtime/registers.js";
import { fitZa } from "../../runtime/streaming.js";
import { SystemCore } from "../../runtime/system/core.js";
import { findTrappedBanks } from "../a64/access.js";
import type { Architecture } from "../a64/features.js";
import { variantOf } from "../a64/variant.js";
import { Field } from "../blocks/records.js";
import { Interpreter } from "../targets/interpreter/interpreter.js";
import type { Code, Interruption } from "../targets/target.js";
import type { Archive } from "./archive.js";
import { takeException, takeThrown } from "./exceptions.js";
import type { Deadline } from "./hooks/deadline.js";
import type { Run } from "./hooks/embedder.js";
import { WFI } from "./hooks/services.js";
import { type Monitor, UNWATCHED } from "./monitor.js";
import type { Policy } from "./policy.js";
import { Seat } from "./seat.js";
import { type Cause, causeOfInstruction, causeOfThrown } from "./stop.js";
import { Tiering } from "./tiering.js";
import { type Resources, Translator } from "./translator.js";

/** The evaluator takes longer over an instruction than the cold tier does over this many. */
const LEFT_OVER_COST = 100;

export interface Configuration extends Resources {
  readonly policy: Policy;
  readonly archiveFor?: (architecture: Architecture) => Archive;
  /** Roughly the most bytes that translations may take. */
  readonly cacheCapacity: number;
}

/**
 * Where a function that the host has called returns to. It is misaligned, so no code is there; and its upper bits are
 * those of an address of any width, so stripping a pointer's code leaves it as it is.
 */
export const RETURN_ADDRESS: number = -0xa6_4001;

const LIMIT: Cause = { reason: "limit" };
const HALTED: Cause = { reason: "halted" };
const UNTIL: Cause = { reason: "until" };
const TIMEOUT: Cause = { reason: "timeout" };
const WAIT: Cause = { reason: "wait" };
const RETURNED: readonly number[] = [RETURN_ADDRESS];
/** The most instructions between two looks at a deadline, and how many are as much work as a callback. */
const [TIMED_SLICE, CALLBACK_WORTH] = [100_000, 64];

/** Which of WFI, WFE and YIELD end a run: none, all, or only a WFI that would sleep. */
export type Waits = boolean | "wfi";

/** What compiles the code of one variant. */
interface Pipeline {
  readonly translator: Translator;
  readonly tiering: Tiering;
}

/** Runs one core. */
export class Dispatcher implements Run {
  readonly seat: Seat;
  readonly counts = { interpretedInstructions: 0, compiledInstructions: 0, sideExits: 0 };
  /** Instructions retired by the current run, or by the last one. */
  retired = 0;
  isRunning = false;
  /** Whether the last run ended at a WFI, with no interrupt to wake from it. */
  isIdle = false;
  private stopsOnWait: Waits = false;
  /** The core, if it is in system mode. */
  private readonly system: SystemCore | undefined;
  /** Why the run ends before its next instruction. */
  private ending: Cause | undefined = undefined;
  private readonly interpreter: Interpreter;
  /** By variant. */
  private readonly pipelines = new Map<number, Pipeline>();
  private variant = 0;
  private tiering!: Tiering;

  constructor(
    private readonly core: Core,
    architecture: Architecture,
    private readonly configuration: Configuration,
  ) {
    this.seat = new Seat(core, architecture, configuration.policy, configuration.cacheCapacity, this);
    this.system = core instanceof SystemCore ? core : undefined;
    this.interpreter = new Interpreter(this.seat);
    this.select(variantOf(architecture, core));
  }

  get translators(): Translator[] {
    return Array.from(this.pipelines.values(), ({ translator }) => translator);
  }

  saveTranslations(): void {
    const { variant } = this;
    for (const [each, { translator }] of this.pipelines) {
      this.select(each);
      translator.save();
    }
    this.select(variant);
  }

  get isWatched(): boolean {
    return this.seat.monitor !== UNWATCHED;
  }

  /** Starts or ends watching, between runs. Code is translated anew, so that only watched code pays for it. */
  watch(monitor: Monitor = UNWATCHED): void {
    this.seat.vacate();
    this.seat.monitor = monitor;
  }

  run(limit: number, until: readonly number[], deadline?: Deadline, stopsOnWait: Waits = false): Cause {
    const { seat } = this;
    if (until.length > 0) seat.barriers.addStops(until);
    if (stopsOnWait) seat.services.watchWaits();
    seat.embedder.deadline = deadline;
    this.stopsOnWait = stopsOnWait;
    this.isIdle = false;
    try {
      return this.runFromPc(limit, until);
    } finally {
      this.isRunning = false;
      this.ending = undefined;
      seat.embedder.deadline = undefined;
      seat.edgeCounter?.takeBack();
    }
  }

  /**
   * Runs from the PC to `RETURN_ADDRESS`, perhaps from a callback of a run, whose deadline then holds. That run goes
   * on as it was once the registers have been put back.
   */
  call(): { cause: Cause; retired: number } {
    const { retired, isRunning, ending, stopsOnWait, seat } = this;
    const { barriers, embedder } = seat;
    const [calledAt, calledWith] = [barriers.calledAt, embedder.calledWith];
    this.ending = undefined;
    this.stopsOnWait = false;
    barriers.calledAt = -1;
    try {
      return { cause: this.runFromPc(Number.POSITIVE_INFINITY, RETURNED), retired: this.retired };
    } finally {
      Object.assign(this, { retired, isRunning, stopsOnWait, ending: isRunning ? (ending ?? this.ending) : undefined });
      [barriers.calledAt, embedder.calledWith] = [calledAt, calledWith];
      if (!isRunning) seat.edgeCounter?.takeBack();
    }
  }

  /** From a callback, ends the run. */
  halt(): void {
    if (this.isRunning) this.end(HALTED);
  }

  waited(word: number): void {
    const sleeps = word === WFI && !this.system?.lines;
    if (this.stopsOnWait !== true && !(this.stopsOnWait && sleeps)) return;
    this.isIdle = sleeps;
    this.end(WAIT);
  }

  enterSvc(): void {
    this.seat.monitor.pause(this.retired + 1);
  }

  leaveSvc(): void {
    this.seat.monitor.resume(this.retired + 1);
  }

  private select(variant: number): void {
    const { seat, pipelines, configuration } = this;
    this.variant = variant;
    seat.select(variant);
    let pipeline = pipelines.get(variant);
    if (pipeline === undefined) {
      const translator = new Translator(seat, configuration, configuration.archiveFor?.(seat.architecture));
      pipeline = { translator, tiering: new Tiering(seat, translator, () => this.work) };
      pipelines.set(variant, pipeline);
    }
    this.tiering = pipeline.tiering;
  }

  /** Acts on a change of the controls or the interrupt lines. Returns whether an exception has been taken. */
  private attend(): boolean {
    const { core, seat, system } = this;
    core.needsAttention = false;
    if (system?.takeInterrupt()) return this.enterHandler(0);
    if (system?.takeEarlyException()) return this.enterHandler(1);
    seat.trappedBanks = findTrappedBanks(core);
    const variant = variantOf(seat.baseArchitecture, core);
    if (variant !== this.variant) this.select(variant);
    fitZa(core, seat.architecture.streamingGranules);
    return false;
  }

  /** A synchronous exception counts as an instruction, so that a guest which does nothing but fault still uses up its limit. */
  private enterHandler(instructions: number): true {
    const { seat } = this;
    this.retired += instructions;
    this.counts.interpretedInstructions += instructions;
    seat.barriers.calledAt = -1;
    seat.embedder.deadline?.tick(1);
    return true;
  }

  private end(cause: Cause): void {
    this.ending = cause;
    this.core.disturb();
  }

  private runFromPc(limit: number, until: readonly number[]): Cause {
    const { core, seat } = this;
    core.space.takeBackViews();
    core.space.enter(core);
    this.retired = 0;
    this.isRunning = true;
    try {
      seat.monitor.resume(0);
      return this.system === undefined ? this.dispatch(limit, until) : this.supervise(this.system, limit, until);
    } catch (thrown) {
      core.endCallOut();
      seat.barriers.calledAt = -1;
      const cause = causeOfThrown(thrown, core);
      if (cause === undefined) throw thrown;
      return cause;
    } finally {
      seat.monitor.pause(this.retired);
      core.settleFlags();
    }
  }

  /** Dispatches in system mode, taking each exception. */
  private supervise(core: SystemCore, limit: number, until: readonly number[]): Cause {
    for (;;) {
      try {
        const cause = this.dispatch(limit, until);
        if (!takeException(core, cause)) return cause;
        this.enterHandler(cause.reason === "svc" ? 0 : 1);
      } catch (thrown) {
        core.endCallOut();
        takeThrown(core, thrown);
        this.enterHandler(1);
      }
    }
  }

  /** Finds the block, runs its compiled code, and falls back to the interpreter. */
  private dispatch(limit: number, until: readonly number[]): Cause {
    const { core, seat, interpreter, system } = this;
    const { deadline } = seat.embedder;
    const slice = deadline === undefined ? seat.monitor.slice : Math.min(seat.monitor.slice, TIMED_SLICE);
    // How many instructions the interpreter must run to get past what compiled code has given up on.
    for (let owed = 0; ; ) {
      system?.mmu.untagPc();
      const { pc } = core;
      const before = this.retired;
      if (core.i32[Offset.REDIRECTED >> 2] !== 0) seat.arrive();
      if (this.ending !== undefined) return this.ending;
      if (until.length > 0 && this.isAmong(pc, until)) return UNTIL;
      if (before === limit) return LIMIT;
      if (deadline?.hasPassed) return TIMEOUT;
      if (!seat.isSettled) this.settleIfDue();
      if (core.needsAttention && this.attend()) {
        owed = 0;
        continue;
      }

      const block = seat.fetch(pc);
      if (core.needsAttention || (seat.records.isBarrier(block) && this.callHooks(pc))) continue;
      const isStepping = system?.isStepping === true;
      const most = isStepping ? 1 : owed > 0 ? seat.records.get(block, Field.LENGTH) : slice;
      const budget = Math.min(limit - before, most);
      const compiled = owed > 0 ? undefined : this.tiering.codeFor(block, pc, budget);
      const interruption = this.execute(compiled ?? interpreter.at(block), budget);

      if (isStepping && this.retired > before) system?.finishStep();
      if (interruption?.kind === "stop") return causeOfInstruction(interruption);
      owed = interruption?.kind === "side exit" ? this.noteSideExit(interruption) : owed - (this.retired - before);
      deadline?.tick(1 + Math.floor((this.retired - before) / CALLBACK_WORTH));
    }
  }

  private isAmong(pc: number, until: readonly number[]): boolean {
    return until.length === 1 ? pc === until[0] : this.seat.barriers.isStop(pc) && until.includes(pc);
  }

  /** How much has been run, with an instruction in the evaluator counting as several. */
  private get work(): number {
    return (
      this.counts.interpretedInstructions +
      this.counts.compiledInstructions +
      LEFT_OVER_COST * this.interpreter.leftOver
    );
  }

  /** A core that has only a few instructions to run is quicker without the workspace. */
  private settleIfDue(): void {
    const { seat } = this;
    if (this.counts.interpretedInstructions >= seat.policy.coldTierAfter || seat.space.arena.workspace !== 0)
      seat.settle();
  }

  /** Returns false if there are none, or if they have been called for this visit already. */
  private callHooks(pc: number): boolean {
    const { barriers, monitor, embedder } = this.seat;
    if (barriers.calledAt === pc || !barriers.hasHookIn(pc, pc + 1)) return false;
    monitor.pause(this.retired);
    embedder.callHooks(barriers.site(barriers.numberOfSite(pc)));
    monitor.resume(this.retired);
    embedder.deadline?.tick(1);
    return true;
  }

  /** Runs code, and counts what it retires even if it throws. */
  private execute(code: Code, budget: number): Interruption | undefined {
    const { core, seat, counts } = this;
    const { embedder } = seat;
    let interruption: Interruption | undefined;
    core.i32[Offset.COMPILED >> 2] = 0;
    core.calm();
    embedder.calledWith = budget | 0;
    seat.edgeCounter?.lend();
    try {
      interruption = seat.monitor.run(code, budget | 0, this.retired);
      const { failure } = embedder;
      if (failure === undefined) return interruption;
      embedder.failure = undefined;
      throw failure.thrown;
    } finally {
      const left = core.i32[Offset.BUDGET >> 2];
      const compiled = core.i32[Offset.COMPILED >> 2];
      const retired = budget - left;
      this.retired += retired;
      counts.compiledInstructions += compiled;
      counts.interpretedInstructions += retired - compiled;
      if (left !== embedder.calledWith || interruption?.kind === "stop") seat.barriers.calledAt = -1;
    }
  }

  /** Returns how many instructions the interpreter owes. */
  private noteSideExit(sideExit: Interruption & { kind: "side exit" }): number {
    this.tiering.review(sideExit);
    if (sideExit.exit.cause === "budget") return 0;
    this.counts.sideExits++;
    return sideExit.exit.replay;
  }
}
