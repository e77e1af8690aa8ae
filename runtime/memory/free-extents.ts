import { type OrderedMap, orderedMap } from "../ordered-map.js";

export interface Extent {
  readonly start: number;
  readonly end: number;
}

/** How many extents of about the wanted size are looked at before a larger one is preferred. */
const QUICK_LOOKS = 8;

/** Every extent of a higher class than a size's is large enough for it. */
const classOf = (size: number): number => Math.floor(Math.log2(size));

/**
 * The unused parts of a range of addresses, with neighbours joined. They are also sorted into classes by size, so that
 * finding room does not mean passing every hole that is too small.
 */
export class FreeExtents {
  /** The end of each extent, by its start. */
  private readonly ends: OrderedMap<number> = orderedMap();
  private readonly classes = new Map<number, OrderedMap<number>>();

  constructor(extents: readonly Extent[]) {
    for (const { start, end } of extents) this.insert(start, end);
  }

  /** In address order. */
  get all(): Extent[] {
    return this.ends.toArray().map(([start, end]) => ({ start, end }));
  }

  includes(start: number, end: number): boolean {
    return (this.ends.getPairOrNextLower(start)?.[1] ?? start) >= end;
  }

  /** Makes a range free, whatever parts of it already are. */
  add(start: number, end: number): void {
    let [first, last] = [start, end];
    for (
      let near = this.ends.getPairOrNextLower(end);
      near && near[1] >= start;
      near = this.ends.nextLowerPair(first)
    ) {
      this.delete(near[0], near[1]);
      first = near[0];
      last = Math.max(last, near[1]);
    }
    this.insert(Math.min(first, start), last);
  }

  /** Makes a range used, whatever parts of it already are. */
  remove(start: number, end: number): void {
    for (let near = this.ends.nextLowerPair(end); near && near[1] > start; near = this.ends.nextLowerPair(near[0])) {
      this.delete(near[0], near[1]);
      this.insert(near[0], start);
      this.insert(end, near[1]);
    }
  }

  /** The start of `size` free bytes, as low as can be found quickly. */
  lowest(size: number): number | undefined {
    return this.search(size, Math.min, (extents, looks) => {
      let extent = extents.nextHigherPair(undefined);
      for (let look = 0; extent && look < looks; look++, extent = extents.nextHigherPair(extent[0])) {
        if (extent[1] - extent[0] >= size) return extent[0];
      }
      return undefined;
    });
  }

  /** The start of `size` free bytes within some bounds, as high as can be found quickly. */
  highest(size: number, bounds: Extent): number | undefined {
    return this.search(size, Math.max, (extents, looks) => {
      let extent = extents.nextLowerPair(bounds.end);
      for (let look = 0; extent && look < looks; look++, extent = extents.nextLowerPair(extent[0])) {
        const start = Math.min(extent[1], bounds.end) - size;
        if (start < bounds.start) break;
        if (start >= extent[0]) return start;
      }
      return undefined;
    });
  }

  /** Asks each class for its place, and takes the better. Before it gives up, it looks at every extent that may do. */
  private search(
    size: number,
    better: (a: number, b: number) => number,
    placeIn: (extents: OrderedMap<number>, looks: number) => number | undefined,
  ): number | undefined {
    const least = classOf(size);
    let best: number | undefined;
    this.classes.forEach((extents, sizeClass) => {
      const place = sizeClass < least ? undefined : placeIn(extents, QUICK_LOOKS);
      if (place !== undefined) best = better(best ?? place, place);
    });
    const similar = this.classes.get(least);
    return best ?? (similar && placeIn(similar, Number.POSITIVE_INFINITY));
  }

  private insert(start: number, end: number): void {
    if (start >= end) return;
    const sizeClass = classOf(end - start);
    if (!this.classes.has(sizeClass)) this.classes.set(sizeClass, orderedMap());
    this.classes.get(sizeClass)?.set(start, end);
    this.ends.set(start, end);
  }

  private delete(start: number, end: number): void {
    this.classes.get(classOf(end - start))?.delete(start);
    this.ends.delete(start);
  }
}
