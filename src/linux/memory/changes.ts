/** Writes to a file only what has changed in a copy of a part of it. */

import type { MappedFile } from "./area.js";

/** With more separate changes than this in a page, one read and one write cost less than a write for each. */
const MOST_WRITES = 16;

/** Writes the bytes of `held` that differ from `original`, both of which stand for the file from `position`. */
export function writeChanges(file: MappedFile, position: number, held: Uint8Array, original: Uint8Array): void {
  const runs: [start: number, end: number][] = [];
  for (let at = 0; at < held.length && runs.length <= MOST_WRITES; at++) {
    const start = at;
    while (at < held.length && held[at] !== original[at]) at++;
    if (at > start) runs.push([start, at]);
  }
  if (runs.length <= MOST_WRITES) {
    for (const [start, end] of runs) file.writeAt(held.subarray(start, end), position + start);
    return;
  }
  const [[first]] = runs;
  let end = first;
  const merged = new Uint8Array(held.length);
  file.readAt(merged, position);
  for (let at = first; at < held.length; at++) {
    if (held[at] === original[at]) continue;
    merged[at] = held[at];
    end = at + 1;
  }
  file.writeAt(merged.subarray(first, end), position + first);
}
