import { RangeIndex } from "../range-index.js";
import type { Arena } from "./arena.js";
import { ADDRESS_LIMIT, type Mapping, type Mappings, READ, UNBACKED, WRITE } from "./mappings.js";
import { PAGE_SIZE, pageOf } from "./page-table.js";
import { Windows } from "./windows.js";

/** Guest addresses whose reads or writes someone must be told of. */
export interface Observed {
  readonly start: number;
  readonly end: number;
  readonly accesses: number;
}

/** Something else that remembers which pages are fast. */
export interface PageCache {
  /** Told that accesses in a range of addresses may have to take the slow path from now on. */
  forgetPhysical(start: number, end: number): void;
}

/** Fills the page table, leaving out whatever must take the slow path. */
export class FastPages {
  readonly windows: Windows;
  readonly caches: PageCache[] = [];
  private readonly observed = new RangeIndex<Observed>();
  /** The pages that were made writable since `closeWrites`, once that has been called. */
  private opened: Set<number> | undefined = undefined;

  /** @param guardsWrites whether something must happen before the page at a host offset is written */
  constructor(
    private readonly arena: Arena,
    private readonly mappings: Mappings,
    private readonly guardsWrites: (page: number) => boolean,
  ) {
    this.windows = new Windows(arena);
  }

  /** Returns a function that ends the observation. */
  observe(range: Observed): () => void {
    this.observed.add(range);
    this.refresh(pageOf(range.start), range.end);
    return () => {
      this.observed.delete(range);
      this.refresh(pageOf(range.start), range.end);
    };
  }

  /** The kinds of access that are observed anywhere in a range. */
  observedIn(start: number, end: number): number {
    const ranges = this.observed.overlapping(start, end);
    let accesses = 0;
    for (let index = 0; index < ranges.length; index++) accesses |= ranges[index].accesses;
    return accesses;
  }

  /** Puts the page of `address` back in the table, which another page may have displaced it from. */
  refill(mapping: Mapping, address: number): void {
    if (mapping.host === UNBACKED) return;
    const page = pageOf(address);
    const next = page + PAGE_SIZE < mapping.end ? mapping : this.mappings.at(page + PAGE_SIZE);
    const follows = next !== undefined && next.host - next.start === mapping.host - mapping.start;
    const here = this.allowed(mapping, page);
    const both = follows ? here & this.allowed(next, page + PAGE_SIZE) : 0;
    this.arena.table.set(
      page,
      mapping.host + (page - mapping.start),
      reach(here, both, READ),
      reach(here, both, WRITE),
    );
    if (here & WRITE) this.opened?.add(page);
  }

  /** Rebuilds the table for a range, and for the page before it, whose reach may extend into the range. */
  refresh(start: number, end: number): void {
    if (this.arena.workspace === 0) return;
    this.forget(start, end);
    for (const piece of this.mappings.pieces(start - PAGE_SIZE, end)) {
      if (piece.host === UNBACKED) continue;
      for (let page = piece.start; page < piece.end; page += PAGE_SIZE) this.refill(piece.mapping, page);
    }
  }

  /** Sends the next write to every page down the slow path. After the first time, this costs only what was written. */
  closeWrites(): void {
    const { table } = this.arena;
    this.forget();
    if (this.opened === undefined) {
      for (const { start, end, host } of this.mappings.all) if (host !== UNBACKED) table.forbidWrites(start, end);
      this.opened = new Set();
    }
    for (const page of this.opened) table.forbidWrites(page, page + PAGE_SIZE);
    this.opened.clear();
  }

  /** Empties the windows, and takes a range out of the other caches. */
  forget(start: number = -ADDRESS_LIMIT, end: number = ADDRESS_LIMIT): void {
    this.windows.closeAll();
    for (let index = 0; index < this.caches.length; index++) this.caches[index].forgetPhysical(start, end);
  }

  /** The kinds of access to a page that may be fast. */
  allowed({ permissions, host, start }: Mapping, page: number): number {
    const unobserved = permissions & ~this.observedIn(page, page + PAGE_SIZE);
    // One look-up for a write stands for the reads around it too.
    if (!(unobserved & READ)) return 0;
    return unobserved & WRITE && this.guardsWrites(host + (page - start)) ? READ : unobserved;
  }
}

function reach(here: number, both: number, access: number): number {
  return both & access ? 2 * PAGE_SIZE : here & access ? PAGE_SIZE : 0;
}
