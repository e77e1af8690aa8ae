/** The calls on the pages of existing mappings: advice, synchronising with files, residency and locking. */

import { fail, unlessFailed } from "../abi.js";
import { type AddressMap, endOfFile } from "../memory/address-map.js";
import { ADDRESS_LIMIT, type Area, PAGE, Prot, pageDown, pageUp } from "../memory/area.js";
import { forbidsLocking, mayLock } from "../memory/quotas.js";
import type { Range } from "../memory/ranges.js";
import type { Thread } from "../process/process.js";
import { checkFlags } from "./at.js";
import type { Calls, Handler } from "./call.js";

const MS = { ASYNC: 1, INVALIDATE: 2, SYNC: 4 };
const MCL = { CURRENT: 1, FUTURE: 2, ONFAULT: 4 };
const MLOCK_ONFAULT = 1;

/** What a kind of advice does to a part of one area. */
type Advice = (map: AddressMap, part: Range<Area>) => void;

const isPrivateAnonymous = ({ file, isShared }: Area): boolean => file === undefined && !isShared;

/** Advice that changes only speed, or what core dumps would do, so that there is nothing to carry out. */
const hint =
  (suits: (area: Area) => boolean = () => true): Advice =>
  (_, { value }) =>
    suits(value) || fail("EINVAL");

const discard: Advice = (map, { start, end }) => map.discard(start, end);

/** Zeroes shared pages, and their part of the file. */
const remove: Advice = (map, { start, end, value: area }) => {
  const { file, origin = 0 } = area;
  if (area.isLocked || isPrivateAnonymous(area)) fail("EINVAL");
  if (!area.isShared || area.isReadOnly) fail("EACCES");
  if (file?.erase !== undefined) file.erase(start - origin, end - origin);
  else map.pages.clear(start, end);
};

const populate =
  (access: number): Advice =>
  (map, { start, end, value }) => {
    if (!(value.protection & access)) fail("EINVAL");
    map.populate(start, end);
    if (end > endOfFile(value)) fail("EFAULT");
  };

const forForks =
  (marks: Parameters<AddressMap["mark"]>[2]): Advice =>
  (map, { start, end, value }) =>
    marks.isWipedByForks && !isPrivateAnonymous(value) ? fail("EINVAL") : map.mark(start, end, marks);

const isUnlocked = ({ isLocked }: Area): boolean => !isLocked;

const ADVICE = new Map<number, Advice>(
  Object.values<[number, Advice]>({
    NORMAL: [0, hint()],
    RANDOM: [1, hint()],
    SEQUENTIAL: [2, hint()],
    WILLNEED: [3, hint()],
    DONTNEED: [4, (map, part) => (part.value.isLocked ? fail("EINVAL") : discard(map, part))],
    // Pages that are freed so may keep their contents.
    FREE: [8, hint((area) => isPrivateAnonymous(area) && isUnlocked(area))],
    REMOVE: [9, remove],
    DONTFORK: [10, forForks({ isLeftOutOfForks: true })],
    DOFORK: [11, forForks({ isLeftOutOfForks: false })],
    MERGEABLE: [12, hint()],
    UNMERGEABLE: [13, hint()],
    HUGEPAGE: [14, hint()],
    NOHUGEPAGE: [15, hint()],
    DONTDUMP: [16, hint()],
    DODUMP: [17, hint()],
    WIPEONFORK: [18, forForks({ isWipedByForks: true })],
    KEEPONFORK: [19, forForks({ isWipedByForks: false })],
    COLD: [20, hint(isUnlocked)],
    PAGEOUT: [21, hint(isUnlocked)],
    POPULATE_READ: [22, populate(Prot.READ)],
    POPULATE_WRITE: [23, populate(Prot.WRITE)],
    DONTNEED_LOCKED: [24, discard],
  }),
);

function endOf(start: number, size: number): number {
  return start % PAGE === 0 ? pageUp(start + size) : fail("EINVAL");
}

function requireMapped({ process }: Thread, start: number, end: number): 0 {
  return process.map.isMapped(start, end) && end <= ADDRESS_LIMIT ? 0 : fail("ENOMEM");
}

