import { type OrderedMap, orderedMap } from "../../../runtime/ordered-map.js";

export interface Range<T> {
  readonly start: number;
  readonly end: number;
  readonly value: T;
}

/** A value for each of some addresses. Neighbours whose values are alike become one range. */
export class Ranges<T> {
  private readonly byStart: OrderedMap<Range<T>> = orderedMap();
  /** The range that was last found, which a system call tends to ask for several times. */
  private recent: Range<T> | undefined = undefined;

  constructor(private readonly alike: (a: T, b: T) => boolean) {}

  /** In address order. */
  get all(): Range<T>[] {
    return this.byStart.valuesArray();
  }

  copy(): Ranges<T> {
    const copy = new Ranges(this.alike);
    for (const range of this.all) copy.byStart.set(range.start, range);
    return copy;
  }

  at(address: number): Range<T> | undefined {
    const { recent } = this;
    if (recent !== undefined && address >= recent.start && address < recent.end) return recent;
    const range = this.below(address + 1);
    if (range === undefined || range.end <= address) return undefined;
    this.recent = range;
    return range;
  }

  /** The last range that starts below an address. */
  below(address: number): Range<T> | undefined {
    return this.byStart.nextLowerPair(address)?.[1];
  }

  /** The first range that starts above an address. */
  above(address: number): Range<T> | undefined {
    return this.byStart.nextHigherPair(address)?.[1];
  }

  /** The parts of ranges that lie in `[start, end)`. */
  within(start: number, end: number): Range<T>[] {
    return this.overlapping(start, end).map((range) => ({
      start: Math.max(range.start, start),
      end: Math.min(range.end, end),
      value: range.value,
    }));
  }

  /** The parts of `[start, end)` that have no value. */
  gaps(start: number, end: number): [start: number, end: number][] {
    const gaps: [number, number][] = [];
    let next = start;
    for (const range of this.overlapping(start, end)) {
      if (range.start > next) gaps.push([next, range.start]);
      next = range.end;
    }
    if (next < end) gaps.push([next, end]);
    return gaps;
  }

  /** Gives a range a value, or with undefined takes it away. */
  set(start: number, end: number, value: T | undefined): void {
    if (start >= end) return;
    const touched = this.overlapping(start - 1, end + 1);
    const [below, above] = [touched.at(0), touched.at(-1)];
    const pieces: Range<T>[] = [];
    const add = (piece: Range<T>): void => {
      const previous = pieces.at(-1);
      if (previous?.end === piece.start && this.alike(previous.value, piece.value))
        pieces[pieces.length - 1] = { start: previous.start, end: piece.end, value: previous.value };
      else pieces.push(piece);
    };
    if (below !== undefined && below.start < start) add({ start: below.start, end: start, value: below.value });
    if (value !== undefined) add({ start, end, value });
    if (above !== undefined && above.end > end) add({ start: end, end: above.end, value: above.value });
    for (const old of touched) if (!pieces.some((piece) => piece.start === old.start)) this.byStart.delete(old.start);
    for (const piece of pieces) this.byStart.set(piece.start, piece);
    this.recent = undefined;
  }

  private overlapping(start: number, end: number): Range<T>[] {
    if (start >= end) return [];
    const first = this.at(start);
    const found = first === undefined ? [] : [first];
    const rest = first?.end ?? start;
    if (rest < end) this.byStart.forRange(rest, end, false, (_, range) => void found.push(range));
    return found;
  }
}
