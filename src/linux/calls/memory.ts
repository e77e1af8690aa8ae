/** The heap, and anonymous mappings. */

import { Failure, fail } from "../abi.js";
import { ADDRESS_LIMIT, LOWEST_ADDRESS, PAGE, pageUp } from "../address-map.js";
import { type Call, type Calls, int } from "./call.js";

const [MAP_TYPE, MAP_FIXED, MAP_ANONYMOUS, MAP_FIXED_NOREPLACE] = [0xf, 0x10, 0x20, 0x100000];
const [MREMAP_MAYMOVE, MADV_DONTNEED] = [1, 4];

/** On arm64, whatever can be accessed at all can be read. */
function permissionsOf(protection: bigint): string {
  const bits = int(protection);
  return (bits & 7 ? "r" : "") + (bits & 2 ? "w" : "") + (bits & 4 ? "x" : "");
}

function pages(address: bigint, size: bigint): [start: number, end: number] {
  if (address % BigInt(PAGE) !== 0n) fail("EINVAL");
  return address + size > ADDRESS_LIMIT ? fail("ENOMEM") : [Number(address), pageUp(Number(address + size))];
}

const brk: Call = ({ map, heap }, wanted) => {
  if (wanted < heap.start || wanted > ADDRESS_LIMIT) return heap.end;
  const [from, to] = [pageUp(heap.end), pageUp(Number(wanted))];
  if (to < from) map.unmap(to, from);
  if (to > from) {
    if (map.within(from, to).length > 0) return heap.end;
    try {
      map.map(from, to, "rw");
    } catch (error) {
      if (error instanceof Failure) return heap.end;
      throw error;
    }
  }
  heap.end = Number(wanted);
  return heap.end;
};

const mmap: Call = ({ map, streams }, address, length, protection, flagBits, descriptor) => {
  const flags = int(flagBits);
  if (length === 0n || (flags & MAP_TYPE) === 0) fail("EINVAL");
  if (!(flags & MAP_ANONYMOUS)) fail(streams[int(descriptor)] ? "ENODEV" : "EBADF");
  const [, size] = pages(0n, length);
  let start = pageUp(Number(address));
  const isFree =
    start >= LOWEST_ADDRESS && start + size <= ADDRESS_LIMIT && map.within(start, start + size).length === 0;
  if (flags & (MAP_FIXED | MAP_FIXED_NOREPLACE)) {
    [start] = pages(address, length);
    if (start < LOWEST_ADDRESS) fail("EPERM");
    if (!isFree && flags & MAP_FIXED_NOREPLACE) fail("EEXIST");
    map.unmap(start, start + size);
  } else if (!isFree) {
    start = map.findFree(size);
  }
  map.map(start, start + size, permissionsOf(protection));
  return start;
};

const mremap: Call = ({ map, cpu }, address, oldLength, newLength, flags) => {
  if (newLength === 0n || int(flags) & ~MREMAP_MAYMOVE) fail("EINVAL");
  const [start, end] = pages(address, oldLength);
  const [, size] = pages(0n, newLength);
  const [area] = map.within(start, end);
  if (area?.start !== start || area.end !== end) fail("EFAULT");
  if (start + size <= end) {
    map.unmap(start + size, end);
  } else if (map.within(end, start + size).length === 0 && start + size <= 2 ** 32) {
    map.map(end, start + size, area.permissions);
  } else {
    const moved = int(flags) & MREMAP_MAYMOVE ? map.findFree(size) : fail("ENOMEM");
    map.map(moved, moved + size, area.permissions);
    cpu.memory.write(moved, cpu.memory.read(start, end - start));
    map.unmap(start, end);
    return moved;
  }
  return start;
};

const munmap: Call = ({ map }, address, length) => {
  if (length === 0n || address + length > ADDRESS_LIMIT) fail("EINVAL");
  map.unmap(...pages(address, length));
  return 0;
};

const mprotect: Call = ({ map }, address, length, protection) => {
  const [start, end] = pages(address, length);
  if (end > start) map.protect(start, end, permissionsOf(protection));
  return 0;
};

const madvise: Call = ({ map }, address, length, advice) => {
  const [start, end] = pages(address, length);
  if (!map.isMapped(start, end)) fail("ENOMEM");
  for (const area of int(advice) === MADV_DONTNEED ? map.within(start, end) : []) {
    map.unmap(area.start, area.end);
    map.map(area.start, area.end, area.permissions);
  }
  return 0;
};

export const MEMORY_CALLS: Calls = {
  214: ["brk", brk],
  215: ["munmap", munmap],
  216: ["mremap", mremap],
  222: ["mmap", mmap],
  226: ["mprotect", mprotect],
  233: ["madvise", madvise],
};
