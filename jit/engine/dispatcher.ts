import type { Core } from "../../runtime/core.js";
import { Offset } from "../../runtime/registers.js";
import { AccessControls } from "../a64/access.js";
import type { Architecture } from "../a64/features.js";
import { Field } from "../blocks/records.js";
import { Interpreter } from "../targets/interpreter/interpreter.js";
import type { Code, Interruption } from "../targets/target.js";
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
  /** Roughly the most bytes that translations may take. */
  readonly cacheCapacity: number;
}

const LIMIT: Cause = { reason: "limit" };
const HALTED: Cause = { reason: "halted" };
const UNTIL: Cause = { reason: "until" };
const [BUDGET, COMPILED] = [Offset.BUDGET >> 2, Offset.COMPILED >> 2];

/** Runs one core. */
export class Dispatcher {
  readonly controls: AccessControls = new AccessControls();
  readonly seat: Seat;
  readonly translator: Translator;
  readonly counts = { interpretedInstructions: 0, compiledInstructions: 0, sideExits: 0 };
  /** Instructions retired by the current run, or by the last one. */
  retired = 0;
  isRunning = false;
  halting = false;
  private readonly interpreter: Interpreter;
  private readonly tiering: Tiering;

  constructor(
    private readonly core: Core,
    architecture: Architecture,
    configuration: Configuration,
  ) {
    this.seat = new Seat(core, architecture, configuration.policy, configuration.cacheCapacity);
    this.interpreter = new Interpreter(this.seat);
    this.translator = new Translator(this.seat, configuration);
    this.tiering = new Tiering(this.seat, this.translator, () => this.work);
  }

  /** To be called after changing `controls`. */
  updateControls(): void {
    this.seat.trappedBanks = this.controls.trappedBanks;
  }

  get isWatched(): boolean {
    return this.seat.monitor !== UNWATCHED;
  }

  /** Starts or ends watching, between runs. Code is translated anew, so that only watched code pays for it. */
  watch(monitor: Monitor = UNWATCHED): void {
    this.seat.vacate();
    this.seat.monitor = monitor;
  }

  /** @param until an address, or -1 */
  run(limit: number, until: number): Cause {
    const { core, seat } = this;
    if (until >= 0) seat.barriers.addStop(until);
    core.space.takeBackViews();
    core.space.enter(core);
    this.retired = 0;
    this.isRunning = true;
    try {
      seat.monitor.resume(0);
      return this.dispatch(limit, until);
    } catch (thrown) {
      seat.barriers.calledAt = -1;
      const cause = causeOfThrown(thrown, this.controls);
      if (cause === undefined) throw thrown;
      return cause;
    } finally {
      this.isRunning = false;
      this.halting = false;
      seat.monitor.pause(this.retired);
      core.settleFlags();
    }
  }

  /** Finds the block, runs its compiled code, and falls back to the interpreter. */
  private dispatch(limit: number, until: number): Cause {
    const { core, seat, tiering, interpreter } = this;
    // How many instructions the interpreter must run to get past what compiled code has given up on.
    for (let owed = 0; ; ) {
      const { pc } = core;
      const before = this.retired;
      if (this.halting) return HALTED;
      if (pc === until) return UNTIL;
      if (before === limit) return LIMIT;

      const block = this.blockAt(pc);
      if (seat.records.isBarrier(block) && this.callHooks(pc)) continue;
      const budget = Math.min(limit - before, owed > 0 ? seat.records.get(block, Field.LENGTH) : seat.monitor.slice);
      const compiled = owed > 0 ? undefined : tiering.codeFor(block, pc, budget);
      const interruption = this.execute(compiled ?? interpreter.at(block), budget);

      if (interruption?.kind === "stop") return causeOfInstruction(interruption);
      owed = interruption === undefined ? owed - (this.retired - before) : this.noteSideExit(interruption);
    }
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
  private blockAt(pc: number): number {
    const { seat } = this;
    if (
      !seat.isSettled &&
      (this.counts.interpretedInstructions >= seat.policy.coldTierAfter || seat.space.arena.workspace !== 0)
    )
      seat.settle();
    return seat.fetch(pc);
  }

  /** Returns false if they have been called for this visit already. */
  private callHooks(pc: number): boolean {
    const { core, seat } = this;
    const { barriers, monitor } = seat;
    if (barriers.calledAt === pc) return false;
    core.settleFlags();
    monitor.pause(this.retired);
    barriers.callHooks(pc);
    core.space.enter(core);
    monitor.resume(this.retired);
    if (core.pc !== pc) barriers.calledAt = -1;
    return true;
  }

  /** Runs code, and counts what it retires even if it throws. */
  private execute(code: Code, budget: number): Interruption | undefined {
    const { core, seat, counts } = this;
    let interruption: Interruption | undefined;
    core.i32[COMPILED] = 0;
    try {
      interruption = seat.monitor.run(code, budget | 0, this.retired);
      return interruption;
    } finally {
      const retired = budget - core.i32[BUDGET];
      this.retired += retired;
      counts.compiledInstructions += core.i32[COMPILED];
      counts.interpretedInstructions += retired - core.i32[COMPILED];
      if (retired > 0 || interruption?.kind === "stop") seat.barriers.calledAt = -1;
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
