/** When code is compiled, and when it is compiled again. */

import { Bank } from "../a64/lifter.js";
import { trappedBanksOf } from "../a64/mode.js";
import { Field } from "../blocks/records.js";
import type { Code, SideExit, SlowPaths } from "../targets/target.js";
import { STEPS } from "./policy.js";
import type { Region } from "./region.js";
import type { Seat } from "./seat.js";
import type { Translator } from "./translator.js";

/** Coming to a block through the dispatcher costs about as much as this many runs of it in the cold tier. */
const DISPATCH_HEAT = 16;
/** A side exit costs about as much as a thousand compiled instructions. One in this many is not worth curing. */
const TOLERABLE_INTERVAL = 20_000;
const MAX_RECOMPILATIONS = 10;
/** A region is busy once entering it has cost about as much as compiling a large one, if it does little each time. */
const [BUSY_ENTRIES, SHORT_VISIT] = [200_000, 100];
/** How many instructions run, for each region that there is, between looks for busy ones. */
const REVIEW_INTERVAL = 10_000;
/** Code that changes may leave blocks warm for ever, so only so many are remembered. */
const MAX_WARM = 50_000;
/** A block that another thread is translating is waited for until it has this many times the heat of the threshold. */
const LONGEST_WAIT = 20;

/** An address from which a region is worth making, or soon will be. */
interface Candidate {
  readonly pc: number;
  mode: number;
  /** In steps, of which the threshold is `STEPS`. */
  heat: number;
}

export class Tiering {
  /** In the order in which they warmed up, which is usually the order in which control reaches them. */
  private readonly warm = new Map<number, Candidate>();
  private generation = 0;
  private reviewedAt = 0;

  /** @param work how many instructions have run, with a slow one counting as several */
  constructor(
    private readonly seat: Seat,
    private readonly translator: Translator,
    private readonly work: () => number,
  ) {
    translator.onTakenIn = (pc) => this.cool(pc);
  }

  /** The compiled code to run a block with, made now if it is due; or undefined for the interpreter. */
  codeFor(block: number, pc: number, budget: number): Code | undefined {
    const { seat, translator } = this;
    const { records, policy, cache } = seat;
    if (!seat.isSettled || records.isUncompilable(block)) return undefined;
    if (translator.collect()) this.delegate();
    const mode = seat.mode();
    if (records.banksOf(block) & trappedBanksOf(mode)) return undefined;

    let region = cache.findRoot(pc)?.regionFor(mode) ?? translator.recall(pc, mode);
    if (region === undefined && records.heat(block, policy.baseline ? 1 : DISPATCH_HEAT)) {
      records.restartCountdown(block, seat.countdown);
      this.warmUp(pc, mode, records.banksOf(block));
      region = cache.findRoot(pc)?.regionFor(mode);
    }
    records.setCompiled(block, region !== undefined || (cache.findRoot(pc)?.regions.length ?? 0) > 0);
    if (region === undefined || budget < region.longestPath)
      return policy.baseline ? this.baselineFor(block, pc, mode, budget) : undefined;
    region.link();
    return region.code;
  }

  /** Told of each side exit. One that has become common has its region replaced, by one with the path or the slow path in it. */
  review(sideExit: SideExit): void {
    const { seat } = this;
    const { cause, origin } = sideExit.exit;
    if (cause === "budget") this.enlargeBusyRegions();
    if (cause === "budget" || cause === "control" || cause === undefined || ++sideExit.taken < seat.policy.patience)
      return;
    const region = seat.cache.regions.get(sideExit.code) as Region;
    const { root } = region;
    if (region.baselineLength > 0 || root.recompilations >= MAX_RECOMPILATIONS) return;
    if (this.isAwaited(region.pc)) return void this.hasten(region, sideExit.taken / seat.policy.patience);
    if (
      sideExit.taken < seat.policy.patience * (1 + root.recompilations) ||
      region.code.retired > sideExit.taken * TOLERABLE_INTERVAL
    )
      return;
    const willReach = cause === "memory" && sideExit.code.tier === "wasm" && seat.isReaching(origin);
    if (cause !== "branch" && !willReach) {
      const slower = slowerFor(cause, root.inlinedSlowPaths);
      if (slower === undefined) return;
      root.inlinedSlowPaths = slower;
    }
    root.recompilations++;
    this.replace(region);
  }

  /** The code of a block by itself, or of as much of it as the budget allows. It counts where the block goes. */
  private baselineFor(block: number, pc: number, mode: number, budget: number): Code {
    const { cache, records, core } = this.seat;
    const whole = records.get(block, Field.LENGTH);
    const length = Math.min(whole, budget);
    const { code } = cache.findRoot(pc)?.regionFor(mode, length) ?? this.translator.compileBaseline(pc, mode, length);
    if (length < whole) return code;
    return {
      run(given) {
        const interruption = code.run(given);
        if (interruption === undefined) records.countSuccessor(block, core.pc);
        return interruption;
      },
    };
  }

  private get candidates(): Map<number, Candidate> {
    if (this.generation !== this.seat.generation) this.warm.clear();
    this.generation = this.seat.generation;
    return this.warm;
  }