/** Advice is taken for whatever is mapped, even where the call then fails for a hole. */
const madvise: Handler = (thread, start, size, number) => {
  const { map } = thread.process;
  const advice = ADVICE.get(number) ?? fail("EINVAL");
  const end = size > 2 ** 63 ? fail("EINVAL") : endOf(start, size);
  for (const part of map.areas.within(start, end)) advice(map, part);
  return requireMapped(thread, start, end);
};

const msync: Handler = (thread, start, size, flags) => {
  const { areas, shared } = thread.process.map;
  checkFlags(flags, MS.ASYNC | MS.INVALIDATE | MS.SYNC);
  const end = flags & MS.ASYNC && flags & MS.SYNC ? fail("EINVAL") : endOf(start, size);
  if (flags & MS.INVALIDATE && areas.within(start, end).some(({ value }) => value.isLocked)) fail("EBUSY");
  if (flags & MS.SYNC) shared.synchronise(start, end);
  else shared.writeBack(start, end);
  if (flags & MS.INVALIDATE) shared.refresh(start, end);
  return requireMapped(thread, start, end);
};

const mincore: Handler = (thread, start, size, pointer) => {
  const end = endOf(start, size);
  requireMapped(thread, start, end);
  thread.memory.requireWritable(pointer, (end - start) / PAGE);
  const pages = new Uint8Array((end - start) / PAGE);
  for (const run of thread.process.map.pages.resident.within(start, end))
    pages.fill(1, (run.start - start) / PAGE, (run.end - start) / PAGE);
  thread.memory.write(pointer, pages);
  return 0;
};

/** Node cannot lock the host's pages, so a lock shows only in what the guest's other calls answer. */
const mlock: Handler = (thread, address, size, flags = 0) => {
  const { process } = thread;
  const { map } = process;
  checkFlags(flags, MLOCK_ONFAULT);
  if (forbidsLocking(process)) fail("EPERM");
  const [start, end] = [pageDown(address), pageUp(address + size)];
  const parts = map.areas.within(start, end);
  const unlocked = parts.reduce((total, part) => total + (part.value.isLocked ? 0 : part.end - part.start), 0);
  if (!mayLock(process, unlocked)) fail("ENOMEM");
  requireMapped(thread, start, end);
  map.mark(start, end, { isLocked: true });
  if (flags & MLOCK_ONFAULT) return 0;
  if (parts.some((part) => part.value.protection === 0 || part.end > endOfFile(part.value))) fail("ENOMEM");
  if (map.pages.hasRoomFor(end - start)) unlessFailed(() => map.populate(start, end));
  return 0;
};

const munlock: Handler = (thread, address, size) => {
  const [start, end] = [pageDown(address), pageUp(address + size)];
  thread.process.map.mark(start, end, { isLocked: false });
  return requireMapped(thread, start, end);
};

const mlockall: Handler = ({ process }, flags) => {
  const { map } = process;
  checkFlags(flags, MCL.CURRENT | MCL.FUTURE | MCL.ONFAULT);
  if (!(flags & (MCL.CURRENT | MCL.FUTURE))) fail("EINVAL");
  if (forbidsLocking(process)) fail("EPERM");
  if (flags & MCL.CURRENT && !mayLock(process, map.totals.mapped - map.totals.locked)) fail("ENOMEM");
  if (flags & MCL.CURRENT) map.mark(0, ADDRESS_LIMIT, { isLocked: true });
  map.locksNewAreas = (flags & MCL.FUTURE) !== 0;
  return 0;
};

const munlockall: Handler = ({ process: { map } }) => {
  map.mark(0, ADDRESS_LIMIT, { isLocked: false });
  map.locksNewAreas = false;
  return 0;
};

export const PAGING_CALLS: Calls = {
  madvise: ["azi", madvise],
  msync: ["azx", msync],
  mincore: ["azp", mincore],
  mlock: ["az", mlock],
  mlock2: ["azx", mlock],
  munlock: ["az", munlock],
  mlockall: ["x", mlockall],
  munlockall: ["", munlockall],
};
