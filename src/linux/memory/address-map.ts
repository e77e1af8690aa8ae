import { FreeExtents } from "../../../runtime/memory/free-extents.js";
import { fail, unlessFailed } from "../abi.js";
import {
  ADDRESS_LIMIT,
  type Area,
  areAlike,
  isData,
  isZero,
  LOWEST_ADDRESS,
  type MappedFile,
  PAGE,
  Prot,
  pageDown,
  pageUp,
} from "./area.js";
import { COMPACT, type Layout } from "./layout.js";
import type { Locations } from "./locations.js";
import type { Pages } from "./pages.js";
import { type Range, Ranges } from "./ranges.js";
import { isSharedFile, SharedFiles, type SharedMappings } from "./shared-files.js";

/** Why an address cannot be accessed. */
export type Obstacle = "unmapped" | "protected" | "beyond the file" | "out of memory";

/** The room that is kept free below an area that grows down, so that an overflow faults. */
const GUARD_GAP = 2 ** 20;
/** How far a stack grows ahead of its use, to save faults. */
const STACK_STEP = 2 ** 22;

/** What a process has mapped. Ranges are whole pages. */
export class AddressMap {
  readonly areas: Ranges<Area> = new Ranges(areAlike);
  readonly shared: SharedFiles;
  /** The loader chooses it, before anything is mapped. */
  layout: Layout = COMPACT;
  /** How many bytes are mapped: in all, as data, and locked. Each has a resource limit. */
  readonly totals = { mapped: 0, data: 0, locked: 0 };
  /** Whether `mlockall` has asked for later mappings to be locked too. */
  locksNewAreas = false;
  private readonly free = new FreeExtents([{ start: LOWEST_ADDRESS, end: ADDRESS_LIMIT }]);
  /** How many bytes of each file are mapped. A file stays open while any are. */
  private readonly mapped = new Map<MappedFile, number>();

  /** @param stackLimit the size up to which an area may grow down */
  constructor(
    readonly pages: Pages,
    readonly locations: Locations,
    readonly mappings: SharedMappings,
    private readonly stackLimit: () => number,
  ) {
    this.shared = new SharedFiles(this.areas, pages, mappings);
    pages.beforeParking = () => this.shared.surrender();
  }

  /** The map of a child process. */
  fork(stackLimit: () => number): AddressMap {
    for (const part of this.areas.all) if (part.value.backing !== undefined) this.moveToBacking(part);
    const inherited = this.areas.all.filter(({ value }) => !value.isLeftOutOfForks);
    const copied = inherited.filter(({ value }) => !value.isShared && !value.isWipedByForks);
    const child = new AddressMap(this.pages.fork(copied), this.locations, this.mappings, stackLimit);
    child.layout = this.layout;
    for (const { start, end, value } of inherited)
      child.record(start, end, value.isLocked ? { ...value, isLocked: false } : value);
    return child;
  }

  isFree(start: number, end: number): boolean {
    return start >= LOWEST_ADDRESS && this.free.includes(start, end);
  }

  isMapped(start: number, end: number): boolean {
    return this.areas.gaps(start, end).length === 0;
  }

  /** A free range, as high as it can be in the first of the layout's places that has room. */
  findFree(size: number): number {
    for (const place of this.layout.places) {
      const start = this.free.highest(size, place);
      if (start === undefined) continue;
      const next = this.areas.above(start);
      if (!next?.value.growsDown || next.start - (start + size) >= GUARD_GAP) return start;
      const apart = this.free.highest(size + GUARD_GAP, place);
      if (apart !== undefined) return apart;
    }
    return fail("ENOMEM");
  }

  /** Replaces whatever was there. */
  map(start: number, end: number, area: Area): void {
    if (end > ADDRESS_LIMIT) fail("ENOMEM");
    this.evict(start, end);
    this.record(start, end, area);
    this.prepare(start, end);
  }

  unmap(start: number, end: number): void {
    this.evict(start, end);
    this.record(start, end, undefined);
  }

  /** Changes what is mapped in a range. */
  protect(start: number, end: number, protection: number): void {
    for (const part of this.areas.within(start, end)) {
      if (part.value.protection === protection) continue;
      const area = { ...part.value, protection };
      if (isSharedFile(area)) this.shared.watch(part.start, part.end, area);
      this.record(part.start, part.end, area);
      this.pages.protect(part.start, part.end, area);
      this.prepare(part.start, part.end);
    }
  }

  /** Changes the marks on what is mapped in a range. */
  mark(start: number, end: number, marks: Pick<Area, "isLocked" | "isLeftOutOfForks" | "isWipedByForks">): void {
    for (const part of this.areas.within(start, end)) this.record(part.start, part.end, { ...part.value, ...marks });
  }

  /**
   * Maps a part of one area at a free range too, which may be larger. Shared pages are then at both addresses, and
   * private ones only at the new.
   */
  remap({ start, end, value }: Range<Area>, to: number, size: number): void {
    const area = displaced(value, to - start);
    const isAnonymousShared = area.isShared && area.file === undefined;
    // A page that each address made resident for itself would not be the same page.
    if (isAnonymousShared) this.populate(start, end);
    this.record(to, to + size, area);
    if (isAnonymousShared) this.pages.alias(to, to + (end - start), start, area);
    else if (!area.isShared) this.pages.move(start, to, end - start, area);
    this.prepare(area.isShared ? to : to + (end - start), to + size);
  }

