/** The heap and mappings. */

import { fail } from "../abi.js";
import { Device } from "../files/devices.js";
import { RegularFile } from "../files/regular-file.js";
import { ADDRESS_LIMIT, type Area, LOWEST_ADDRESS, PAGE, Prot, pageDown, pageUp } from "../memory/area.js";
import type { Thread } from "../thread.js";
import { checkFlags } from "./at.js";
import type { Calls, Handler } from "./call.js";

const MAP = {
  SHARED: 1,
  PRIVATE: 2,
  TYPE: 0xf,
  FIXED: 0x10,
  ANONYMOUS: 0x20,
  NORESERVE: 0x4000,
  STACK: 0x20000,
  HUGETLB: 0x40000,
  FIXED_NOREPLACE: 0x100000,
};
const [MREMAP_MAYMOVE, MREMAP_FIXED] = [1, 2];
const [MS_ASYNC, MS_SYNC] = [1, 4];
const [MADV_DONTNEED, MADV_REMOVE] = [4, 9];
const isAdvice = (advice: number): boolean => (advice >= 0 && advice <= 4) || (advice >= 8 && advice <= 23);
const [PROT_ALL, PROT_SEM, PROT_GROWSDOWN] = [7, 8, 0x100_0000];
const HEAP: Area = { protection: Prot.READ | Prot.WRITE, name: "[heap]" };

/** As Linux does for more than the machine has, this makes an absurd `malloc` fail. MAP_NORESERVE has no such limit. */
const LARGEST_COMMITMENT = 2 ** 36;

/** The end of some pages that are all mapped. */
function mapped({ process }: Thread, start: number, size: number): number {
  if (start % PAGE !== 0) fail("EINVAL");
  return start + size <= ADDRESS_LIMIT && process.map.isMapped(start, pageUp(start + size))
    ? pageUp(start + size)
    : fail("ENOMEM");
}

const brk: Handler = ({ process }, wanted) => {
  const { map, start } = process;
  const [from, to] = [pageUp(process.brk), pageUp(wanted)];
  if (wanted < start.heap || (to > from && (to - from > LARGEST_COMMITMENT || !map.isFree(from, to + PAGE))))
    return process.brk;
  if (to < from) map.unmap(to, from);
  if (to > from) map.map(from, to, HEAP);
  process.brk = wanted;
  return wanted;
};

/** Undefined for memory that starts as zeros. */
function fileToMap({ descriptors }: Thread, descriptor: number, isWritten: boolean): RegularFile | undefined {
  const file = descriptors.get(descriptor);
  if (!file.isReadable || (isWritten && !file.isWritable)) fail("EACCES");
  if (isWritten && file instanceof RegularFile && file.isWriteSealed) fail("EPERM");
  return file instanceof RegularFile
    ? file
    : file instanceof Device && file.name === "zero"
      ? undefined
      : fail("ENODEV");
}

const mmap: Handler = (thread, address, length, protection, flags, descriptor, offset) => {
  const { map } = thread.process;
  const type = flags & MAP.TYPE;
  const isShared = (type & MAP.SHARED) !== 0;
  if (offset % PAGE !== 0) fail("EINVAL");
  const isWritable = (protection & Prot.WRITE) !== 0;
  const file = flags & MAP.ANONYMOUS ? undefined : fileToMap(thread, descriptor, isShared && isWritable);
  if (length === 0 || type === 0 || type > (MAP.SHARED | MAP.PRIVATE)) fail("EINVAL");
  const size = length > ADDRESS_LIMIT || flags & MAP.HUGETLB ? fail("ENOMEM") : pageUp(length);
  if (file !== undefined && (offset < 0 || offset + size > 2 ** 52)) fail("EOVERFLOW");
  if (file === undefined && isWritable && !(flags & MAP.NORESERVE) && size > LARGEST_COMMITMENT) fail("ENOMEM");

  let start = pageDown(address);
  if (flags & (MAP.FIXED | MAP.FIXED_NOREPLACE)) {
    if (start !== address) fail("EINVAL");
    if (start + size > ADDRESS_LIMIT) fail("ENOMEM");
    if (start < LOWEST_ADDRESS) fail("EPERM");
    if (flags & MAP.FIXED_NOREPLACE && !map.isFree(start, start + size)) fail("EEXIST");
  } else if (!map.isFree(start, start + size)) {
    start = map.findFree(size);
  }
  const isSparse = (flags & (MAP.NORESERVE | MAP.STACK)) !== 0;
  map.map(start, start + size, {
    protection: protection & PROT_ALL,
    isShared,
    isSparse,
    ...(file && { file, origin: start - offset }),
  });
  return start;
};

