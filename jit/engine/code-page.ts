import type { AddressSpace } from "../../runtime/memory/address-space.js";
import type { CodeReader, WatchedPage } from "../../runtime/memory/code-watch.js";
import { PAGE_SIZE } from "../../runtime/memory/page-table.js";
import type { Region } from "./region.js";

/** A block's place in its page is the index of its first word, and above that the index after its last. */
const SPAN_SHIFT = 16;
const SPAN_MASK = (1 << SPAN_SHIFT) - 1;

/** Whoever keeps a page's translations. */
export interface PageKeeper {
  /** Told of guest addresses whose code has changed. */
  invalidate(page: CodePage, start: number, end: number): void;
  /** Told when the page has become dormant, or has ceased to be. */
  noteDormancy(page: CodePage, blocks: readonly number[]): void;
}

/** What one core has made of one page of guest code. */
export class CodePage implements CodeReader {
  regions: readonly Region[] = [];
  isDormant = false;
  private readonly blocks: number[] = [];
  private readonly spans: number[] = [];
  /** The addresses that no block runs on into. */
  private readonly cuts: number[] = [];
  private readonly watched: WatchedPage;

  /**
   * @param owner what its blocks have in that field
   * @param physical its address in the memory, which is `pc` outside system mode
   */
  constructor(
    private readonly space: AddressSpace,
    readonly pc: number,
    readonly host: number,
    readonly owner: number,
    physical: number,
    private readonly keeper: PageKeeper,
  ) {
    this.watched = space.watch(physical, host, this);
  }

  get isEmpty(): boolean {
    return this.blocks.length === 0 && this.regions.length === 0;
  }

  close(): void {
    this.space.code.remove(this.host, this);
  }

  invalidate(start: number, end: number): void {
    this.keeper.invalidate(
      this,
      this.pc + Math.max(start - this.host, 0),
      this.pc + Math.min(end - this.host, PAGE_SIZE),
    );
  }

  setDormant(isDormant: boolean): void {
    if (isDormant === this.isDormant) return;
    this.isDormant = isDormant;
    this.keeper.noteDormancy(this, this.blocks);
  }

  cutAt(pc: number): void {
    if (!this.cuts.includes(pc)) this.cuts.push(pc);
  }

  /** The most instructions that a block which starts at an address may have. */
  roomAt(pc: number): number {
    const { cuts } = this;
    let end = this.pc + PAGE_SIZE;
    for (let index = 0; index < cuts.length; index++) if (cuts[index] > pc && cuts[index] < end) end = cuts[index];
    return (end - pc) / 4;
  }

  addBlock(block: number, pc: number, length: number): void {
    const first = (pc - this.pc) >> 2;
    this.blocks.push(block);
    this.spans.push(first | ((first + length) << SPAN_SHIFT));
    this.cover(first, length);
  }

  /** The blocks whose last instruction is just before an address. */
  blocksEndingAt(end: number): number[] {
    const { blocks, spans } = this;
    const last = (end - this.pc) >> 2;
    const found: number[] = [];
    for (let index = 0; index < spans.length; index++)
      if (spans[index] >> SPAN_SHIFT === last) found.push(blocks[index]);
    return found;
  }

  /** Forgets the blocks that have an instruction in `[start, end)`, and tells `onRemove` of each. */
  removeBlocks(start: number, end: number, onRemove: (block: number, page: CodePage) => void): void {
    const { blocks, spans } = this;
    let kept = 0;
    for (let index = 0; index < blocks.length; index++) {
      const first = spans[index] & SPAN_MASK;
      const last = spans[index] >> SPAN_SHIFT;
      if (this.pc + 4 * first < end && this.pc + 4 * last > start) {
        this.watched.cover(first, last - first, -1);
        onRemove(blocks[index], this);
      } else {
        blocks[kept] = blocks[index];
        spans[kept++] = spans[index];
      }
    }
    blocks.length = kept;
    spans.length = kept;
  }

  /** To be called for each of a region's runs of instructions that is in this page. */
  addRun(region: Region, start: number, end: number): void {
    this.cover((start - this.pc) >> 2, (end - start) >> 2);
    if (this.regions[0] === region) return;
    this.regions = [region, ...this.regions];
    if (this.isDormant) region.dormantPages++;
  }

  removeRun(region: Region, start: number, end: number): void {
    this.watched.cover((start - this.pc) >> 2, (end - start) >> 2, -1);
    if (this.regions.includes(region)) this.regions = this.regions.filter((other) => other !== region);
  }

  private cover(first: number, count: number): void {
    this.watched.cover(first, count, 1);
    this.space.pages.windows.closeAll();
  }
}
