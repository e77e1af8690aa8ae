/**
 * In system mode a page of code is known by its virtual and its physical address together, and lasts whatever happens
 * to the tables. Its **lease** is a word that holds the edition's number while the page is known to be mapped. Running
 * code checks that word, a flush of the TLB zeroes it, and the dispatcher renews it by walking the tables.
 */

import { ADDRESS_LIMIT, isAddress } from "../../runtime/memory/mappings.js";
import { PAGE_SHIFT, PAGE_SIZE, pageOf } from "../../runtime/memory/page-table.js";
import { Offset } from "../../runtime/registers.js";
import type { SystemCore } from "../../runtime/system/core.js";
import type { TranslationCache } from "../../runtime/system/mmu.js";
import type { BlockRecords } from "../blocks/records.js";
import { CodePage, type PageKeeper } from "./code-page.js";
import { type Directory, valuesWithin } from "./directory.js";
import type { Tenure } from "./region.js";

/** The lease of what has had no room for one. It is never renewed, so such code is entered only by the dispatcher. */
const NO_LEASE = Offset.ZERO;

const RECENT = 1024;

const slotOf = (pc: number): number => (pc >>> PAGE_SHIFT) % RECENT;

export class MappedDirectory implements Directory, TranslationCache {
  /** By virtual address, with one for each physical page that has been there. */
  private readonly pages = new Map<number, CodePage[]>();
  /** For each half, those whose leases are good. */
  private readonly mapped: readonly Map<number, CodePage>[] = [new Map(), new Map()];
  /** The same in part, by some bits of their addresses. A `Map` is slow for keys that are no small integers. */
  private readonly recent: (CodePage | undefined)[] = new Array(RECENT).fill(undefined);

  /** @param seat has the records, among which the leases are */
  constructor(
    private readonly core: SystemCore,
    private readonly level: number,
    private readonly owner: number,
    private readonly seat: { readonly records: BlockRecords },
  ) {
    core.mmu.caches.push(this);
  }

  find(address: number): CodePage | undefined {
    const pc = pageOf(address);
    const slot = slotOf(pc);
    if (this.recent[slot]?.pc !== pc) this.recent[slot] = this.mappedIn(pc).get(pc) ?? this.renew(pc);
    return this.recent[slot];
  }

  open(address: number, keeper: PageKeeper): CodePage | undefined {
    const known = this.find(address);
    const pc = pageOf(address);
    const host = known === undefined ? this.locate(pc) : -1;
    const lease = host < 0 ? 0 : this.seat.records.takeWord();
    if (lease === 0) return known;
    const page = new CodePage(this.core.space, pc, host, lease, this.core.mmu.walker.physical, keeper);
    this.pages.set(pc, [page, ...(this.pages.get(pc) ?? [])]);
    return this.admit(page);
  }

  locate(page: number): number {
    return this.mappedIn(page).get(page)?.host ?? (isAddress(page) ? this.core.mmu.locateCode(page, this.level) : -1);
  }

  ownerAt(address: number): number {
    return this.find(address)?.owner ?? 0;
  }

  keyOf(address: number, page: CodePage | undefined = this.find(address)): number | undefined {
    return page && page.owner * PAGE_SIZE + (address - page.pc);
  }

  /** A region in one page shares that page's lease. Any other has its own, which ends with any of theirs. */
  tenureOf(pages: readonly CodePage[]): Tenure {
    const lease = pages.length === 1 ? pages[0].owner : this.seat.records.takeWord() || NO_LEASE;
    const renew = (): boolean => {
      if (lease !== NO_LEASE && this.seat.records.words[lease >>> 2] !== 0) return true;
      if (!pages.every((page) => this.find(page.pc) === page)) return false;
      this.setLease(lease, this.owner);
      return true;
    };
    return { lease, renew };
  }

  within(first: number, last: number): CodePage[] {
    return valuesWithin(this.pages, first, last).flat();
  }

  remove(page: CodePage): boolean {
    const others = this.pages.get(page.pc) ?? [];
    if (!others.includes(page)) return false;
    if (others.length === 1) this.pages.delete(page.pc);
    else this.pages.set(page.pc, others.toSpliced(others.indexOf(page), 1));
    if (this.mappedIn(page.pc).get(page.pc) === page) this.expel(page);
    return true;
  }

  forgetVirtual(start: number, end: number): void {
    const mapped = this.mappedIn(start);
    if (mapped.size === 0) return;
    if (end - start === ADDRESS_LIMIT) {
      for (const page of mapped.values()) this.endLeases(page);
      mapped.clear();
    } else if (end - start > PAGE_SIZE || mapped.has(start)) {
      for (const page of valuesWithin(mapped, start, end - PAGE_SIZE)) this.expel(page);
    }
  }

  private mappedIn(address: number): Map<number, CodePage> {
    return this.mapped[address < 0 ? 1 : 0];
  }

  private renew(pc: number): CodePage | undefined {
    const candidates = this.pages.get(pc);
    if (candidates === undefined) return undefined;
    const host = this.core.mmu.locateCode(pc, this.level);
    const page = candidates.find((candidate) => candidate.host === host);
    return page && this.admit(page);
  }

  private admit(page: CodePage): CodePage {
    this.mappedIn(page.pc).set(page.pc, page);
    this.setLease(page.owner, this.owner);
    return page;
  }

  private expel(page: CodePage): void {
    this.mappedIn(page.pc).delete(page.pc);
    this.endLeases(page);
  }

  private endLeases({ pc, owner, regions }: CodePage): void {
    this.recent[slotOf(pc)] = undefined;
    this.setLease(owner, 0);
    for (let index = 0; index < regions.length; index++) this.setLease(regions[index].lease, 0);
  }

  private setLease(lease: number, value: number): void {
    if (lease !== NO_LEASE) this.seat.records.words[lease >>> 2] = value;
  }
}
