import { PAGE_SIZE, PAGE_TABLE_BYTES, PageTable } from "./page-table.js";

const WASM_PAGE = 65536;

/** Host offsets stay below 2 GiB, so that compiled code can hold them in an int32. */
export const MAX_GUEST_BYTES: number = 2 ** 31 - 16 * 2 ** 20;

interface Extent {
  start: number;
  end: number;
}

/** The host memory behind the guest's: one `WebAssembly.Memory` with the page table at its start, and its allocator. */
export class Arena {
  bytes!: Uint8Array;
  view!: DataView;
  table!: PageTable;
  private readonly memory: WebAssembly.Memory;
  /** Unused extents in address order, all of them zeroed. The last one runs to the limit. */
  private readonly free: Extent[];

  /** @param onGrow called once the memory has grown, which detaches every view of it */
  constructor(
    readonly limit: number,
    reserve: number,
    private readonly onGrow: () => void,
  ) {
    this.memory = new WebAssembly.Memory({ initial: Math.ceil((PAGE_TABLE_BYTES + reserve) / WASM_PAGE) });
    this.free = [{ start: PAGE_TABLE_BYTES, end: PAGE_TABLE_BYTES + limit }];
    this.bindViews();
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
    return start;
  }

  release(start: number, size: number): void {
    const end = start + size;
    this.zero(start, end);
    let index = this.free.findIndex((extent) => extent.start >= end);
    if (index < 0) index = this.free.length;
    const merged = { start, end };
    if (this.free[index]?.start === end) merged.end = this.free.splice(index, 1)[0].end;
    if (this.free[index - 1]?.end === start) this.free[index - 1].end = merged.end;
    else this.free.splice(index, 0, merged);
  }

  /** Writes only to pages that hold something: a write would make the host commit a page that was never touched. */
  private zero(start: number, end: number): void {
    const words = new Int32Array(this.memory.buffer, start, (end - start) / 4);
    const pageWords = PAGE_SIZE / 4;
    for (let page = 0; page < words.length; page += pageWords) {
      let index = page;
      while (index < page + pageWords && words[index] === 0) index++;
      words.fill(0, index, page + pageWords);
    }
  }

  /** Grows by more than is needed, since each growth costs all compiled code. */
  private grow(needed: number): boolean {
    const current = this.bytes.length;
    for (const wanted of [Math.min(needed * 2, PAGE_TABLE_BYTES + this.limit), needed]) {
      try {
        this.memory.grow(Math.ceil((wanted - current) / WASM_PAGE));
      } catch (error) {
        if (error instanceof RangeError) continue;
        throw error;
      }
      this.bindViews();
      this.onGrow();
      return true;
    }
    return false;
  }

  private bindViews(): void {
    const { buffer } = this.memory;
    this.bytes = new Uint8Array(buffer);
    this.view = new DataView(buffer);
    this.table = new PageTable(buffer);
  }
}
