import { PAGE_SHIFT, PAGE_SIZE } from "./page-table.js";

/** Something that has translated instructions of one page. */
export interface CodeReader {
  /** Told that the host bytes in `[start, end)` have changed or stopped being executable. It must uncover them. */
  invalidate(start: number, end: number): void;
  /** Told that the page has stopped being executable for a while, or is so again. Dormant code is kept, and never run. */
  setDormant(isDormant: boolean): void;
}

const WORDS = PAGE_SIZE / 4;

/** The translated code in one page of host memory. */
export class WatchedPage {
  readers: readonly CodeReader[] = [];
  /** For each word, how many translations cover it: data beside code is told apart at once. */
  readonly coverage: Uint16Array = new Uint16Array(WORDS);

  /** Counts one more translation of some words of the page, or with a `change` of -1, one fewer. */
  cover(first: number, count: number, change: 1 | -1): void {
    const { coverage } = this;
    for (let word = first; word < first + count; word++) coverage[word] += change;
  }
}

/** Which host bytes have been translated. It goes by host offset, so it holds for every view of them and every core. */
export class CodeWatch {
  /** Whether a page that is not executable may have translations. */
  hasHadDormant = false;
  private readonly pages = new Map<number, WatchedPage>();

  watchesPage(host: number): boolean {
    return this.pages.has(host >> PAGE_SHIFT);
  }

  add(host: number, reader: CodeReader): WatchedPage {
    const page = this.pages.get(host >> PAGE_SHIFT) ?? new WatchedPage();
    this.pages.set(host >> PAGE_SHIFT, page);
    page.readers = [...page.readers, reader];
    return page;
  }

  /** The reader must have uncovered all that it had covered. */
  remove(host: number, reader: CodeReader): void {
    const page = this.pages.get(host >> PAGE_SHIFT) as WatchedPage;
    page.readers = page.readers.filter((other) => other !== reader);
    if (page.readers.length === 0) this.pages.delete(host >> PAGE_SHIFT);
  }

  /** Whether any byte of a short range is translated code. */
  covers(start: number, end: number): boolean {
    let page = this.pages.get(start >> PAGE_SHIFT);
    for (let word = start >> 2; word <= (end - 1) >> 2; word++) {
      if (word % WORDS === 0) page = this.pages.get(word >> (PAGE_SHIFT - 2));
      if (page !== undefined && page.coverage[word % WORDS] !== 0) return true;
    }
    return false;
  }

  setDormant(start: number, end: number, isDormant: boolean): void {
    this.hasHadDormant ||= isDormant;
    if (!this.hasHadDormant) return;
    for (let index = start >> PAGE_SHIFT; index < end >> PAGE_SHIFT; index++)
      for (const reader of this.pages.get(index)?.readers ?? []) reader.setDormant(isDormant);
  }

  invalidate(start: number, end: number): void {
    if (end - start <= 64 && !this.covers(start, end)) return;
    for (let index = start >> PAGE_SHIFT; index <= (end - 1) >> PAGE_SHIFT; index++) {
      const page = this.pages.get(index);
      if (page !== undefined) for (const reader of page.readers) reader.invalidate(start, end);
    }
  }
}
