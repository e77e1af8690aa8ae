/** When code is compiled, and when it is compiled again. */

import { MemoryFault } from "../runtime/faults.js";
import { Bank } from "./a64/lifter.js";
import type { GuestBlock } from "./block.js";
import type { CodeCache } from "./cache.js";
import { trappedBanksOf } from "./mode.js";
import { type Exit, type Region, ScriptRegion } from "./regions/region.js";
import type { Translator } from "./translator.js";

export interface Policy {
  /** Whether a block is compiled by itself before its first execution. */
  readonly baseline: boolean;
  /** How often a block of plain integer code runs before a region is compiled from it. */
  readonly threshold: number;
  /** How often a side exit is taken before its region may be replaced. */
  readonly patience: number;
  /** How many instructions a region retires in JavaScript before it moves to WebAssembly. With 0 it starts there. */
  readonly promotion: number;
  /** How many instructions are interpreted before anything gains heat. One that is slow to interpret counts as several. */
  readonly delay?: number;
}

const NEVER = Number.POSITIVE_INFINITY;

export const POLICIES = {
  auto: { baseline: false, threshold: 600, patience: 100, promotion: 20_000 },
  js: { baseline: true, threshold: 300, patience: 100, promotion: NEVER },
  wasm: { baseline: true, threshold: 300, patience: 100, promotion: 0 },
  interpreter: { baseline: false, threshold: NEVER, patience: 0, promotion: NEVER },
} as const satisfies Record<string, Policy>;

/** A side exit costs about as much as a thousand compiled instructions. One in this many is not worth curing. */
const TOLERABLE_INTERVAL = 20_000;
/** One block compiled by itself gains much less than a region does. */
const END_DISCOUNT = 8;
/** Code that changes may leave blocks warm for ever, so only so many are remembered. */
const MAX_WARM = 10_000;
/** A program with this many regions is large, even if none has run for long. */
const MAX_BEFORE_PROMOTION = 16;
const MAX_RECOMPILATIONS = 10;
/** A region is busy once entering it has cost about as much as compiling a large one, if it does little each time. */
const [BUSY_ENTRIES, SHORT_VISIT] = [200_000, 100];
/** How many instructions run, for each region that there is, between looks for busy ones. */
const REVIEW_INTERVAL = 10_000;

function canCompile(block: GuestBlock, mode: number): boolean {
  return !block.interpreted && (block.banks & trappedBanksOf(mode)) === 0;
}

export class Tiering {
  regionsCompiled = 0;
  compileMilliseconds = 0;
  private delay: number;
  /**
   * Once one region has moved to WebAssembly, the others follow, and new ones start there. Control passes slowly
   * between the back ends, and in a large program compiling twice costs more than JavaScript saves.
   */
  private hasPromoted = false;
  /** The blocks that have come half way to the threshold since the last compilation, each with its mode. */
  private readonly warm = new Map<GuestBlock, number>();
  private unreviewed = 0;

  constructor(
    private readonly policy: Policy,
    private readonly cache: CodeCache,
    readonly translator: Translator,
  ) {
    this.delay = policy.delay ?? 0;
  }

  /** The code to run a block with, compiled now if it is due, or undefined for the interpreter. */
  codeFor(block: GuestBlock, mode: number): Region | undefined {
    const { policy } = this;
    const existing = block.regionFor(mode);
    if (existing?.baseline === false) return existing.isSettled ? existing : this.promote(block, mode);
    if (!canCompile(block, mode)) return undefined;
    const { heat } = block;
    if (this.delay > 0) this.delay -= block.length * block.heating;
    else block.heat += policy.baseline ? 1 : block.heating;
    const hasWarmed = heat < policy.threshold / 2 && block.heat >= policy.threshold / 2;
    if (hasWarmed && this.warm.size < MAX_WARM) this.warm.set(block, mode);
    if (heat >= policy.threshold && this.delay <= 0) return this.compileHot(block, mode);
    if (existing !== undefined || !policy.baseline) return existing;
    return this.add(() => this.translator.baseline(block, mode, policy.promotion === 0));
  }

  /**
   * Code for just the first `count` instructions of a block. An embedder that runs in short slices ends each with a
   * few instructions that no region has the budget for, and interpreting those would be much of its time.
   */
  codeForEnd(block: GuestBlock, count: number, mode: number): Region | undefined {
    const prefix = block.prefix(count);
    const existing = prefix.regionFor(mode);
    if (existing !== undefined || !canCompile(block, mode)) return existing;
    prefix.heat += prefix.heating;
    if (!this.policy.baseline && prefix.heat <= END_DISCOUNT * this.policy.threshold) return undefined;
    prefix.heat = 0;
    return this.add(() =>
      this.translator.baseline(prefix, mode, this.policy.baseline && this.policy.promotion === 0, block),
    );
  }

