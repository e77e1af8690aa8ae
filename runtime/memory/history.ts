/**
 * The contents of memory at each snapshot. Only differences are kept, in a tree whose root is the live memory
 * (Baker's persistent array): a version that nobody holds is garbage, and going to one costs only what differs.
 */

import type { Arena } from "./arena.js";
import { PAGE_SIZE } from "./page-table.js";

const WORDS = PAGE_SIZE / 4;
/** So many pages that a run wrote to are expected to be written again, and are spared the slow first write. */
const MAX_KEPT_OPEN = 16;

/** Memory as it is in `next`, or as it is now if there is none, but for these pages. */
export class Version {
  next: Version | undefined = undefined;
  /** By host offset. */
  pages: Map<number, Int32Array> = new Map();
}

export class History {
  /** The version that was last saved or gone to. Until there is one, writes are not tracked. */
  private current: Version | undefined = undefined;

  /** @param onChange told of each run of bytes that going back has changed */
  constructor(
    private readonly arena: Arena,
    private readonly onChange: (start: number, end: number) => void,
  ) {}

  get isTracking(): boolean {
    return this.current !== undefined;
  }

  /** Whether a page must not be written before `preserve` has seen it. */
  guards(page: number): boolean {
    return this.current !== undefined && !this.current.pages.has(page);
  }

  /** To be called before host bytes change. */
  preserve(start: number, end: number): void {
    if (this.current === undefined) return;
    for (let page = start - (start % PAGE_SIZE); page < end; page += PAGE_SIZE) {
      if (this.guards(page)) this.current.pages.set(page, this.live(page).slice());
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
    let kept = target === current ? MAX_KEPT_OPEN : 0;
    const before = current.pages.size;
    for (const [page, words] of current.pages) if (!this.put(page, words) || kept-- <= 0) current.pages.delete(page);
    if (target === current) return current.pages.size < before;

    const path: Version[] = [];
    for (let version = target; version !== current; version = version.next as Version) path.push(version);
    for (const version of path.reverse()) {
      for (const [page, words] of version.pages) {
        current.pages.set(page, this.live(page).slice());
        this.put(page, words);
      }
      version.pages.clear();
      [current.next, version.next] = [version, undefined];
      current = version;
    }
    this.current = current;
    return true;
  }

  private live(page: number): Int32Array {
    return this.arena.words.subarray(page / 4, page / 4 + WORDS);
  }

  /** Returns whether that changed the page. */
  private put(page: number, saved: Int32Array): boolean {
    const { words } = this.arena;
    const first = page >> 2;
    let changed = false;
    for (let index = 0; index < WORDS; index++) {
      const start = index;
      for (; index < WORDS && words[first + index] !== saved[index]; index++) words[first + index] = saved[index];
      if (index === start) continue;
      this.onChange(page + 4 * start, page + 4 * index);
      changed = true;
    }
    return changed;
  }
}
