/** How a code cache finds what it has made of the page at an address. */

import { addressBits } from "../../runtime/bits.js";
import type { AddressSpace } from "../../runtime/memory/address-space.js";
import { locateCode } from "../../runtime/memory/guest-access.js";
import { isAddress } from "../../runtime/memory/mappings.js";
import { PAGE_SIZE, pageOf } from "../../runtime/memory/page-table.js";
import { CodePage, type PageKeeper } from "./code-page.js";
import type { Tenure } from "./region.js";

export interface Directory {
  /** The page that is at an address now, if there is one. */
  find(address: number): CodePage | undefined;
  /** The same, but one is made if the address is in executable memory. */
  open(address: number, keeper: PageKeeper): CodePage | undefined;
  /** Where the code at the start of a page is in host memory, or -1. */
  locate(page: number): number;
  /** What a block at an address has as its owner, or 0 if there can be none. */
  ownerAt(address: number): number;
  /** A number for an instruction, which is in a page that is open, or else in the one that is there now. */
  keyOf(address: number, page?: CodePage): number | undefined;
  /** What says whether a region with code in some pages may run, if that can change. */
  tenureOf(pages: readonly CodePage[]): Tenure | undefined;
  /** All that have been at the pages from `first` to `last`. */
  within(first: number, last: number): CodePage[];
  /** Returns whether it was there. */
  remove(page: CodePage): boolean;
}

/** Outside system mode an address has one page, which goes when it is unmapped. */
export class FlatDirectory implements Directory {
  private readonly pages = new Map<number, CodePage>();

  constructor(
    private readonly space: AddressSpace,
    private readonly owner: number,
  ) {}

  find(address: number): CodePage | undefined {
    return this.pages.get(pageOf(address));
  }

  open(address: number, keeper: PageKeeper): CodePage | undefined {
    const pc = pageOf(address);
    let page = this.pages.get(pc);
    if (page === undefined) {
      const host = this.locate(pc);
      if (host < 0) return undefined;
      page = new CodePage(this.space, pc, host, this.owner, pc, keeper);
      this.pages.set(pc, page);
    }
    return page;
  }

  locate(page: number): number {
    const host = this.pages.get(page)?.host ?? (isAddress(page) && locateCode(this.space, addressBits(page)));
    return typeof host === "number" ? host : -1;
  }

  ownerAt(): number {
    return this.owner;
  }

  keyOf(address: number): number {
    return address;
  }

  tenureOf(): undefined {
    return undefined;
  }

  within(first: number, last: number): CodePage[] {
    return valuesWithin(this.pages, first, last);
  }

  remove(page: CodePage): boolean {
    return this.pages.get(page.pc) === page && this.pages.delete(page.pc);
  }
}

/** The values of a map by page, from `first` to `last`. */
export function valuesWithin<Value>(map: ReadonlyMap<number, Value>, first: number, last: number): Value[] {
  const found: Value[] = [];
  if ((last - first) / PAGE_SIZE < map.size) {
    for (let page = first; page <= last; page += PAGE_SIZE) if (map.has(page)) found.push(map.get(page) as Value);
  } else {
    for (const [page, value] of map) if (page >= first && page <= last) found.push(value);
  }
  return found;
}
