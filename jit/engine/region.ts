import type { Existing } from "../regions/select.js";
import { type Compiled, type Entrance, NO_SLOW_PATHS, type SlowPaths } from "../targets/target.js";
import type { Listing } from "./listing.js";

/** The guest code that a region was made from. */
export interface Source {
  /** Where it is entered, and whether that was a barrier. If not, it may loop there without leaving. */
  readonly pc: number;
  readonly startsAtBarrier: boolean;
  /** The version of the hooks that it calls. Without one, it calls none. */
  readonly hooksVersion?: number;
  /** The start and the end of each run of instructions. A run lies in one page. */
  readonly ranges: ArrayLike<number>;
  /** The words of those runs, end to end. */
  readonly words: ArrayLike<number>;
  /** Only for traced code: the `Transfer`, the offset and the probe of the last instruction of each run. */
  readonly branches: ArrayLike<number>;
}

/** What optimising a region has found out about it. */
export interface Traits {
  /** It is right in the modes where `(mode & modeMask) === this.mode`. */
  readonly mode: number;
  readonly modeMask: number;
  /** Whether it is a loop with an all-true version. */
  readonly isVersioned: boolean;
  /** The least budget with which it is sure to get anywhere. */
  readonly longestPath: number;
}

/** What the regions that start at one address have taught. */
export interface Lessons {
  /** How many times one has been replaced for its exits. */
  recompilations: number;
  /** Whether one has been entered so often that the next may copy much more code. */
  isBusy: boolean;
  /** The slow paths that they take so often that they keep them in line. */
  inlinedSlowPaths: SlowPaths;
}

/** An address at which compiled code starts. */
export class Root implements Lessons {
  /** One for each mode that has needed it, the newest first. */
  regions: readonly Region[] = [];
  recompilations = 0;
  isBusy = false;
  inlinedSlowPaths: SlowPaths = NO_SLOW_PATHS;

  /** @param baselineLength that of the baseline region which is wanted, or 0 for an optimised one */
  regionFor(mode: number, baselineLength: number = 0): Region | undefined {
    const { regions } = this;
    for (let index = 0; index < regions.length; index++) {
      const region = regions[index];
      const suits = (mode & region.modeMask) === region.mode && region.baselineLength === baselineLength;
      if (suits && region.isMapped()) return region;
    }
    return undefined;
  }
}

/** What the engine notes of a region, beyond what can be stored. */
export interface Provenance {
  /** For a baseline region, which is one block compiled before anything was known of it, its length. Otherwise 0. */
  readonly baselineLength: number;
  /** The addresses of the barriers that kept it from growing. */
  readonly barriers: readonly number[];
  /** Translates it again, for people to read. */
  readonly list: () => Listing;
}

/** In system mode, whether the pages of a region are mapped as they were when it was made. */
export interface Tenure {
  /** As `Entrance` has it. */
  readonly lease: number;
  /** Makes the lease good if they are, and returns whether they are. */
  renew(): boolean;
}

/** Compiled code, and what it was made from. */
export class Region implements Entrance, Existing, Traits, Provenance {
  readonly pc: number;
  readonly startsAtBarrier: boolean;
  readonly ranges: ArrayLike<number>;
  readonly mode: number;
  readonly modeMask: number;
  readonly isVersioned: boolean;
  readonly longestPath: number;
  readonly baselineLength: number;
  readonly barriers: readonly number[];
  readonly list: () => Listing;
  /** How many of its pages are not executable just now. */
  dormantPages = 0;
  // These two are set when it is put in a cache.
  root!: Root;
  tenure: Tenure | undefined = undefined;

  constructor(
    readonly code: Compiled,
    { pc, startsAtBarrier, ranges }: Source,
    { mode, modeMask, isVersioned, longestPath }: Traits,
    { baselineLength, barriers, list }: Provenance,
  ) {
    this.pc = pc;
    this.startsAtBarrier = startsAtBarrier;
    this.ranges = ranges;
    this.mode = mode;
    this.modeMask = modeMask;
    this.isVersioned = isVersioned;
    this.longestPath = longestPath;
    this.baselineLength = baselineLength;
    this.barriers = barriers;
    this.list = list;
  }

  get lease(): number {
    return this.tenure?.lease ?? 0;
  }

  isMapped(): boolean {
    return this.dormantPages === 0 && (this.tenure === undefined || this.tenure.renew());
  }

  get size(): number {
    return this.code.size;
  }

  get visitLength(): number {
    return this.code.retired / Math.max(this.code.entries, 1);
  }

  /** Lets other code pass straight to it, unless the dispatcher must see each entry or it may not run now. */
  link(): void {
    if (!this.startsAtBarrier && this.baselineLength === 0 && this.dormantPages === 0) this.code.link(this);
  }

  /** Whether it has an instruction in `[start, end)`. */
  overlaps(start: number, end: number): boolean {
    const { ranges } = this;
    for (let at = 0; at < ranges.length; at += 2) if (ranges[at] < end && ranges[at + 1] > start) return true;
    return false;
  }
}
