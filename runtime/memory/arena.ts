import { type Extent, FreeExtents } from "./free-extents.js";
import { Area } from "./layout.js";
import { PAGE_SIZE, PageTable } from "./page-table.js";

const WASM_PAGE = 65536;

/** Host offsets stay below 2 GiB, so that compiled code can hold them in an int32. */
export const MAX_GUEST_BYTES: number = 2 ** 31 - 32 * 2 ** 20;

const MAX_STALE = 64;

function without({ start, end }: Extent, first: number, last: number): Extent[] {
  return [
    { start, end: first },
    { start: last, end },
  ].filter((extent) => extent.start < extent.end);
}

/** The host memory behind the guest's: one `WebAssembly.Memory` with the page table at its start, and its allocator. */
export class Arena {
  bytes!: Uint8Array;
  words!: Int32Array;
  view!: DataView;
  table!: PageTable;
  /** Made when it is first needed: its size alone makes V8 collect garbage. */
  memory: WebAssembly.Memory | undefined = undefined;
  /** Whether the last request for more host memory was within the limit, and the host refused it. */
  wasRefused = false;
  private free: FreeExtents;
  /** The unused extents that have not been zeroed yet. */
  private stale: Extent[] = [];

  /** @param onGrow called once the memory has grown, which detaches every view of it */
  constructor(
    readonly limit: number,
    private readonly reserve: number,
    private readonly onGrow: () => void,
  ) {
    this.free = new FreeExtents([{ start: Area.GUEST, end: Area.GUEST + limit }]);
    this.bindViews(new ArrayBuffer(0));
  }

  /** The offset of `size` zeroed bytes, or -1 if there is no room. */
  allocate(size: number): number {
    this.wasRefused = false;
    const start = this.free.lowest(size);
    if (start === undefined || (start + size > this.bytes.length && !this.grow(start + size))) return -1;
    this.free.remove(start, start + size);
    this.scrub(start, start + size);
    return start;
  }

  /**
   * Takes the host bytes at which guest pages would be flat, if they are free. That leaves holes, so it is done only
   * within the reserve, and never under a limit that the embedder chose and may count on to the last page.
   */
  claim({ start, end }: Extent): boolean {
    if (this.limit !== MAX_GUEST_BYTES || end > this.reserve) return false;
    const [first, last] = [Area.GUEST + start, Area.GUEST + end];
    if (!this.free.includes(first, last) || (last > this.bytes.length && !this.grow(last))) return false;
    this.free.remove(first, last);
    this.scrub(first, last);
    return true;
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

  private isZero(page: number): boolean {
    const { words } = this;
    for (let index = page >> 2, end = index + PAGE_SIZE / 4; index < end; index++) if (words[index] !== 0) return false;
    return true;
  }

  /** Grows by more than is needed, since each growth costs all compiled code. */
  private grow(needed: number): boolean {
    const current = this.bytes.length;
    const reserved = Area.GUEST + this.reserve;
    const ample = needed <= reserved ? reserved : 2 * needed;
    // A refusal costs several garbage collections, so a host that is short is not asked again for every page.
    const modest = needed + Math.ceil(needed / 8);
    for (const wanted of [ample, Math.min(modest, ample)].map((size) => Math.min(size, Area.GUEST + this.limit))) {
      const pages = Math.ceil((wanted - current) / WASM_PAGE);
      try {
        this.memory?.grow(pages);
        this.memory ??= new WebAssembly.Memory({ initial: pages });
      } catch (error) {
        if (error instanceof RangeError) continue;
        throw error;
      }
      this.bindViews(this.memory.buffer);
      this.onGrow();
      return true;
    }
    this.wasRefused = true;
    return false;
  }

  private bindViews(buffer: ArrayBuffer): void {
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    this.view = new DataView(buffer);
    this.table = new PageTable(buffer);
  }
}
