/** The latest word at each address that code has been decoded from. */

const PAGE_SIZE = 4096;
const pageOf = (pc: number): number => Math.floor(pc / PAGE_SIZE);

export class Words {
  /** A word that has not been seen is NaN. */
  private readonly pages = new Map<number, Float64Array>();

  /** Notes `length` of `words`, which lie in one page. */
  set(pc: number, words: ArrayLike<number>, start: number, length: number): void {
    let page = this.pages.get(pageOf(pc));
    if (page === undefined) {
      page = new Float64Array(PAGE_SIZE / 4).fill(Number.NaN);
      this.pages.set(pageOf(pc), page);
    }
    const first = (pc & (PAGE_SIZE - 1)) >> 2;
    for (let index = 0; index < length; index++) page[first + index] = words[start + index];
  }

  get(pc: number): number | undefined {
    const word = this.pages.get(pageOf(pc))?.[(pc & (PAGE_SIZE - 1)) / 4];
    return word === undefined || Number.isNaN(word) ? undefined : word | 0;
  }

  copy(): Words {
    const copy = new Words();
    for (const [number, page] of this.pages) copy.pages.set(number, page.slice());
    return copy;
  }
}
