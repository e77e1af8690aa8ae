import { Area } from "./layout.js";
import { PAGE_SIZE, PageTable } from "./page-table.js";

const WASM_PAGE = 65536;

/** Host offsets stay below 2 GiB, so that compiled code can hold them in an int32. */
export const MAX_GUEST_BYTES: number = 2 ** 31 - 32 * 2 ** 20;

export interface Extent {
  start: number;
  end: number;
}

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
  /** Unused extents in address order. The last one runs to the limit. */
  private free: Extent[];
  /** The unused extents that have not been zeroed yet. */
  private stale: Extent[] = [];

  /** @param onGrow called once the memory has grown, which detaches every view of it */
  constructor(
    readonly limit: number,
    private readonly reserve: number,
    private readonly onGrow: () => void,
  ) {
    this.free = [{ start: Area.GUEST, end: Area.GUEST + limit }];
    this.bindViews(new ArrayBuffer(0));
  }

  /** The offset of `size` zeroed bytes, or -1 if there is no room. */
  allocate(size: number): number {
    const index = this.free.findIndex(({ start, end }) => end - start >= size);
    if (index < 0) return -1;
    const extent = this.free[index];
    const { start } = extent;
    if (start + size > this.bytes.length && !this.grow(start + size)) return -1;
    extent.start += size;
    if (extent.start === extent.end) this.free.splice(index, 1);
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
    const index = this.free.findIndex((extent) => extent.start <= first && extent.end >= last);
    if (index < 0 || (last > this.bytes.length && !this.grow(last))) return false;
    this.free.splice(index, 1, ...without(this.free[index], first, last));
    this.scrub(first, last);
    return true;
  }

  /** A copy, for a snapshot. */
  get freeExtents(): readonly Extent[] {
    return this.free.map((extent) => ({ ...extent }));
  }

  set freeExtents(extents: readonly Extent[]) {
    this.free = extents.map((extent) => ({ ...extent }));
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
    let index = this.free.findIndex((extent) => extent.start >= end);
    if (index < 0) index = this.free.length;
    const merged = { start, end };
    if (this.free[index]?.start === end) merged.end = this.free.splice(index, 1)[0].end;
    if (this.free[index - 1]?.end === start) this.free[index - 1].end = merged.end;
    else this.free.splice(index, 0, merged);
  }

  /** Zeroes what is stale in a range. */
  scrub(start: number = 0, end: number = Number.POSITIVE_INFINITY): void {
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
    for (const wanted of [Math.min(ample, Area.GUEST + this.limit), needed]) {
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
    return false;
  }

  private bindViews(buffer: ArrayBuffer): void {
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    this.view = new DataView(buffer);
    this.table = new PageTable(buffer);
  }
}