const mremap: Handler = ({ process: { map } }, start, oldLength, newLength, flags, target) => {
  checkFlags(flags, MREMAP_MAYMOVE | MREMAP_FIXED);
  if (start % PAGE !== 0 || newLength === 0 || flags === MREMAP_FIXED || Math.max(oldLength, newLength) > ADDRESS_LIMIT)
    fail("EINVAL");
  const [end, size] = [start + pageUp(oldLength), pageUp(newLength)];
  const { end: limit, value: area } = map.areas.at(start) ?? fail("EFAULT");
  const kept = { start, end: Math.min(end, start + size), value: area };
  if (oldLength === 0) fail("EINVAL");
  if (kept.end > limit && (flags & MREMAP_FIXED || start + size > end)) fail("EFAULT");
  if (area.file === undefined && !area.isSparse && size - (end - start) > LARGEST_COMMITMENT) fail("ENOMEM");

  if (flags & MREMAP_FIXED) {
    const overlaps = target < end && target + size > start;
    if (target % PAGE !== 0 || overlaps || target < LOWEST_ADDRESS || target + size > ADDRESS_LIMIT) fail("EINVAL");
    map.unmap(target, target + size);
    map.unmap(kept.end, end);
    return map.move(kept, target, size);
  }
  if (start + size <= end) map.unmap(start + size, end);
  else if (map.isFree(end, start + size)) map.map(end, start + size, area);
  // A move copies, so it leaves room for growing as much again in place.
  else
    return flags & MREMAP_MAYMOVE ? map.move(kept, map.findFree(size + Math.min(size, 2 ** 27)), size) : fail("ENOMEM");
  return start;
};

const munmap: Handler = ({ process }, start, size) => {
  if (start % PAGE !== 0 || size === 0 || start + size > ADDRESS_LIMIT) fail("EINVAL");
  process.map.unmap(start, pageUp(start + size));
  return 0;
};

const mprotect: Handler = (thread, start, size, protection) => {
  const { map } = thread.process;
  checkFlags(protection, PROT_ALL | PROT_SEM | PROT_GROWSDOWN);
  const end = mapped(thread, start, size);
  const isReadOnly = ({ file, isShared }: Area): boolean => isShared === true && file?.isWritable === false;
  if (protection & Prot.WRITE && map.areas.within(start, end).some(({ value }) => isReadOnly(value))) fail("EACCES");
  map.protect(protection & PROT_GROWSDOWN ? (map.areas.at(start)?.start ?? start) : start, end, protection & PROT_ALL);
  return 0;
};

const madvise: Handler = (thread, start, size, advice) => {
  if (!isAdvice(advice) || advice === MADV_REMOVE || start % PAGE !== 0 || size > 2 ** 63) fail("EINVAL");
  // Advice is taken for whatever is mapped, even where the call then fails.
  if (advice === MADV_DONTNEED) thread.process.map.discard(start, pageUp(start + size));
  return mapped(thread, start, size) && 0;
};

const msync: Handler = (thread, start, size, flags) => {
  if (flags & ~7 || (flags & MS_ASYNC && flags & MS_SYNC)) fail("EINVAL");
  thread.process.map.shared.writeBack(start, mapped(thread, start, size));
  return 0;
};

const mincore: Handler = (thread, start, size, pointer) => {
  const end = mapped(thread, start, size);
  thread.memory.requireWritable(pointer, (end - start) / PAGE);
  const pages = new Uint8Array((end - start) / PAGE);
  for (const run of thread.process.map.pages.resident.within(start, end))
    pages.fill(1, (run.start - start) / PAGE, (run.end - start) / PAGE);
  thread.memory.write(pointer, pages);
  return 0;
};

/** Nothing of the guest's is ever swapped out, as far as it can tell. */
const mlock: Handler = (thread, address, size) => mapped(thread, pageDown(address), size + (address % PAGE)) && 0;

export const MEMORY_CALLS: Calls = {
  brk: ["p", brk],
  mmap: ["pzxxil", mmap],
  mremap: ["pzzxp", mremap],
  munmap: ["pz", munmap],
  mprotect: ["pzx", mprotect],
  madvise: ["pzi", madvise],
  msync: ["pzx", msync],
  mincore: ["pzp", mincore],
  mlock: ["pz", mlock],
  mlock2: ["pzx", mlock],
  munlock: ["pz", mlock],
  mlockall: ["x", () => 0],
  munlockall: ["", () => 0],
};
