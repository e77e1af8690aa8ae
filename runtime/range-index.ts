import { type OrderedMap, orderedMap } from "./ordered-map.js";

export interface Range {
  readonly start: number;
  readonly end: number;
}

/** A stretch of addresses that the same ranges cover. */
interface Segment<T> {
  readonly start: number;
  end: number;
  /** Replaced rather than changed, since a callback may add or remove a hook while these are being gone through. */
  members: readonly T[];
}

/** Ranges that may overlap. A look-up takes no longer for those that are elsewhere, and finds them in the order that they came. */
export class RangeIndex<T extends Range> {
  size = 0;
  private readonly serials = new Map<T, number>();
  private added = 0;
  /** They cover every number. It is made when it is first needed. */
  private segments: OrderedMap<Segment<T>> | undefined = undefined;
  private recent: Segment<T> = { start: -Number.MAX_VALUE, end: Number.MAX_VALUE, members: [] };

  add(range: T): void {
    this.segments ??= orderedMap<Segment<T>>().with(this.recent.start, this.recent);
    this.serials.set(range, this.added++);
    this.size++;
    this.split(range.start);
    this.split(range.end);
    for (const segment of this.within(range.start, range.end)) segment.members = [...segment.members, range];
  }

  /** Returns whether it was there. */
  delete(range: T): boolean {
    if (!this.serials.delete(range)) return false;
    this.size--;
    for (const segment of this.within(range.start, range.end))
      segment.members = segment.members.filter((other) => other !== range);
    this.join(range.start);
    this.join(range.end);
    return true;
  }

  /** Those that have any of `[start, end)`. */
  overlapping(start: number, end: number): readonly T[] {
    const first = this.segmentAt(start);
    return end <= first.end ? first.members : this.gather(start, end);
  }

  private gather(start: number, end: number): T[] {
    const found = new Set(this.within(start, end).flatMap(({ members }) => members));
    return [...found].sort((a, b) => (this.serials.get(a) as number) - (this.serials.get(b) as number));
  }

  private segmentAt(address: number): Segment<T> {
    if (address < this.recent.start || address >= this.recent.end)
      this.recent = this.segments?.getPairOrNextLower(address)?.[1] as Segment<T>;
    return this.recent;
  }

  private within(start: number, end: number): Segment<T>[] {
    const found: Segment<T>[] = [];
    this.segments?.forRange(this.segmentAt(start).start, end, false, (_, segment) => void found.push(segment));
    return found;
  }

  private split(at: number): void {
    const lower = this.segmentAt(at);
    if (lower.start === at) return;
    this.segments?.set(at, { start: at, end: lower.end, members: lower.members });
    lower.end = at;
  }

  private join(at: number): void {
    const [upper, lower] = [this.segmentAt(at), this.segmentAt(at - 1)];
    if (upper === lower || upper.members.length !== lower.members.length) return;
    if (upper.members.some((member, index) => member !== lower.members[index])) return;
    this.segments?.delete(at);
    lower.end = upper.end;
  }
}
