/** The calls that make, move, protect and remove mappings, and the heap. */

import { fail, unlessFailed } from "../abi.js";
import { Device } from "../files/devices.js";
import { RegularFile } from "../files/regular-file.js";
import { AnonymousFile } from "../memory/anonymous-file.js";
import { ADDRESS_LIMIT, type Area, isData, LOWEST_ADDRESS, PAGE, Prot, pageDown, pageUp } from "../memory/area.js";
import { mayLock, mayMap } from "../memory/quotas.js";
import type { Thread } from "../process/process.js";
import { checkFlags } from "./at.js";
import type { Calls, Handler } from "./call.js";
import { PAGING_CALLS } from "./paging.js";

const MAP = {
  SHARED: 1,
  SHARED_VALIDATE: 3,
  TYPE: 0xf,
  FIXED: 0x10,
  ANONYMOUS: 0x20,
  GROWSDOWN: 0x100,
  LOCKED: 0x2000,
  NORESERVE: 0x4000,
  POPULATE: 0x8000,
  NONBLOCK: 0x10000,
  STACK: 0x20000,
  HUGETLB: 0x40000,
  FIXED_NOREPLACE: 0x100000,
};
/** Those that Linux has always ignored, and the field for the size of a huge page. MAP_SYNC is not among them. */
const MAP_IGNORED = 0x800 | 0x1000 | 0x7c00_0000;
const MAP_KNOWN = Object.values(MAP).reduce((all, flag) => all | flag, MAP_IGNORED);
const MREMAP = { MAYMOVE: 1, FIXED: 2, DONTUNMAP: 4 };
const [PROT_ALL, PROT_SEM, PROT_GROWSDOWN] = [7, 8, 0x100_0000];
const HEAP: Area = { protection: Prot.READ | Prot.WRITE, name: "[heap]" };

/** As Linux does for more than the machine has, this makes an absurd `malloc` fail. MAP_NORESERVE has no such limit. */
const LARGEST_COMMITMENT = 2 ** 36;

