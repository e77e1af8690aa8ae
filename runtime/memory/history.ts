/**
 * The contents of memory at each snapshot. Only differences are kept, in a tree whose root is the live memory
 * (Baker's persistent array): a version that nobody holds is garbage, and going to one costs only what differs.
 */

import type { Arena } from "./arena.js";
import { PAGE_SIZE } from "./page-table.js";

const WORDS = PAGE_SIZE / 4;
/** So many pages that a run wrote to are expected to be written again, and are spared the slow first write. */
const MAX_KEPT_OPEN = 256;
/** A page that is kept open is checked at least once in so many restores, to see whether it is still being written. */
const LONGEST_TRUST = 64;
/** The copy of every page that holds nothing, so that untouched memory costs nothing to preserve. */
const ZEROS = new Int32Array(WORDS);

/** What a page held. */
class Copy {
  /** How many times in a row it has been put back. */
  restores = 0;

  constructor(readonly words: Int32Array) {}
}

/** Memory as it is in `next`, or as it is now if there is none, but for these pages. */
export class Version {
  next: Version | undefined = undefined;
  /** By host offset. */
  pages: Map<number, Copy> = new Map();
}

/** Whoever must know of changes to some pages. */
export interface Watcher {
  watches(page: number): boolean;
  /** Told of each run of bytes that going back has changed in such a page. */
  changed(start: number, end: number): void;
}

/** Someone besides the snapshots who needs what some pages hold before they change. */
export interface Keeper {
  guards(page: number): boolean;
  /** Told before each write that misses the page table, whether or not it guards the page. */
  preserve(page: number): void;
}

export class History {
  keeper: Keeper | undefined = undefined;
  /** The version that was last saved or gone to. Until there is one, writes are not tracked. */
  private current: Version | undefined = undefined;

  constructor(
    private readonly arena: Arena,
    private readonly watcher: Watcher,
  ) {}

  get isTracking(): boolean {
    return this.current !== undefined || this.keeper !== undefined;
  }

  /** Whether a page must not be written before `preserve` has seen it. */
  guards(page: number): boolean {
    return this.current?.pages.has(page) === false || this.keeper?.guards(page) === true;
  }

  /** To be called before host bytes change. */
  preserve(start: number, end: number): void {
    if (!this.isTracking) return;
    for (let page = start - (start % PAGE_SIZE); page < end; page += PAGE_SIZE) {
      if (this.current?.pages.has(page) === false) this.current.pages.set(page, this.copy(page));
      this.keeper?.preserve(page);
    }
  }

  /** Afterwards every page is guarded. */
  save(): Version {
    const version = new Version();
    if (this.current !== undefined) this.current.next = version;
    this.current = version;
    return version;
  }

  /** Returns whether any page is guarded now that was not before. */
  goTo(target: Version): boolean {
    let current = this.current as Version;
    const closedAny = this.undoWrites(current, target === current ? MAX_KEPT_OPEN : 0);
    if (target === current) return closedAny;

    const path: Version[] = [];
    for (let version = target; version !== current; version = version.next as Version) path.push(version);
    for (const version of path.reverse()) {
      for (const [page, { words }] of version.pages) {
        current.pages.set(page, this.copy(page));
        if (this.differs(page, words)) this.put(page, words);
      }
      version.pages.clear();
      [current.next, version.next] = [version, undefined];
      current = version;
    }
    this.current = current;
    return true;
  }

  /**
   * Puts back the pages that were open to writes, and returns whether it closed any. Comparing a page takes ten times
   * as long as copying it, so one that keeps being written is compared less and less often.
   */
  private undoWrites({ pages }: Version, mostKept: number): boolean {
    const before = pages.size;
    let kept = 0;
    for (const [page, copy] of pages) {
      const restores = copy.restores++;
      const isTrusted = (restores & (restores - 1)) !== 0 && restores % LONGEST_TRUST !== 0;
      const isWritten = isTrusted || this.differs(page, copy.words);
      if (isWritten) this.put(page, copy.words);
      if (!isWritten || ++kept > mostKept) pages.delete(page);
    }
    return pages.size < before;
  }

  private copy(page: number): Copy {
    const { arena } = this;
    return new Copy(arena.isZero(page) ? ZEROS : arena.words.slice(page >> 2, (page >> 2) + WORDS));
  }

  private differs(page: number, saved: Int32Array): boolean {
    const { words } = this.arena;
    for (let index = 0, first = page >> 2; index < WORDS; index++)
      if (words[first + index] !== saved[index]) return true;
    return false;
  }

  private put(page: number, saved: Int32Array): void {
    const { words } = this.arena;
    const first = page >> 2;
    if (!this.watcher.watches(page)) return void words.set(saved, first);
    for (let index = 0; index < WORDS; index++) {
      const start = index;
      for (; index < WORDS && words[first + index] !== saved[index]; index++) words[first + index] = saved[index];
      if (index > start) this.watcher.changed(page + 4 * start, page + 4 * index);
    }
  }
}
