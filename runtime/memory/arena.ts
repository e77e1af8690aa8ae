import { type Extent, FreeExtents } from "./free-extents.js";
import { Area, Workspace } from "./layout.js";
import { PAGE_SIZE, PageTable } from "./page-table.js";

const WASM_PAGE = 65536;

/** Host offsets stay below 2 GiB, so that compiled code can hold them in an int32. */
export const MAX_GUEST_BYTES: number = 2 ** 31 - 32 * 2 ** 20;

const MAX_STALE = 64;

/** The room for decoded blocks is so many times the guest's, within these bounds. */
const [BLOCKS_PER_GUEST_BYTE, MIN_BLOCK_ROOM, MAX_BLOCK_ROOM] = [4, 2 ** 24, 2 ** 27];

const NEAR_LIMIT = MAX_GUEST_BYTES - Workspace.BLOCKS - MAX_BLOCK_ROOM;

/** A reserve above this shows that the guest is a large one, which will need the workspace. */
export const SMALL_RESERVE: number = 2 ** 22;

const wholePages = (bytes: number): number => Math.ceil(bytes / WASM_PAGE) * WASM_PAGE;

function without({ start, end }: Extent, first: number, last: number): Extent[] {
  return [
    { start, end: first },
    { start: last, end },
  ].filter((extent) => extent.start < extent.end);
}

/** The host memory behind the guest's, which is one `WebAssembly.Memory`, and its allocator. `layout.ts` has its parts. */
export class Arena {
  bytes!: Uint8Array;
  words!: Int32Array;
  view!: DataView;
  table!: PageTable;
  /** Made by the first mapping. */
  memory: WebAssembly.Memory | undefined = undefined;
  /** The host offset of the workspace, or 0 while there is none. */
  workspace = 0;
  /** Where the room for the guest's pages ends. */
  private capacity = 0;
  /** Whether the last request for more host memory was within the limit, and the host refused it. */
  wasRefused = false;
  private free: FreeExtents;
  /** The unused extents that have not been zeroed yet. */
  private stale: Extent[] = [];

  /** @param whileGrowing to call what it is given, which detaches every view of the memory and gives up the workspace */
  constructor(
    readonly limit: number,
    private readonly reserve: number,
    private readonly whileGrowing: (grow: () => boolean) => boolean,
  ) {
    this.free = new FreeExtents([{ start: Area.GUEST, end: Area.GUEST + limit }]);
    this.bindViews(new ArrayBuffer(0));
  }

  /** The offset of `size` zeroed bytes, or -1 if there is no room. */
  allocate(size: number): number {
    this.wasRefused = false;
    const start = this.free.lowest(size);
    if (start === undefined || (start + size > this.capacity && !this.grow(start + size))) return -1;
    this.free.remove(start, start + size);
    this.scrub(start, start + size);
    return start;
  }

  /**
   * Takes the host bytes at which guest pages would be flat, if they are free. That leaves holes, so it is done only
   * within the reserve, and never under a limit that the embedder chose and may count on to the last page.
   */
  claim({ start, end }: Extent): boolean {
    if (!this.mayClaim({ start, end })) return false;
    const [first, last] = [Area.GUEST + start, Area.GUEST + end];
    if (!this.free.includes(first, last) || (last > this.capacity && !this.grow(last))) return false;
    this.free.remove(first, last);
    this.scrub(first, last);
    return true;
  }

  mayClaim({ start, end }: Extent): boolean {
    return this.limit === MAX_GUEST_BYTES && start >= 0 && end <= this.reserve;
  }

  /** Grows the memory, if it must, until the first `size` bytes for the guest can be taken without fail. */
  makeRoom(size: number): boolean {
    return size === 0 || Area.GUEST + size <= this.capacity || this.grow(Area.GUEST + size);
  }

  /** A copy, for a snapshot. */
  get freeExtents(): readonly Extent[] {
    return this.free.all;
  }

  set freeExtents(extents: readonly Extent[]) {
    this.free = new FreeExtents(extents);
  }

