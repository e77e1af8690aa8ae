import { fail, unlessFailed } from "../abi.js";
import type { RegularFile } from "../files/regular-file.js";
import { Locations } from "../locations.js";
import { ADDRESS_LIMIT, type Area, areAlike, LOWEST_ADDRESS, MAPPINGS_TOP, Prot, pageUp } from "./area.js";
import type { Pages } from "./pages.js";
import { type Range, Ranges } from "./ranges.js";
import { SharedFiles } from "./shared-files.js";

/** Why an address cannot be accessed. */
export type Obstacle = "unmapped" | "protected" | "beyond the file" | "out of memory";

/** The lowest leaves room for the program's heap. */
const PLACES = [
  [2 ** 29, MAPPINGS_TOP],
  [2 ** 31, 2 ** 32],
  [2 ** 32, ADDRESS_LIMIT - 2 ** 32],
];

/** What a process has mapped. Ranges are whole pages. */
export class AddressMap {
  readonly areas: Ranges<Area> = new Ranges(areAlike);
  readonly locations: Locations = new Locations();
  readonly shared: SharedFiles;
  /** How many bytes of each file are mapped. A file stays open while any are. */
  private readonly mapped = new Map<RegularFile, number>();

  constructor(readonly pages: Pages) {
    this.shared = new SharedFiles(this.areas, pages);
  }

  isFree(start: number, end: number): boolean {
    return start >= LOWEST_ADDRESS && end <= ADDRESS_LIMIT && this.areas.within(start, end).length === 0;
  }

  isMapped(start: number, end: number): boolean {
    return this.areas.gaps(start, end).length === 0;
  }

  /** The highest free range below the stack, or else below 4 GiB, or else far above. */
  findFree(size: number): number {
    const { all } = this.areas;
    for (const [bottom, top] of PLACES) {
      let end = top;
      for (let index = all.length - 1; index >= 0 && all[index].end > end - size; index--)
        end = Math.min(end, all[index].start);
      if (end - size >= bottom) return end - size;
    }
    return fail("ENOMEM");
  }

  /** Replaces whatever was there. */
  map(start: number, end: number, area: Area): void {
    if (end > ADDRESS_LIMIT) fail("ENOMEM");
    if (area.file !== undefined) this.shared.flush(area.file, start - (area.origin ?? 0), end - (area.origin ?? 0));
    this.unmap(start, end);
    this.record(start, end, area);
    this.prepare(start, end);
  }

  unmap(start: number, end: number): void {
    this.shared.writeBack(start, end);
    this.pages.evict(start, end);
    this.record(start, end, undefined);
  }

  /** The range must be mapped. */
  protect(start: number, end: number, protection: number): void {
    if (!(protection & Prot.WRITE)) this.shared.writeBack(start, end);
    for (const part of this.areas.within(start, end)) {
      if (part.value.protection === protection) continue;
      const area = { ...part.value, protection };
      this.record(part.start, part.end, area);
      this.pages.protect(part.start, part.end, area);
      this.prepare(part.start, part.end);
    }
  }

  /** Moves a part of one area to a free range, which may be larger, and returns its start. */
  move({ start, end, value }: Range<Area>, to: number, size: number): number {
    const area = value.file ? { ...value, origin: (value.origin as number) + (to - start) } : value;
    this.record(to, to + size, area);
    this.pages.move(start, to, end - start, area);
    this.unmap(start, end);
    this.prepare(to + (end - start), to + size);
    return to;
  }

  /** Gives private pages back the contents that they started with. */
  discard(start: number, end: number): void {
    for (const part of this.areas.within(start, end)) if (!part.value.isShared) this.pages.evict(part.start, part.end);
    // An allocator soon uses small pieces again.
    if (end - start <= 2 ** 20) this.prepare(start, end);
  }

  /** Makes the page of an address resident, unless something forbids the access. */
  touch(address: number, access: number): Obstacle | undefined {
    const area = this.areas.at(address);
    if (area === undefined) return "unmapped";
    if (!allows(area.value, access)) return "protected";
    if (this.pages.resident.at(address) !== undefined) return undefined;
    if (address >= endOfFile(area.value)) return "beyond the file";
    unlessFailed(() => this.load(...this.pages.around(address, area), area.value));
    return this.pages.resident.at(address) === undefined ? "out of memory" : undefined;
  }

  /** For the end of the process. */
  closeFiles(): void {
    for (const file of this.mapped.keys()) file.release();
    this.mapped.clear();
  }

  private prepare(start: number, end: number): void {
    for (const part of this.areas.within(start, end))
      if (this.pages.suitsAtOnce(part)) unlessFailed(() => this.load(part.start, part.end, part.value));
  }

  private load(start: number, end: number, area: Area): void {
    const limit = Math.min(end, endOfFile(area));
    if (area.file && area.isShared) this.shared.join(start, limit, area);
    for (const [from, to] of this.pages.resident.gaps(start, limit)) this.pages.fill(from, to, area);
  }

  private record(start: number, end: number, area: Area | undefined): void {
    if (area?.file !== undefined) {
      this.count(area.file, end - start);
      if (area.isShared) this.shared.known.add(area.file.identity);
      if (area.protection & Prot.EXEC) this.locations.add(start, end, start - (area.origin as number), area.file.code);
    }
    for (const old of this.areas.within(start, end))
      if (old.value.file) this.count(old.value.file, old.start - old.end);
    this.areas.set(start, end, area);
  }

  private count(file: RegularFile, change: number): void {
    const before = this.mapped.get(file) ?? 0;
    if (before === 0) file.retain();
    this.mapped.set(file, before + change);
    if (before + change > 0) return;
    this.mapped.delete(file);
    file.release();
  }
}

export function allows({ protection }: Area, access: number): boolean {
  return access === Prot.READ ? protection !== 0 : (protection & access) !== 0;
}

function endOfFile({ file, origin = 0 }: Area): number {
  return file === undefined ? ADDRESS_LIMIT : origin + pageUp(file.size);
}
