import { MAX_MEMORY, type Memory } from "../../index.js";
import { HostMemoryError } from "../../memory.js";
import { fail } from "../abi.js";
import { type Area, PAGE, Prot, pageDown, permissionsOf } from "./area.js";
import { describeHostShortage } from "./host-limits.js";
import { type Range, Ranges } from "./ranges.js";

const [KIB, MIB] = [2 ** 10, 2 ** 20];
const PIECE = 64 * KIB;
const ZEROS = Buffer.alloc(PIECE);

/** For up to 64 KiB. */
export const isZero = (bytes: Uint8Array): boolean => ZEROS.compare(bytes, 0, bytes.length, 0, bytes.length) === 0;

/**
 * The pages that the `Cpu`'s memory holds. It has room for about 2 GiB, so the rest of what a process has mapped
 * is left out until it is touched.
 */
export class Pages {
  readonly resident: Ranges<true> = new Ranges(() => true);
  /** How many bytes are resident. */
  size = 0;
  /** Why the host refused memory that was within the limit, if it has. */
  hostShortage: string | undefined = undefined;

  constructor(
    readonly memory: Memory,
    readonly limit: number = MAX_MEMORY,
  ) {}

  /** Whether a new mapping is worth making resident at once, which keeps it in one piece and saves its faults. */
  suitsAtOnce({ start, end, value: { protection, file, isSparse } }: Range<Area>): boolean {
    const largest = isSparse ? MIB / 4 : file ? 16 * MIB : 256 * MIB;
    return protection !== 0 && end - start <= largest && this.hasRoomFor(end - start);
  }

  /** Whether so many bytes can be made resident before they are touched, and leave room for those that will be. */
  hasRoomFor(size: number): boolean {
    return this.size + size <= this.limit / 2 && this.hostShortage === undefined;
  }

  /** What to make resident for a fault at an address. The step doubles while a guest works its way through an area. */
  around(address: number, area: Range<Area>): [start: number, end: number] {
    const page = pageDown(address);
    const step = (run: Range<true> | undefined, nearest: number): number =>
      run === undefined || isZero(this.memory.view(nearest, PAGE))
        ? 0
        : pageDown(Math.min(run.end - run.start, 16 * MIB, (this.limit - this.size) / 8));
    const [up, down] = [page - PAGE, page + PAGE].map((nearest) =>
      nearest >= area.start && nearest < area.end ? step(this.resident.at(nearest), nearest) : 0,
    );
    const least = this.size < this.limit / 2 ? PIECE : this.size < this.limit * 0.9 ? 4 * PAGE : PAGE;
    const first = page - (page % least);
    return [Math.max(Math.min(first, page - down), area.start), Math.min(Math.max(first + least, page + up), area.end)];
  }

  /** Makes pages that are not resident so, with zeros or with their part of the area's file. */
  fill(start: number, end: number, area: Area): void {
    this.add(start, end, () => this.memory.map(start, end - start, permissionsOf(area)));
    area.file?.readAt(this.memory.view(start, end - start), start - (area.origin as number));
  }

  /** Makes pages that are not resident the very same as some that are. */
  alias(start: number, end: number, source: number, area: Area): void {
    this.add(start, end, () => this.memory.alias(start, end - start, source, permissionsOf(area)));
  }

  /** Moves what is resident in a range to where nothing is. It goes in steps, so as to need little room. */
  move(from: number, to: number, size: number, area: Area): void {
    const stride = this.hasRoomFor(size) ? size : 16 * MIB;
    for (const piece of this.resident.within(from, from + size)) {
      for (let start = piece.start; start < piece.end; start += stride) {
        const end = Math.min(start + stride, piece.end);
        const [first, last] = [start + (to - from), end + (to - from)];
        if (area.isShared) this.alias(first, last, start, area);
        else this.copy(first, last, start, area);
        this.evict(start, end);
      }
    }
  }

  protect(start: number, end: number, area: Area): void {
    for (const piece of this.resident.within(start, end))
      this.memory.protect(piece.start, piece.end - piece.start, permissionsOf(area));
  }

  /** Zeroes what is resident in a range. */
  clear(start: number, end: number): void {
    for (const piece of this.resident.within(start, end)) {
      for (let at = piece.start; at < piece.end; at += PIECE) {
        const bytes = this.memory.read(at, Math.min(PIECE, piece.end - at));
        if (!isZero(bytes)) this.memory.write(at, bytes.fill(0));
      }
    }
  }

  evict(start: number, end: number): void {
    for (const piece of this.resident.within(start, end)) {
      this.memory.unmap(piece.start, piece.end - piece.start);
      this.size -= piece.end - piece.start;
    }
    this.resident.set(start, end, undefined);
  }

  /** Zeros are not copied, since the host would have to commit memory for them. */
  private copy(start: number, end: number, source: number, area: Area): void {
    this.fill(start, end, { protection: area.protection || Prot.READ });
    for (let done = 0; done < end - start; done += PIECE) {
      const bytes = this.memory.read(source + done, Math.min(PIECE, end - start - done));
      if (!isZero(bytes)) this.memory.write(start + done, bytes);
    }
    if (area.protection === 0) this.protect(start, end, area);
  }

  private add(start: number, end: number, map: () => void): void {
    try {
      map();
    } catch (error) {
      if (error instanceof HostMemoryError) this.hostShortage ??= describeHostShortage();
      // The range is valid, so all that `Memory` can object to is the amount.
      if (error instanceof RangeError) fail("ENOMEM");
      throw error;
    }
    this.resident.set(start, end, true);
    this.size += end - start;
  }
}