const brk: Handler = ({ process }, wanted) => {
  const { image } = process;
  const { map, start } = image;
  const [from, to] = [pageUp(image.brk), pageUp(wanted)];
  if (wanted < start.heap) return image.brk;
  if (to > from) {
    const [area, size] = [{ ...HEAP, isLocked: map.locksNewAreas }, to - from];
    const isAllowed = mayMap(process, area, size) && (!area.isLocked || mayLock(process, size));
    if (size > LARGEST_COMMITMENT || !isAllowed || !map.isFree(from, to + PAGE)) return image.brk;
    map.map(from, to, area);
  }
  if (to < from) map.unmap(to, from);
  image.brk = wanted;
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

function checkMapFlags(flags: number): void {
  const type = flags & MAP.TYPE;
  const isAnonymous = (flags & MAP.ANONYMOUS) !== 0;
  if (type === 0 || type > MAP.SHARED_VALIDATE || (type === MAP.SHARED_VALIDATE && isAnonymous)) fail("EINVAL");
  if (type === MAP.SHARED_VALIDATE && flags & ~MAP_KNOWN) fail("EOPNOTSUPP");
  if (flags & MAP.GROWSDOWN && (type & MAP.SHARED || !isAnonymous)) fail("EINVAL");
  // As on a machine that has set no huge pages aside.
  if (flags & MAP.HUGETLB) fail(isAnonymous ? "ENOMEM" : "EINVAL");
}

function place({ process: { map } }: Thread, address: number, size: number, flags: number): number {
  const start = pageDown(address);
  if (!(flags & (MAP.FIXED | MAP.FIXED_NOREPLACE))) return map.isFree(start, start + size) ? start : map.findFree(size);
  if (start + size > ADDRESS_LIMIT) fail("ENOMEM");
  if (start !== address) fail("EINVAL");
  if (start < LOWEST_ADDRESS) fail("EPERM");
  return flags & MAP.FIXED_NOREPLACE && !map.isFree(start, start + size) ? fail("EEXIST") : start;
}

const mmap: Handler = (thread, address, length, protection, flags, descriptor, offset) => {
  const { process } = thread;
  const { map } = process;
  const isShared = (flags & MAP.SHARED) !== 0;
  if (offset % PAGE !== 0) fail("EINVAL");
  const isWritable = (protection & Prot.WRITE) !== 0;
  const file = flags & MAP.ANONYMOUS ? undefined : fileToMap(thread, descriptor, isShared && isWritable);
  if (length === 0) fail("EINVAL");
  checkMapFlags(flags);
  const size = length > ADDRESS_LIMIT ? fail("ENOMEM") : pageUp(length);
  if (file !== undefined && (offset < 0 || offset + size > 2 ** 52)) fail("EOVERFLOW");
  if (file === undefined && isWritable && !(flags & MAP.NORESERVE) && size > LARGEST_COMMITMENT) fail("ENOMEM");

  const start = place(thread, address, size, flags);
  const growsDown = (flags & MAP.GROWSDOWN) !== 0;
  const area: Area = {
    protection: protection & PROT_ALL,
    isShared,
    isSparse: !growsDown && (flags & (MAP.NORESERVE | MAP.STACK)) !== 0,
    growsDown,
    isLocked: map.locksNewAreas || (flags & MAP.LOCKED) !== 0,
    isReadOnly: isShared && file !== undefined && (!file.isWritable || file.isWriteSealed),
    file,
    backing: isShared && file === undefined ? new AnonymousFile(map.mappings) : undefined,
    origin: file ? start - offset : isShared ? start : undefined,
  };
  if (area.isLocked && !mayLock(process, size)) fail("EAGAIN");
  if (!mayMap(process, area, size, map.areas.within(start, start + size))) fail("ENOMEM");
  map.map(start, start + size, area);
  const populates = flags & MAP.LOCKED || (flags & (MAP.POPULATE | MAP.NONBLOCK)) === MAP.POPULATE;
  if (populates && area.protection !== 0 && map.pages.hasRoomFor(size))
    unlessFailed(() => map.populate(start, start + size));
  return start;
};

const mremap: Handler = ({ process }, start, oldLength, newLength, flags, target) => {
  const { map } = process;
  checkFlags(flags, MREMAP.MAYMOVE | MREMAP.FIXED | MREMAP.DONTUNMAP);
  const mustMove = (flags & (MREMAP.FIXED | MREMAP.DONTUNMAP)) !== 0;
  if ((mustMove && !(flags & MREMAP.MAYMOVE)) || (flags & MREMAP.DONTUNMAP && oldLength !== newLength)) fail("EINVAL");
  if (start % PAGE !== 0 || newLength === 0 || Math.max(oldLength, newLength) > ADDRESS_LIMIT) fail("EINVAL");
  const [end, size] = [start + pageUp(oldLength), pageUp(newLength)];
  const { end: limit, value: area } = map.areas.at(start) ?? fail("EFAULT");
  if (!mustMove && start + size <= end) {
    map.unmap(start + size, end);
    return start;
  }

  // An old length of 0 asks for a second view of shared pages.
  if (oldLength === 0 && !area.isShared) fail("EINVAL");
  const kept = { start, end: Math.min(oldLength === 0 ? limit : end, start + size), value: area };
  if (kept.end > limit) fail("EFAULT");
  const keepsOld = oldLength === 0 || (flags & MREMAP.DONTUNMAP) !== 0;
  const growth = keepsOld ? size : size - (end - start);
  if (growth > 0 && area.isLocked && !mayLock(process, growth)) fail("EAGAIN");
  if (growth > 0 && !mayMap(process, area, growth)) fail("ENOMEM");
  if (area.file === undefined && !area.isSparse && growth > LARGEST_COMMITMENT) fail("ENOMEM");
  if (!mustMove && map.isFree(end, start + size)) {
    map.map(end, start + size, area);
    return start;
  }

  if (!(flags & MREMAP.MAYMOVE)) fail("ENOMEM");
  let to = target;
  if (flags & MREMAP.FIXED) {
    const overlaps = to < Math.max(end, kept.end) && to + size > start;
    if (to % PAGE !== 0 || overlaps || to < LOWEST_ADDRESS || to + size > ADDRESS_LIMIT) fail("EINVAL");
    map.unmap(to, to + size);
    map.unmap(kept.end, end);
  } else {
    // A move copies, so it leaves room for growing as much again in place.
    to = map.findFree(size + Math.min(size, 2 ** 27));
  }
  if (keepsOld) map.remap(kept, to, size);
  else map.move(kept, to, size);
  return to;
};

const munmap: Handler = ({ process }, start, size) => {
  if (start % PAGE !== 0 || size === 0 || start + size > ADDRESS_LIMIT) fail("EINVAL");
  process.map.unmap(start, pageUp(start + size));
  return 0;
};

/** As on Linux, what comes before a hole or a refusal is changed, though the call fails. */
const mprotect: Handler = ({ process }, start, size, flags) => {
  const { map } = process;
  if (start % PAGE !== 0) fail("EINVAL");
  if (size === 0) return 0;
  if (start + size > ADDRESS_LIMIT) fail("ENOMEM");
  checkFlags(flags, PROT_ALL | PROT_SEM | PROT_GROWSDOWN);
  const [end, protection] = [pageUp(start + size), flags & PROT_ALL];
  let next = start;
  if (flags & PROT_GROWSDOWN) {
    const first = map.areas.at(start) ?? fail("ENOMEM");
    next = first.value.growsDown ? first.start : fail("EINVAL");
  }
  for (const { value: area, ...part } of map.areas.within(next, end)) {
    if (part.start > next) break;
    if (protection & Prot.WRITE && area.isReadOnly) fail("EACCES");
    const changed = { ...area, protection };
    const becomesData = isData(changed) && !isData(area);
    if (becomesData && !mayMap(process, changed, part.end - part.start, [{ ...part, value: area }])) fail("ENOMEM");
    map.protect(part.start, part.end, protection);
    next = part.end;
  }
  return next === end ? 0 : fail("ENOMEM");
};

export const MEMORY_CALLS: Calls = {
  brk: ["v", brk],
  mmap: ["vzxxil", mmap],
  mremap: ["azzxv", mremap],
  munmap: ["az", munmap],
  mprotect: ["azx", mprotect],
  ...PAGING_CALLS,
};
