/** Things that each cover some addresses. */

import { lastAtOrBefore } from "../../counts.js";

export interface Span {
  readonly start: number;
  readonly end: number;
}

/** Where spans overlap, the one that starts last counts, and of those the one that comes first. */
export class Spans<Item extends Span> {
  private readonly items: readonly Item[];
  private readonly starts: readonly number[];
  /** For each item, the furthest that it or any before it reaches. */
  private readonly reaches: number[] = [];

  constructor(items: readonly Item[]) {
    this.items = items.toReversed().sort((a, b) => a.start - b.start);
    this.starts = this.items.map(({ start }) => start);
    for (const { end } of this.items) this.reaches.push(Math.max(end, this.reaches.at(-1) ?? 0));
  }

  at(address: number): Item | undefined {
    for (let index = lastAtOrBefore(this.starts, address); this.reaches[index] > address; index--)
      if (this.items[index].end > address) return this.items[index];
    return undefined;
  }
}
