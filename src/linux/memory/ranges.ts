export interface Range<T> {
  readonly start: number;
  readonly end: number;
  readonly value: T;
}

/** A value for each of some addresses. Neighbours whose values are alike become one range. */
export class Ranges<T> {
  /** In address order. */
  readonly all: Range<T>[] = [];

  constructor(private readonly alike: (a: T, b: T) => boolean) {}

  at(address: number): Range<T> | undefined {
    const range = this.all[this.search(address)];
    return range?.start <= address ? range : undefined;
  }

  /** The parts of ranges that lie in `[start, end)`. */
  within(start: number, end: number): Range<T>[] {
    const parts: Range<T>[] = [];
    for (let index = this.search(start); start < end && this.all[index]?.start < end; index++) {
      const range = this.all[index];
      parts.push({ start: Math.max(range.start, start), end: Math.min(range.end, end), value: range.value });
    }
    return parts;
  }

  /** The parts of `[start, end)` that have no value. */
  gaps(start: number, end: number): [start: number, end: number][] {
    const gaps: [number, number][] = [];
    let next = start;
    for (const range of [...this.within(start, end), { start: end, end }]) {
      if (range.start > next) gaps.push([next, range.start]);
      next = range.end;
    }
    return gaps;
  }

  /** Gives a range a value, or with undefined takes it away. */
  set(start: number, end: number, value: T | undefined): void {
    if (start >= end) return;
    const first = this.search(start - 1);
    let last = first;
    while (this.all[last]?.start <= end) last++;
    const [below, above] = last > first ? [this.all[first], this.all[last - 1]] : [];
    const pieces: Range<T>[] = [];
    const add = (piece: Range<T>): void => {
      const previous = pieces.at(-1);
      if (previous?.end === piece.start && this.alike(previous.value, piece.value))
        pieces[pieces.length - 1] = { ...previous, end: piece.end };
      else pieces.push(piece);
    };
    if (below !== undefined && below.start < start) add({ ...below, end: start });
    if (value !== undefined) add({ start, end, value });
    if (above !== undefined && above.end > end) add({ ...above, start: end });
    this.all.splice(first, last - first, ...pieces);
  }

  /** The index of the first range that ends above an address. */
  private search(address: number): number {
    let [low, high] = [0, this.all.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.all[middle].end <= address) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