  /** Moves a part of one area to a free range, which may be larger. */
  move(part: Range<Area>, to: number, size: number): void {
    const { start, end, value } = part;
    // A file's pages are read again rather than aliased, since an alias slows every access from then on.
    if (isSharedFile(value)) this.evict(start, end);
    if (value.isShared && value.file === undefined) {
      this.record(to, to + size, displaced(value, to - start));
      this.pages.move(start, to, end - start, value);
    } else {
      this.remap(part, to, size);
    }
    this.unmap(start, end);
  }

  /** Gives private pages back the contents that they started with: their file's, or zeros. */
  discard(start: number, end: number): void {
    for (const part of this.areas.within(start, end)) if (!part.value.isShared) this.pages.evict(part.start, part.end);
    // An allocator soon uses small pieces again.
    if (end - start <= 2 ** 20) this.prepare(start, end);
  }

  /** Makes what is mapped in a range resident, up to the end of each file. */
  populate(start: number, end: number): void {
    for (const part of this.areas.within(start, end)) this.load(part.start, part.end, part.value);
  }

  /** The area at an address. Just below one that grows down, that one grows to include it if it may. */
  reach(address: number): Range<Area> | undefined {
    return this.areas.at(address) ?? this.growDownTo(pageDown(address));
  }

  /** Makes the page of an address resident, unless something forbids the access. */
  touch(address: number, access: number): Obstacle | undefined {
    const area = this.reach(address);
    if (area === undefined) return "unmapped";
    if (!allows(area.value, access)) return "protected";
    if (this.pages.resident.at(address) !== undefined) return undefined;
    if (address >= endOfFile(area.value)) return "beyond the file";
    unlessFailed(() => this.load(...this.pages.around(address, area), area.value));
    return this.pages.resident.at(address) === undefined ? "out of memory" : undefined;
  }

  /** For the end of the process. */
  close(): void {
    unlessFailed(() => this.shared.surrender());
    this.pages.close();
    for (const file of this.mapped.keys()) file.release();
    this.mapped.clear();
  }

  /** Makes shared memory a mapping of its file, through which processes can share it. */
  private moveToBacking({ start, end, value: { backing, ...area } }: Range<Area>): void {
    for (const run of this.pages.resident.within(start, end)) {
      for (let page = run.start; page < run.end; page += PAGE) {
        const bytes = this.pages.memory.read(page, PAGE);
        if (!isZero(bytes)) backing?.writeAt(bytes, page - (area.origin as number));
      }
    }
    this.pages.evict(start, end);
    this.record(start, end, { ...area, file: backing });
  }

  private growDownTo(page: number): Range<Area> | undefined {
    const area = this.areas.above(page);
    if (!area?.value.growsDown) return undefined;
    const below = this.areas.below(page);
    const needsGap = below !== undefined && below.value.protection !== 0 && !below.value.growsDown;
    const floor = (below?.end ?? LOWEST_ADDRESS) + (needsGap ? GUARD_GAP : 0);
    const lowest = Math.max(floor, area.end - pageDown(Math.min(this.stackLimit(), ADDRESS_LIMIT)));
    if (page < lowest) return undefined;
    this.map(area.value.isSparse ? Math.max(page - STACK_STEP, lowest) : page, area.start, area.value);
    return this.areas.at(page);
  }

  private evict(start: number, end: number): void {
    for (const { value, ...part } of this.areas.within(start, end)) {
      if (isSharedFile(value)) this.shared.leave(part.start, part.end, value);
      this.pages.evict(part.start, part.end);
    }
  }

  private prepare(start: number, end: number): void {
    for (const part of this.areas.within(start, end))
      if (this.pages.suitsAtOnce(part)) unlessFailed(() => this.load(part.start, part.end, part.value));
  }

  private load(start: number, end: number, area: Area): void {
    const { file, origin = 0 } = area;
    for (const [from, to] of this.pages.resident.gaps(start, Math.min(end, endOfFile(area)))) {
      if (file !== undefined && !area.isShared) this.mappings.flush(file, from - origin, to - origin);
      if (isSharedFile(area)) this.shared.load(from, to, area);
      else this.pages.fill(from, to, area);
    }
  }

  private record(start: number, end: number, area: Area | undefined): void {
    if (start >= end) return;
    // The new area is counted first, so that a file which stays mapped is never released.
    if (area !== undefined) this.count(area, end - start);
    for (const old of this.areas.within(start, end)) this.count(old.value, old.start - old.end);
    if (area?.file && area.protection & Prot.EXEC)
      this.locations.add(start, end, start - (area.origin as number), area.file.code);
    this.areas.set(start, end, area);
    if (area === undefined) this.free.add(start, end);
    else this.free.remove(start, end);
  }

  private count(area: Area, change: number): void {
    const { totals } = this;
    totals.mapped += change;
    if (isData(area)) totals.data += change;
    if (area.isLocked) totals.locked += change;
    const { file } = area;
    if (file === undefined) return;
    const before = this.mapped.get(file) ?? 0;
    if (before === 0) file.retain();
    this.mapped.set(file, before + change);
    if (before + change > 0) return;
    this.mapped.delete(file);
    file.release();
  }
}

const displaced = (area: Area, distance: number): Area =>
  area.origin === undefined ? area : { ...area, origin: area.origin + distance };

export function allows({ protection }: Area, access: number): boolean {
  return access === Prot.READ ? protection !== 0 : (protection & access) !== 0;
}

/** The first page that lies wholly beyond an area's file. */
export function endOfFile({ file, origin = 0 }: Area): number {
  return file === undefined ? ADDRESS_LIMIT : pageUp(origin + file.size);
}
