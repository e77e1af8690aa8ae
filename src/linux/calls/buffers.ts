/** The pieces of the guest's memory that one read or write uses. */

import { fail } from "../abi.js";
import { ADDRESS_LIMIT, PAGE, pageDown } from "../memory/area.js";
import type { Thread } from "../process/process.js";

export const IOV_MAX = 1024;
export const MAX_RW_COUNT = 0x7fff_f000;

export type Buffers = (readonly [address: number, size: number])[];

export const sizeOf = (buffers: Buffers): number =>
  Math.min(
    buffers.reduce((total, [, size]) => total + size, 0),
    MAX_RW_COUNT,
  );

/** Some bytes of several buffers, which are taken as one. */
export function part(buffers: Buffers, from: number, count: number): Buffers {
  const pieces: Buffers = [];
  let start = 0;
  for (const [address, size] of buffers) {
    const [first, last] = [Math.max(from - start, 0), Math.min(from + count - start, size)];
    if (first < last) pieces.push([address + first, last - first]);
    start += size;
  }
  return pieces;
}

/** How much of a buffer, which is not all accessible, comes before its first bad page. */
function accessibleSize({ memory }: Thread, address: number, size: number, access: number): number {
  let [good, bad] = [pageDown(address), pageDown(address + size) + PAGE];
  while (bad - good > PAGE) {
    const middle = pageDown(Math.floor((good + bad) / 2));
    if (memory.isAccessible(address, middle - address, access)) good = middle;
    else bad = middle;
  }
  return Math.max(good - address, 0);
}

/** The buffers as far as the first bad page. They are checked first, so that a bad pointer loses no data. */
export function usable(thread: Thread, buffers: Buffers, access: number): Buffers {
  const bad = buffers.findIndex(([address, size]) => !thread.memory.isAccessible(address, size, access));
  if (bad < 0) return buffers;
  const [address, size] = buffers[bad];
  if (address + size > ADDRESS_LIMIT) fail("EFAULT");
  const good: Buffers = [...buffers.slice(0, bad), [address, accessibleSize(thread, address, size, access)]];
  return sizeOf(good) > 0 ? good : fail("EFAULT");
}

export function vector(thread: Thread, pointer: number, count: number): Buffers {
  const words = count > IOV_MAX ? fail("EINVAL") : thread.memory.readWords(pointer, 2 * count);
  return Array.from({ length: count }, (_, index) => [
    thread.pointer(words[2 * index]),
    words[2 * index + 1] < 0n ? fail("EINVAL") : Number(words[2 * index + 1]),
  ]);
}
