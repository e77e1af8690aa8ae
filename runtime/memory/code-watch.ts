import { PAGE_SHIFT, PAGE_SIZE } from "./page-table.js";

/** Something made from the instructions at host offsets `[hostStart, hostEnd)`, which lie in one page. */
export interface Translation {
  readonly hostStart: number;
  readonly hostEnd: number;
  /** Called once, when those bytes change or stop being executable. */
  invalidate(): void;
}

interface WatchedPage {
  readonly translations: Set<Translation>;
  /** For each word of the page, how many translations cover it: data beside code is told apart at once. */
  readonly coverage: Uint16Array;
}

/** Which host bytes have been translated. It goes by host offset, so it holds for every view of them and every core. */
export class CodeWatch {
  private readonly pages = new Map<number, WatchedPage>();

  watchesPage(host: number): boolean {
    return this.pages.has(host >> PAGE_SHIFT);
  }

  add(translation: Translation): void {
    const index = translation.hostStart >> PAGE_SHIFT;
    let page = this.pages.get(index);
    if (page === undefined) {
      page = { translations: new Set(), coverage: new Uint16Array(PAGE_SIZE / 4) };
      this.pages.set(index, page);
    }
    page.translations.add(translation);
    cover(page, translation, 1);
  }

  remove(translation: Translation): void {
    const index = translation.hostStart >> PAGE_SHIFT;
    const page = this.pages.get(index);
    if (!page?.translations.delete(translation)) return;
    cover(page, translation, -1);
    if (page.translations.size === 0) this.pages.delete(index);
  }

  /** Whether any byte of a short range is translated code. */
  covers(start: number, end: number): boolean {
    for (let word = start >> 2; word <= (end - 1) >> 2; word++) {
      if (this.pages.get(word >> (PAGE_SHIFT - 2))?.coverage[word % (PAGE_SIZE / 4)]) return true;
    }
    return false;
  }

  invalidate(start: number, end: number): void {
    if (end - start <= 64 && !this.covers(start, end)) return;
    for (let index = start >> PAGE_SHIFT; index <= (end - 1) >> PAGE_SHIFT; index++) {
      for (const translation of this.pages.get(index)?.translations ?? []) {
        if (translation.hostStart >= end || translation.hostEnd <= start) continue;
        this.remove(translation);
        translation.invalidate();
      }
    }
  }
}

function cover(page: WatchedPage, { hostStart, hostEnd }: Translation, change: number): void {
  for (let host = hostStart; host < hostEnd; host += 4) page.coverage[(host % PAGE_SIZE) >> 2] += change;
}
