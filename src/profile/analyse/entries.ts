/** Where the functions that ran start. Symbols play no part, so a stripped program has the same loops. */

import { lastAtOrBefore } from "../counts.js";
import type { Recording } from "../record/recording.js";
import type { Site } from "../record/sites.js";

export class Entries {
  private readonly entries = new Set<number>();
  private sorted: number[] = [];

  constructor({ sites, starts }: Recording) {
    for (const [pc, isFunction] of starts) if (isFunction) this.entries.add(pc);
    // Only a direct jump to what looks like a function is ever seen to be frameless.
    this.addTargets(sites, (site) => !site.isIndirect || site.kind === "call");
    // An indirect one may go through a jump table, and is a tail call only if it passes the start of some function.
    this.addTargets(sites, (site, to) => this.areApart(site.pc, to));
  }

  has(pc: number): boolean {
    return this.entries.has(pc);
  }

  /** The last entry at or before an address. */
  before(pc: number): number | undefined {
    return this.sorted[lastAtOrBefore(this.sorted, pc)];
  }

  areApart(a: number, b: number): boolean {
    return this.before(a) !== this.before(b);
  }

  private addTargets(sites: Iterable<Site>, accepts: (site: Site, to: number) => boolean): void {
    for (const site of sites) {
      for (const { to, isFrameless } of site.links) {
        // `bl .+4` only reads the PC.
        const isCall = site.kind === "call" && to !== site.pc + 4;
        if ((isCall || isFrameless) && accepts(site, to)) this.entries.add(to);
      }
    }
    this.sorted = [...this.entries].sort((a, b) => a - b);
  }
}
