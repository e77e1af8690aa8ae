/** The addresses ahead of which something must happen: `until` stops, and code and block hooks. */

import { addressBits } from "../../runtime/bits.js";
import { type Range, RangeIndex } from "../../runtime/range-index.js";

export interface CodeHook extends Range {
  /** Whether it is only for instructions that control has not come to by running on. */
  readonly isForBlocks: boolean;
  readonly callback: (pc: bigint) => void;
  removed: boolean;
}

/** A hooked instruction. Compiled code knows it by its number. */
export interface Site {
  readonly pc: number;
  readonly address: bigint;
  /** Those for blocks come first. They are as they were at `version`. */
  hooks: readonly CodeHook[];
  /** The callback of the one code hook that most sites have, and nothing else. */
  only: CodeHook["callback"] | undefined;
  version: number;
}

/** How many `until` addresses stay cut into the code, so that a debugger's few breakpoints cost no retranslation. */
const REMEMBERED_STOPS = 16;

export class Barriers {
  /** The address whose hooks have been called, and whose instruction has not yet run; or -1. */
  calledAt = -1;
  /** Changes whenever a hook comes or goes. */
  version = 0;
  private readonly stops = new Set<number>();
  private latestStop = -1;
  private readonly codeHooks = new RangeIndex<CodeHook>();
  private readonly blockHooks = new RangeIndex<CodeHook>();
  private readonly sites: Site[] = [];
  private readonly siteNumbers = new Map<number, number>();

  /** @param onChange told of each range whose code must be cut anew */
  constructor(private readonly onChange: (start: number, end: number) => void) {}

  get hasBlockHooks(): boolean {
    return this.blockHooks.size > 0;
  }

  isStop(pc: number): boolean {
    return this.stops.size > 0 && this.stops.has(pc);
  }

  /** Whether a block must start at an address. One starts anyway wherever a branch goes. */
  cutsAt(pc: number): boolean {
    return this.isStop(pc) || anyOf(this.codeHooks, pc, pc + 1);
  }

  hasStopIn(start: number, end: number): boolean {
    for (let pc = start; pc < end && this.stops.size > 0; pc += 4) if (this.stops.has(pc)) return true;
    return false;
  }

  hasHookIn(start: number, end: number): boolean {
    return anyOf(this.codeHooks, start, end) || anyOf(this.blockHooks, start, end);
  }

  addStops(addresses: readonly number[]): void {
    const { stops } = this;
    if (addresses.length === 1 && addresses[0] === this.latestStop) return;
    for (const pc of addresses) {
      if (!stops.delete(pc)) this.onChange(pc, pc + 1);
      stops.add(pc);
      this.latestStop = pc;
    }
    for (const oldest of stops) {
      if (stops.size < REMEMBERED_STOPS + addresses.length) return;
      stops.delete(oldest);
      this.onChange(oldest, oldest + 1);
    }
  }

  /** Returns a function that removes the hook. */
  addHook({ start, end }: Range, isForBlocks: boolean, callback: CodeHook["callback"]): () => void {
    const hook = { start, end, isForBlocks, callback, removed: false };
    const hooks = isForBlocks ? this.blockHooks : this.codeHooks;
    hooks.add(hook);
    this.version++;
    this.onChange(start, end);
    return () => {
      if (!hooks.delete(hook)) return;
      hook.removed = true;
      this.version++;
      this.onChange(start, end);
    };
  }

  numberOfSite(pc: number): number {
    let number = this.siteNumbers.get(pc);
    if (number === undefined) {
      number = this.sites.push({ pc, address: addressBits(pc), hooks: [], only: undefined, version: -1 }) - 1;
      this.siteNumbers.set(pc, number);
    }
    return number;
  }

  site(number: number): Site {
    const site = this.sites[number];
    if (site.version !== this.version) this.update(site);
    return site;
  }

  private update(site: Site): void {
    site.hooks = [this.blockHooks, this.codeHooks].flatMap((hooks) => hooks.overlapping(site.pc, site.pc + 1));
    site.only = site.hooks.length === 1 && !site.hooks[0].isForBlocks ? site.hooks[0].callback : undefined;
    site.version = this.version;
  }

  /** To be called once no code is left that has their numbers. */
  forgetSites(): void {
    this.sites.length = 0;
    this.siteNumbers.clear();
  }
}

function anyOf(hooks: RangeIndex<CodeHook>, start: number, end: number): boolean {
  return hooks.size > 0 && hooks.overlapping(start, end).length > 0;
}
