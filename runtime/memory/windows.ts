/**
 * A second chance for an access that misses the page table. A page is slow if any of it is code or is hooked; a window
 * is a few of its bytes that have been found to be neither. They are a cache, and are all closed when anything changes.
 */

import type { Arena } from "./arena.js";
import { Workspace } from "./layout.js";

/** An access hits if it lies within `LENGTH` bytes from `START`, and is then at `DELTA` plus the low word of its address. */
export enum Window {
  /** A doubleword, with its tag. */
  START = 0,
  LENGTH = 8,
  DELTA = 12,
  SIZE = 16,
}

/** Each word of a page has a window for reads, and one for writes. */
const WINDOWS = 1024;
export const WIDEST_WINDOW = 32;

/** The window of an address is at the low word times four, with only these bits left, from `windowsFor`. */
export const WINDOW_MASK: number = (WINDOWS - 1) * Window.SIZE;

export const windowsFor = (write: boolean): number => Workspace.WINDOWS + (write ? WINDOWS * Window.SIZE : 0);

export class Windows {
  /** The indices of the words that hold the lengths of those that are open. */
  private readonly opened: number[] = [];

  constructor(private readonly arena: Arena) {}

  open(write: boolean, low: number, high: number, length: number, host: number): void {
    const { words, workspace } = this.arena;
    const at = (workspace + windowsFor(write) + ((low << 2) & WINDOW_MASK)) >> 2;
    if (words[at + (Window.LENGTH >> 2)] === 0) this.opened.push(at + (Window.LENGTH >> 2));
    words[at + (Window.START >> 2)] = low;
    words[at + (Window.START >> 2) + 1] = high;
    words[at + (Window.LENGTH >> 2)] = length;
    words[at + (Window.DELTA >> 2)] = host - low;
  }

  closeAll(): void {
    const { opened } = this;
    while (opened.length > 0) this.arena.words[opened.pop() as number] = 0;
  }
}