  /** Called each time that a block's countdown runs out. */
  private warmUp(pc: number, mode: number, banks: number): void {
    const { candidates, translator } = this;
    const { threshold, delay } = this.seat.policy;
    // An instruction on a tile is the work of hundreds of others, so its block has repaid compiling at the first look.
    const usesZa = (banks & Bank.Za) !== 0;
    if (threshold === Number.POSITIVE_INFINITY || (!usesZa && this.work() < delay)) return;
    if (candidates.size === MAX_WARM) candidates.clear();
    const candidate = candidates.get(pc) ?? { pc, mode, heat: 0 };
    candidates.set(pc, candidate);
    candidate.mode = mode;
    candidate.heat += usesZa ? STEPS : threshold >= STEPS ? 1 : STEPS / Math.max(threshold, 1);
    if (candidate.heat >= STEPS * (translator.isTakingIn(pc) ? LONGEST_WAIT : 1)) this.compileHot(candidate);
    else if ((banks & Bank.Sve) === 0) this.delegate();
  }

  /** A module costs as much as several regions, so unless another thread will see to them, those that are half way go into the same one. */
  private compileHot(hot: Candidate): void {
    const { translator } = this;
    const company =
      translator.hasHelp || !translator.makesModules
        ? []
        : [...this.candidates.values()].filter((other) => other.heat >= STEPS / 2 && this.canPlanAhead(other));
    translator.compile(company.includes(hot) ? company : [...company, hot]);
    for (const { pc } of company) this.candidates.delete(pc);
    this.candidates.delete(hot.pc);
  }

  /** Gives the other thread the hottest candidates, if it has room for more. */
  private delegate(): void {
    const { translator } = this;
    if (this.seat.architecture.system) translator.callForHelp();
    if (!translator.wantsWork) return;
    const waiting = [...this.candidates.values()].filter(
      (candidate) => !translator.isTakingIn(candidate.pc) && this.canPlanAhead(candidate),
    );
    // The sort is stable, so among blocks that run about equally often, the first to be reached becomes the root.
    translator.delegate(waiting.sort((a, b) => Math.clz32(a.heat) - Math.clz32(b.heat)));
  }

  /** An SVE loop is compiled for the predicates that it is about to run with, and so only when control is there. */
  private canPlanAhead({ pc }: Candidate): boolean {
    const { cache, records } = this.seat;
    const block = cache.find(pc);
    return block !== 0 && (records.banksOf(block) & Bank.Sve) === 0;
  }

  /** A region takes away whatever heat came through it. What comes another way will build up again. */
  private cool(pc: number): void {
    const { cache, records, countdown } = this.seat;
    const block = cache.find(pc);
    if (block !== 0) records.restartCountdown(block, countdown);
    this.warm.delete(pc);
  }

  private isAwaited(pc: number): boolean {
    return this.warm.has(pc) || this.translator.isTakingIn(pc);
  }

  /** Has a region made again: by the other thread while it goes on running, or else the next time that control reaches it. */
  private replace(region: Region): void {
    const { pc } = region;
    const current = this.seat.mode();
    const candidate = { pc, mode: (current & region.modeMask) === region.mode ? current : region.mode, heat: STEPS };
    this.candidates.set(pc, candidate);
    if (this.canPlanAhead(candidate) && !region.isVersioned && this.translator.callForHelp()) {
      this.delegate();
      return;
    }
    this.abandon(region);
  }

  /**
   * Told of more exits from a region that is to be replaced. The other thread may have been busy for another edition or
   * another core, whose results do not come this way.
   *
   * @param waited in multiples of the patience
   */
  private hasten(region: Region, waited: number): void {
    if (waited >= LONGEST_WAIT + region.root.recompilations) this.abandon(region);
    else if (Number.isInteger(waited)) this.delegate();
  }

  /** Has the next visit compile a region in its place. */
  private abandon(region: Region): void {
    const { cache, records } = this.seat;
    cache.drop(region);
    const block = cache.find(region.pc);
    if (block !== 0) records.restartCountdown(block, 0);
  }

  private enlargeBusyRegions(): void {
    const { cache } = this.seat;
    const work = this.work();
    if (work - this.reviewedAt < REVIEW_INTERVAL * Math.max(cache.regions.size, 100)) return;
    this.reviewedAt = work;
    // What was to be replaced while the other thread was starting has no other occasion to be sent.
    this.delegate();
    for (const region of [...cache.regions.values()]) {
      const { root } = region;
      if (
        root.isBusy ||
        region.baselineLength > 0 ||
        region.code.entries <= BUSY_ENTRIES ||
        region.visitLength >= SHORT_VISIT ||
        !region.isMapped()
      )
        continue;
      root.isBusy = true;
      this.replace(region);
    }
  }
}

/** The next thing to try against side exits that have a cause, if there is any. */
function slowerFor(cause: "float" | "memory", paths: SlowPaths): SlowPaths | undefined {
  if (cause === "float") return paths.float ? undefined : { ...paths, float: true };
  if (!paths.memory) return { ...paths, memory: true, sharesLookUps: true };
  return paths.sharesLookUps ? { ...paths, sharesLookUps: false } : undefined;
}
