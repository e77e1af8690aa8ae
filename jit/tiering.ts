/** When code is compiled, and when it is compiled again. */

import { MemoryFault } from "../runtime/faults.js";
import type { GuestBlock } from "./block.js";
import type { CodeCache } from "./cache.js";
import { trappedBanksOf } from "./mode.js";
import { type Exit, type Region, ScriptRegion } from "./regions/region.js";
import type { Translator } from "./translator.js";

export interface Policy {
  /** Whether a block is compiled by itself before its first execution. */
  readonly baseline: boolean;
  /** How often a block runs before a region is compiled from it. */
  readonly threshold: number;
  /** How often a side exit is taken before its region may be replaced. */
  readonly patience: number;
  /** How many instructions a region retires in JavaScript before it moves to WebAssembly. With 0 it starts there. */
  readonly promotion: number;
  /** How many instructions are interpreted before anything counts as hot. */
  readonly delay?: number;
}

const NEVER = Number.POSITIVE_INFINITY;

export const POLICIES = {
  auto: { baseline: false, threshold: 300, patience: 100, promotion: 20_000 },
  js: { baseline: true, threshold: 300, patience: 100, promotion: NEVER },
  wasm: { baseline: true, threshold: 300, patience: 100, promotion: 0 },
  interpreter: { baseline: false, threshold: NEVER, patience: 0, promotion: NEVER },
} as const satisfies Record<string, Policy>;

/** A side exit costs about as much as a thousand compiled instructions. One in this many is not worth curing. */
const TOLERABLE_INTERVAL = 20_000;
const MAX_RECOMPILATIONS = 10;

function canCompile(block: GuestBlock, mode: number): boolean {
  return !block.last.interpreted && (block.banks & trappedBanksOf(mode)) === 0;
}

export class Tiering {
  regionsCompiled = 0;
  private delay: number;
  private hasPromoted = false;
  compileMilliseconds = 0;

  constructor(
    private readonly policy: Policy,
    private readonly cache: CodeCache,
    readonly translator: Translator,
  ) {
    this.delay = policy.delay ?? 0;
  }

  /** The code to run a block with, compiled now if it is due, or undefined for the interpreter. */
  codeFor(block: GuestBlock, mode: number): Region | undefined {
    const { policy, cache, translator } = this;
    const existing = block.regionFor(mode);
    if (existing?.baseline === false)
      return existing instanceof ScriptRegion && existing.retired >= existing.promotion
        ? this.promote(existing, mode)
        : existing;
    if (!canCompile(block, mode)) return undefined;
    if (this.delay > 0) this.delay -= block.instructions.length;
    const isHot = block.heat++ >= policy.threshold && this.delay <= 0;
    if (!isHot && (existing !== undefined || !policy.baseline)) return existing;
    if (!isHot) return this.compile(() => translator.baseline(block, mode, policy.promotion === 0));
    const region = this.compile(() => this.firstRegion(block, mode));
    block.heat = 0;
    if (existing !== undefined) cache.drop(existing);
    return region;
  }

  /**
   * Code for just the first `count` instructions of a block. An embedder that runs in short slices ends each with a
   * few instructions that no region has the budget for, and interpreting those would be much of its time.
   */
  codeForEnd(block: GuestBlock, count: number, mode: number): Region | undefined {
    const prefix = block.prefix(count);
    const existing = prefix.regionFor(mode);
    if (existing !== undefined || !canCompile(block, mode)) return existing;
    if (!this.policy.baseline && prefix.heat++ < this.policy.threshold) return undefined;
    prefix.heat = 0;
    return this.compile(() =>
      this.translator.baseline(prefix, mode, this.policy.baseline && this.policy.promotion === 0, block),
    );
  }

  /**
   * Once one region has moved to WebAssembly, the others follow at their next use, and new ones start there. Control
   * passes slowly between the back ends, and in a large program compiling twice costs more than JavaScript saves.
   */
  private get startsInWasm(): boolean {
    const { promotion } = this.policy;
    return promotion === 0 || (this.hasPromoted && promotion < NEVER);
  }

  private firstRegion(root: GuestBlock, mode: number): Region {
    const { promotion } = this.policy;
    const inWasm = this.startsInWasm ? this.translator.wasmRegion(root, mode, this.blockAt) : undefined;
    if (inWasm !== undefined) return inWasm;
    const region = this.translator.scriptRegion(root, mode, this.blockAt);
    if (!this.startsInWasm) region.promotion = promotion;
    return region;
  }

  private promote(region: ScriptRegion, mode: number): Region {
    region.promotion = NEVER;
    const promoted = this.compile(() => this.translator.wasmRegion(region.root, mode, this.blockAt));
    if (promoted === undefined) return region;
    this.cache.drop(region);
    if (!this.hasPromoted)
      for (const other of this.cache.regions)
        if (other instanceof ScriptRegion && other.promotion < NEVER) other.promotion = 0;
    this.hasPromoted = true;
    return promoted;
  }

  private compile<Result extends Region | undefined>(translate: () => Result): Result {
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
    const block = this.cache.obtain(BigInt.asUintN(64, BigInt(pc)));
    return block instanceof MemoryFault ? undefined : block;
  };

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
      root.careful[cause] = true;
    }
    root.recompilations++;
    root.heat = this.policy.threshold;
    this.cache.drop(region);
  }
}
