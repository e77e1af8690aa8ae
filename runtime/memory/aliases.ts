import type { Extent } from "./free-extents.js";
import { PAGE_SIZE, pageOf } from "./page-table.js";

/** Which host pages are mapped at more than one guest address, and where. */
export class Aliases {
  /** The guest pages, by host page. Each set has at least two. */
  private views = new Map<number, Set<number>>();

  /** Notes that the guest pages from `address` map the same host memory as those from `source`. */
  add({ start, end }: Extent, source: number, address: number): void {
    for (let offset = 0; offset < end - start; offset += PAGE_SIZE) {
      const pages = this.views.get(start + offset) ?? new Set([source + offset]);
      this.views.set(start + offset, pages.add(address + offset));
    }
  }

  /** Notes that the guest pages from `address` no longer map some host memory. Returns the parts that nothing maps. */
  remove(held: Extent, address: number): Extent[] {
    if (this.views.size === 0) return [held];
    const unused: Extent[] = [];
    let start = held.start;
    for (let page = held.start; page < held.end; page += PAGE_SIZE) {
      const pages = this.views.get(page);
      if (pages === undefined) continue;
      pages.delete(address + (page - held.start));
      if (pages.size === 1) this.views.delete(page);
      if (start < page) unused.push({ start, end: page });
      start = page + PAGE_SIZE;
    }
    return start < held.end ? [...unused, { start, end: held.end }] : unused;
  }

  /** The guest pages that map a host offset, if there are several. */
  pagesOf(host: number): Iterable<number> | undefined {
    return this.views.get(pageOf(host));
  }

  assign(other: Aliases): void {
    this.views = new Map([...other.views].map(([page, pages]) => [page, new Set(pages)]));
  }
}
