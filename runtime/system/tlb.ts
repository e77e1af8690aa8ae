/**
 * What running code in system mode looks an address up in: a direct-mapped table of virtual pages for EL1, and one
 * for EL0. As with the page table, a miss decides nothing, and a page that needs the slow path is simply left out.
 * It holds pages of the current ASID only.
 */

import type { Core } from "../core.js";
import type { PageCache } from "../memory/fast-pages.js";
import { Workspace } from "../memory/layout.js";
import { READ, WRITE } from "../memory/mappings.js";
import { PAGE_SHIFT, PAGE_SIZE } from "../memory/page-table.js";
import { halfOf } from "./walk.js";

/** An access hits if its last byte is less than the reach from `START`, and is then at `DELTA` plus its lower word. */
export enum Entry {
  /** A doubleword: the address of the page, with its tag. */
  START = 0,
  /** Nothing, one page, or two where the next follows on in host memory. */
  READ_REACH = 8,
  WRITE_REACH = 12,
  DELTA = 16,
  /** The lower word of its physical address. */
  PHYSICAL = 20,
  /** A bit for each half whose list it is in. */
  LISTS = 24,
  SIZE = 32,
}

const ENTRIES = 1 << 14;
/** The table for EL0 comes this far after the one for EL1. */
export const TABLE_BYTES: number = ENTRIES * Entry.SIZE;
/** The entry for an address is at its lower word, shifted right by the first and masked with the second. */
export const [ROW_SHIFT, ROW_MASK] = [PAGE_SHIFT - Math.log2(Entry.SIZE), TABLE_BYTES - Entry.SIZE];
/** How many cores of one memory have room to themselves. Any more take turns. */
const PLACES = (Workspace.BLOCK_INDEX - Workspace.TLBS) / (2 * TABLE_BYTES);
const MAX_PAGES_SOUGHT = 16;

const rowOf = (low: number): number => (low >>> ROW_SHIFT) & ROW_MASK;

export class Tlb implements PageCache {
  /** For each half, the entries that may be in use, as offsets from the first table. */
  private readonly lists: readonly number[][] = [[], []];
  /** By the lower word of their address, the physical pages that have ever had an entry. */
  private readonly seen = new Uint8Array(2 ** (32 - PAGE_SHIFT));
  private readonly place: number;
  private hasPlace = false;

  /** @param all those of the cores on the same memory, which this one joins */
  constructor(
    private readonly core: Core,
    private readonly all: Tlb[],
  ) {
    this.place = (all.push(this) - 1) % PLACES;
    core.space.pages.caches.push(this);
  }

  /** The host offset of the table for EL1. */
  get base(): number {
    return this.core.space.arena.workspace + Workspace.TLBS + this.place * 2 * TABLE_BYTES;
  }

  /** To be called before the core runs. */
  claim(): void {
    if (this.hasPlace) return;
    for (const other of this.all) {
      if (other.place !== this.place || !other.hasPlace) continue;
      other.clear();
      other.hasPlace = false;
      other.core.alert();
    }
    this.hasPlace = true;
  }

  /**
   * Enters the page of an address.
   *
   * @param allowed the accesses that may be fast there
   * @param allowedOnward those that may run on into the next page
   */
  add(
    isEl0: boolean,
    low: number,
    high: number,
    physical: number,
    host: number,
    allowed: number,
    allowedOnward: number,
  ): void {
    const { words, workspace } = this.core.space.arena;
    if (workspace === 0 || !this.hasPlace) return;
    const offset = (isEl0 ? TABLE_BYTES : 0) + rowOf(low);
    const at = (this.base + offset) >>> 2;
    const half = halfOf(high);
    words[at + (Entry.START >> 2)] = low & -PAGE_SIZE;
    words[at + (Entry.START >> 2) + 1] = high;
    words[at + (Entry.READ_REACH >> 2)] = allowedOnward & READ ? 2 * PAGE_SIZE : allowed & READ ? PAGE_SIZE : 0;
    words[at + (Entry.WRITE_REACH >> 2)] = allowedOnward & WRITE ? 2 * PAGE_SIZE : allowed & WRITE ? PAGE_SIZE : 0;
    words[at + (Entry.DELTA >> 2)] = host - low;
    words[at + (Entry.PHYSICAL >> 2)] = physical & -PAGE_SIZE;
    this.seen[physical >>> PAGE_SHIFT] = 1;
    if (allowedOnward !== 0) this.seen[(physical + PAGE_SIZE) >>> PAGE_SHIFT] = 1;
    if (words[at + (Entry.LISTS >> 2)] & (1 << half)) return;
    words[at + (Entry.LISTS >> 2)] |= 1 << half;
    this.lists[half].push(offset);
  }

  /** The host offset of an address whose page has an entry that allows some accesses, or -1. */
  find(isEl0: boolean, low: number, high: number, accesses: number): number {
    const { words } = this.core.space.arena;
    const at = (this.base + (isEl0 ? TABLE_BYTES : 0) + rowOf(low)) >>> 2;
    const isThere =
      words[at + (Entry.START >> 2)] === (low & -PAGE_SIZE) && words[at + (Entry.START >> 2) + 1] === high;
    const reach = words[at + ((accesses & WRITE ? Entry.WRITE_REACH : Entry.READ_REACH) >> 2)];
    return isThere && reach !== 0 ? (low + words[at + (Entry.DELTA >> 2)]) | 0 : -1;
  }

  clear(): void {
    this.clearHalf(0);
    this.clearHalf(1);
  }

  clearHalf(half: number): void {
    const { words } = this.core.space.arena;
    const { base } = this;
    const list = this.lists[half];
    for (let index = 0; index < list.length; index++) {
      const at = (base + list[index]) >>> 2;
      words[at + (Entry.LISTS >> 2)] &= ~(1 << half);
      if (halfOf(words[at + (Entry.START >> 2) + 1]) === half) close(words, at);
    }
    list.length = 0;
  }

  /** Forgets the virtual pages of `[start, end)`, with any tag, and the page before, which may reach into them. */
  clearRange(start: number, end: number): void {
    const { words, workspace } = this.core.space.arena;
    if (workspace === 0 || !this.hasPlace) return;
    if (end - start >= ENTRIES * PAGE_SIZE) return void this.clear();
    const { base } = this;
    for (let page = start - PAGE_SIZE; page < end; page += PAGE_SIZE) {
      for (let table = base; table < base + 2 * TABLE_BYTES; table += TABLE_BYTES) {
        const at = (table + rowOf(page)) >>> 2;
        if (words[at + (Entry.START >> 2)] === (page | 0)) close(words, at);
      }
    }
  }

  forgetPhysical(start: number, end: number): void {
    if (end - start > MAX_PAGES_SOUGHT * PAGE_SIZE) return void this.clear();
    let isSeen = false;
    for (let page = start; page < end; page += PAGE_SIZE) isSeen ||= this.seen[page >>> PAGE_SHIFT] !== 0;
    if (!isSeen) return;
    const { words } = this.core.space.arena;
    const { base } = this;
    const [first, length] = [(start - PAGE_SIZE) | 0, end - start + PAGE_SIZE];
    for (const list of this.lists) {
      for (let index = 0; index < list.length; index++) {
        const at = (base + list[index]) >>> 2;
        if ((words[at + (Entry.PHYSICAL >> 2)] - first) >>> 0 < length) close(words, at);
      }
    }
  }
}

function close(words: Int32Array, at: number): void {
  words[at + (Entry.READ_REACH >> 2)] = 0;
  words[at + (Entry.WRITE_REACH >> 2)] = 0;
}