  /** Drops a region whose side exit has become common. Its successor includes the path, or takes it inline. */
  noteSideExit(region: Region, exit: Exit): void {
    const { root } = region;
    const { cause } = exit;
    if (region.baseline || cause === "budget" || cause === undefined || root.recompilations === MAX_RECOMPILATIONS)
      return;
    if (++exit.taken < this.policy.patience * (1 + root.recompilations)) return;
    if (region.retired > exit.taken * TOLERABLE_INTERVAL) return;
    if (cause !== "branch") {
      if (root.careful[cause]) return;
      root.careful = { ...root.careful, [cause]: true };
    }
    root.recompilations++;
    root.heat = this.policy.threshold;
    this.cache.drop(region);
  }

  /** Told how much compiled code has retired. Now and then, it has busy regions replaced with larger ones. */
  review(retired: number, mode: number): void {
    this.unreviewed += retired;
    if (this.unreviewed < REVIEW_INTERVAL * Math.max(this.cache.regions.size, 100)) return;
    this.unreviewed = 0;
    const busy = this.rootsOf(
      mode,
      ({ root, entries, retired }) => entries > BUSY_ENTRIES && retired < SHORT_VISIT * entries && !root.isBusy,
    );
    for (const root of busy) {
      root.isBusy = true;
      this.compileRegion(root, mode);
    }
    this.link(mode);
  }

  private get startsInWasm(): boolean {
    const { promotion } = this.policy;
    return promotion === 0 || (this.hasPromoted && promotion < NEVER);
  }

  private rootsOf(mode: number, qualifies: (region: Region) => boolean): GuestBlock[] {
    return [...this.cache.regions]
      .filter((region) => !region.baseline && qualifies(region) && region.root.regionFor(mode) === region)
      .map(({ root }) => root);
  }

  /**
   * A WebAssembly module costs as much as several regions, so the blocks that are nearly hot go into the same one.
   * One of them may take in the hot block, which then has no region of its own.
   */
  private compileHot(hot: GuestBlock, mode: number): Region | undefined {
    const isDue = (block: GuestBlock): boolean =>
      block.valid && block.heat >= this.policy.threshold / 2 && block.regionFor(mode)?.baseline !== false;
    for (const [block, seenIn] of this.startsInWasm ? this.warm : []) {
      this.warm.delete(block);
      // An SVE loop is compiled for the predicates that it is about to run with.
      if (seenIn === mode && isDue(block) && (block === hot || !(block.banks & Bank.Sve)))
        this.compileRegion(block, mode);
    }
    if (isDue(hot)) this.compileRegion(hot, mode);
    this.link(mode);
    return hot.regionFor(mode);
  }

  private promote(hot: GuestBlock, mode: number): Region | undefined {
    for (const root of [hot, ...this.rootsOf(mode, (region) => region.root !== hot && region.tier === "js")]) {
      const script = root.regionFor(mode);
      if (!(script instanceof ScriptRegion) || script.promotion === NEVER) continue;
      script.promotion = NEVER;
      const promoted = this.add(() => this.translator.wasmRegion(root, mode, this.blockAt));
      if (promoted === undefined && root === hot) break;
      this.hasPromoted = true;
      if (promoted !== undefined) this.cache.drop(script);
    }
    this.link(mode);
    return hot.regionFor(mode);
  }

  /** The region replaces any other for the mode. It must not run before `link`. */
  private compileRegion(root: GuestBlock, mode: number, inWasm: boolean = this.startsInWasm): void {
    const { translator, blockAt } = this;
    const existing = root.regionFor(mode);
    if (existing !== undefined) this.cache.drop(existing);
    const region = this.add(
      () =>
        (inWasm ? translator.wasmRegion(root, mode, blockAt) : undefined) ??
        translator.scriptRegion(root, mode, blockAt),
    );
    if (region instanceof ScriptRegion && !this.startsInWasm) {
      const isLarge = this.cache.regions.size > MAX_BEFORE_PROMOTION && this.policy.promotion < NEVER;
      region.promotion = isLarge ? 0 : this.policy.promotion;
    }
    // The region takes away whatever heat came through it. What comes another way will build up again.
    for (const block of region.dependencies) block.heat = 0;
  }

  private link(mode: number): void {
    const started = performance.now();
    const refused = this.translator.linkWasm();
    this.compileMilliseconds += performance.now() - started;
    for (const { root } of refused) this.compileRegion(root, mode, false);
  }

  private add<Result extends Region | undefined>(translate: () => Result): Result {
    const started = performance.now();
    const region = translate();
    if (region === undefined) return region;
    this.cache.add(region);
    this.regionsCompiled++;
    const milliseconds = performance.now() - started;
    this.compileMilliseconds += milliseconds;
    this.translator.tracer?.compiled(region, milliseconds);
    return region;
  }

  private readonly blockAt = (pc: number): GuestBlock | undefined => {
    const block = this.cache.find(pc) ?? this.cache.obtain(BigInt.asUintN(64, BigInt(pc)));
    return block instanceof MemoryFault ? undefined : block;
  };
}
