/** Reads files that a guest's data names. Such a name may lead to anything, so only a regular file is ever opened. */

import { closeSync, constants, fstatSync, openSync, readSync, type Stats, statSync } from "node:fs";
import type { Contents } from "../../elf-sections.js";

const PAGE = 2 ** 14;
const MAX_PAGES = 2048;

/** What fails for any reason of the host's is as good as absent. */
export function unlessFailed<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === undefined) throw error;
    return undefined;
  }
}

/** It holds no descriptor, so nothing has to be closed. Its parts are empty once its name means something else. */
export class HostFile implements Contents {
  readonly length: number;
  /** Debug data is read a few bytes at a time, from all over. */
  private readonly pages = new Map<number, Uint8Array>();

  private constructor(
    readonly path: string,
    readonly status: Stats,
  ) {
    this.length = status.size;
  }

  static open(path: string): HostFile | undefined {
    const status = unlessFailed(() => statSync(path, { throwIfNoEntry: false }));
    return status?.isFile() ? new HostFile(path, status) : undefined;
  }

  subarray(start: number, end: number): Uint8Array {
    const first = start - (start % PAGE);
    if (end > first + PAGE) return this.read(start, end);
    if (this.pages.size === MAX_PAGES) this.pages.clear();
    const page = this.pages.get(first) ?? this.read(first, first + PAGE);
    this.pages.set(first, page);
    return page.subarray(start - first, end - first);
  }

  private read(start: number, end: number): Uint8Array {
    const bytes = new Uint8Array(Math.max(Math.min(end, this.length) - start, 0));
    const count = unlessFailed(() => {
      const descriptor = openSync(this.path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
      try {
        const { dev, ino, mtimeMs } = fstatSync(descriptor);
        const isSame = dev === this.status.dev && ino === this.status.ino && mtimeMs === this.status.mtimeMs;
        return isSame ? readSync(descriptor, bytes, 0, bytes.length, start) : 0;
      } finally {
        closeSync(descriptor);
      }
    });
    return bytes.subarray(0, count ?? 0);
  }
}
