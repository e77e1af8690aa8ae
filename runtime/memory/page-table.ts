import { highWord } from "../bits.js";
import { Workspace } from "./layout.js";

export const PAGE_SIZE = 4096;
export const PAGE_SHIFT = 12;
const ENTRIES = 2 ** 20;

/** Where each array of the table is in the workspace. */
export const Column = {
  DELTA: Workspace.PAGE_TABLE,
  TAG: Workspace.PAGE_TABLE + 4 * ENTRIES,
  READABLE: Workspace.PAGE_TABLE + 8 * ENTRIES,
  WRITABLE: Workspace.PAGE_TABLE + 10 * ENTRIES,
  READ_LIMIT: Workspace.PAGE_TABLE + 12 * ENTRIES,
  WRITE_LIMIT: Workspace.PAGE_TABLE + 16 * ENTRIES,
} as const;

/**
 * How much of the table compiled code must consult. While every page is at `Area.GUEST` plus its own address, the
 * space is "flat", and an access need not wait for the look-up. Tags matter only once there is a page outside the first 4 GiB.
 * The "virtual" addresses of a core in system mode go through its TLB instead.
 */
export type Addressing = "flat" | "paged" | "tagged" | "virtual";

/**
 * The one look-up on the path of a load or store. It is indexed by bits 12 to 31 of an address, so below 4 GiB every
 * page has an entry to itself; above, it is a direct-mapped cache that `tag` disambiguates.
 *
 * An access of `size` bytes hits when `(address & 4095) + size <= readable[index]`. The reach is 0, one page, or two
 * where the next page follows on in host memory, so that a single comparison answers for permissions, for page
 * crossing, and for anything else that must take the slow path. A miss decides nothing: the mappings do.
 */
export class PageTable {
  /** Host offset minus the low word of the guest address. */
  readonly delta: Int32Array;
  /** The high word of the guest address. */
  readonly tag: Int32Array;
  readonly readable: Uint16Array;
  readonly writable: Uint16Array;
  /** The low word of a page's address, plus its reach. With no tags, comparing all 64 bits of an access's last byte with it is the whole check. */
  private readonly readLimit: Int32Array;
  private readonly writeLimit: Int32Array;

  /** @param workspace its host offset, or 0 for a table in which everything misses */
  constructor(buffer: ArrayBuffer, workspace: number) {
    const entries = workspace === 0 ? 0 : ENTRIES;
    const at = (column: number): number => (entries === 0 ? 0 : workspace + column);
    this.delta = new Int32Array(buffer, at(Column.DELTA), entries);
    this.tag = new Int32Array(buffer, at(Column.TAG), entries);
    this.readable = new Uint16Array(buffer, at(Column.READABLE), entries);
    this.writable = new Uint16Array(buffer, at(Column.WRITABLE), entries);
    this.readLimit = new Int32Array(buffer, at(Column.READ_LIMIT), entries);
    this.writeLimit = new Int32Array(buffer, at(Column.WRITE_LIMIT), entries);
  }

  set(page: number, host: number, readable: number, writable: number): void {
    const index = page >>> PAGE_SHIFT;
    this.delta[index] = host - page;
    this.tag[index] = highWord(page);
    this.readable[index] = readable;
    this.writable[index] = writable;
    // In the last page of 4 GiB, the last byte of a wild access could wrap round to below the limit.
    if (index === ENTRIES - 1) return;
    this.readLimit[index] = readable && Math.min((page >>> 0) + readable, 2 ** 32 - 1);
    this.writeLimit[index] = writable && Math.min((page >>> 0) + writable, 2 ** 32 - 1);
  }

  /** Forgets the pages of `[start, end)`, and any that share their entries. */
  clear(start: number, end: number): void {
    zero(this.readable, start, end);
    zero(this.readLimit, start, end);
    this.forbidWrites(start, end);
  }

  forbidWrites(start: number, end: number): void {
    zero(this.writable, start, end);
    zero(this.writeLimit, start, end);
  }

  /** The host offset of an access, or -1 on a miss. */
  lookUp(reach: Uint16Array, low: number, high: number, size: number): number {
    const index = low >>> PAGE_SHIFT;
    return index < reach.length && (low & (PAGE_SIZE - 1)) + size <= reach[index] && high === this.tag[index]
      ? (low + this.delta[index]) | 0
      : -1;
  }
}

function zero(reach: Uint16Array | Int32Array, start: number, end: number): void {
  const first = start >>> PAGE_SHIFT;
  const last = first + Math.min((end - start) / PAGE_SIZE, ENTRIES);
  reach.fill(0, first, last);
  if (last > ENTRIES) reach.fill(0, 0, last - ENTRIES);
}

export function pageOf(address: number): number {
  return address - (address & (PAGE_SIZE - 1));
}