  /**
   * Zeroing has to read every page, so it is put off until they are wanted again: a program frees most at its end.
   *
   * @param beforeZeroing told of each page that holds something. With this, the pages are zeroed at once
   */
  release({ start, end }: Extent, beforeZeroing?: (page: number) => void): void {
    if (beforeZeroing === undefined) this.stale.push({ start, end });
    else this.zero(start, end, beforeZeroing);
    if (this.stale.length > MAX_STALE) this.scrub();
    this.free.add(start, end);
  }

  /** Zeroes what is stale in a range. */
  scrub(start: number = 0, end: number = Number.POSITIVE_INFINITY): void {
    if (!this.stale.some((extent) => extent.start < end && extent.end > start)) return;
    this.stale = this.stale.flatMap((extent) => {
      const [first, last] = [Math.max(extent.start, start), Math.min(extent.end, end)];
      if (first >= last) return extent;
      this.zero(first, last);
      return without(extent, first, last);
    });
  }

  private zero(start: number, end: number, before?: (page: number) => void): void {
    for (let page = start; page < end; page += PAGE_SIZE) {
      // A write would make the host commit a page that was never touched.
      if (this.isZero(page)) continue;
      before?.(page);
      this.bytes.fill(0, page, page + PAGE_SIZE);
    }
  }

  isZero(page: number): boolean {
    const { words } = this;
    for (let index = page >>> 2, end = index + PAGE_SIZE / 4; index < end; index++)
      if (words[index] !== 0) return false;
    return true;
  }

  /** Takes the whole reserve and the workspace, after which only a larger guest makes the memory grow. */
  addWorkspace(): boolean {
    if (this.workspace !== 0) return true;
    const reserved = Math.max(this.capacity, Area.GUEST + this.reserve);
    return this.whileGrowing(() => this.resize(reserved, true) || this.resize(this.capacity, true));
  }

  /** Grows by more than is needed, since each growth costs all translations. */
  private grow(needed: number): boolean {
    const isInUse = this.workspace !== 0 || this.reserve > SMALL_RESERVE;
    const reserved = Area.GUEST + this.reserve;
    const wanted = needed > reserved ? 2 * needed : isInUse ? reserved : needed;
    // Near the limit, there would be no room for another workspace below 2 GiB.
    const ample = Math.min(wanted > NEAR_LIMIT ? 2 ** 31 : wanted, Area.GUEST + this.limit);
    // A refusal costs several garbage collections, so a host that is short is not asked again for every page.
    const sizes = [ample, Math.min(needed + Math.ceil(needed / 8), ample)];
    this.wasRefused = !this.whileGrowing(() => sizes.some((size) => this.resize(size, isInUse)));
    return !this.wasRefused;
  }

  private resize(capacity: number, hasWorkspace: boolean): boolean {
    const current = this.bytes.length;
    // A new workspace must start out as zeros, so it lies beyond the old one.
    const end = Math.max(wholePages(capacity), current, Area.GUEST);
    if (end > Area.GUEST + MAX_GUEST_BYTES) return false;
    const blockRoom = Math.min(Math.max(BLOCKS_PER_GUEST_BYTE * end, MIN_BLOCK_ROOM), MAX_BLOCK_ROOM);
    const pages = (end + (hasWorkspace ? Workspace.BLOCKS + blockRoom : 0) - current) / WASM_PAGE;
    try {
      this.memory?.grow(pages);
      this.memory ??= new WebAssembly.Memory({ initial: pages });
    } catch (error) {
      if (error instanceof RangeError) return false;
      throw error;
    }
    if (this.workspace !== 0) this.stale.push({ start: this.workspace, end: current });
    this.capacity = end;
    this.workspace = hasWorkspace ? end : 0;
    this.bindViews(this.memory.buffer);
    return true;
  }

  private bindViews(buffer: ArrayBuffer): void {
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    this.view = new DataView(buffer);
    this.table = new PageTable(buffer, this.workspace);
  }
}
