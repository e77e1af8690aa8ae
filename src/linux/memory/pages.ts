import { MAX_MEMORY, type Memory } from "../../index.js";
import { HostMemoryError } from "../../memory.js";
import { fail } from "../abi.js";
import { type Area, isZero, PAGE, PIECE, Prot, pageDown, permissionsOf } from "./area.js";
import { describeHostShortage } from "./host-limits.js";
import { type Range, Ranges } from "./ranges.js";
import { type Access, type Stage, sameAccess, type Tenant } from "./stage.js";

const MIB = 2 ** 20;
/** Moving to a stage of one's own, and warming it up, costs about as much as swapping this many pages in. */
const PAGES_WORTH_A_STAGE = 8192;

/** Where a part of a file is read to be compared. */
const scratch = new Uint8Array(2 * PIECE);

/**
 * The pages that the `Cpu`'s memory holds for one process. It has room for about 2 GiB, so the rest of what the
 * process has mapped is left out until it is touched.
 */
export class Pages implements Tenant {
  readonly resident: Ranges<Access> = new Ranges(sameAccess);
  readonly saved: Map<number, Uint8Array> = new Map();
  beforeParking: () => void = () => {};
  /** How many bytes are resident. */
  size = 0;
  /** Why the host refused memory that was within the limit, if it has. */
  hostShortage: string | undefined = undefined;
  /** How many pages it has had to put back on its stage, and how many the last process that it displaced had. */
  private swappedIn = 0;
  private swappedInByRival = 0;

  constructor(
    private stage: Stage,
    readonly limit: number = MAX_MEMORY,
  ) {}

  /** The memory, with these pages in it. */
  get memory(): Memory {
    return this.occupy().memory;
  }

  /** Whether it and the last process that it displaced have spent so long on changing places that they had better part. */
  get isCrowded(): boolean {
    return (
      this.stage.tenants > 1 && Math.min(this.swappedIn, this.swappedInByRival) > PAGES_WORTH_A_STAGE + this.size / PAGE
    );
  }

  /** Puts the pages in their memory, in place of any other process's. */
  occupy(): Stage {
    const { stage } = this;
    if (stage.occupant === this) return stage;
    this.swappedIn += this.saved.size;
    this.swappedInByRival = stage.occupant instanceof Pages ? stage.occupant.swappedIn : 0;
    this.orShortage(() => stage.enter(this));
    return stage;
  }

  /** Goes to another stage, or with none stays for as long again. */
  relocate(stage: Stage | undefined): void {
    if (stage !== undefined) {
      this.beforeParking();
      this.stage.release(this);
      this.stage = stage;
      this.occupy();
    }
    this.swappedIn = 0;
  }

  /** A copy of what is resident in some ranges, which must be private. */
  fork(ranges: readonly Range<unknown>[]): Pages {
    const copy = new Pages(this.occupy(), this.limit);
    for (const { start, end, value } of ranges.flatMap((range) => this.resident.within(range.start, range.end))) {
      copy.resident.set(start, end, value);
      copy.size += end - start;
    }
    this.stage.addCopy(copy);
    return copy;
  }

  /** For the end of the process. */
  close(): void {
    this.stage.remove(this);
    this.saved.clear();
  }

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
    const step = (run: Range<Access> | undefined, nearest: number): number =>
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
    const stage = this.occupy();
    const { file, origin = 0 } = area;
    // What an earlier process has left there is probably the same part of the same file, with its translations.
    const leftovers = file === undefined || area.isShared ? [] : stage.hiddenIn(start, end);
    let next = start;
    for (const part of [...leftovers, { start: end, end }]) {
      if (next < part.start) {
        this.add(next, part.start, area);
        file?.readAt(stage.memory.view(next, part.start - next), next - origin);
      }
      if (part.start < part.end) this.reuse(part.start, part.end, area);
      next = part.end;
    }
  }

  /** Makes pages that are not resident the very same as some that are. */
  alias(start: number, end: number, source: number, area: Area): void {
    this.add(start, end, area, source);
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
    for (const piece of this.resident.within(start, end)) {
      this.memory.protect(piece.start, piece.end - piece.start, permissionsOf(area));
      this.resident.set(piece.start, piece.end, area);
    }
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
      this.occupy().withdraw(piece.start, piece.end, piece.value);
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

  private add(start: number, end: number, area: Area, source?: number): void {
    this.orShortage(() => this.occupy().map(start, end, area, source));
    this.note(start, end, area);
  }

  private reuse(start: number, end: number, area: Area): void {
    const { file, origin = 0 } = area;
    this.stage.reveal(start, end, area);
    this.note(start, end, area);
    for (let at = start; at < end; at += scratch.length) {
      const bytes = scratch.subarray(0, end - at).fill(0);
      file?.readAt(bytes, at - origin);
      this.stage.put(at, bytes);
    }
  }

  private note(start: number, end: number, access: Access): void {
    this.resident.set(start, end, access);
    this.size += end - start;
    this.stage.peak = Math.max(this.stage.peak, this.size);
  }

  private orShortage(map: () => void): void {
    try {
      map();
    } catch (error) {
      if (error instanceof HostMemoryError) this.hostShortage ??= describeHostShortage();
      // The range is valid, so all that `Memory` can object to is the amount.
      if (error instanceof RangeError) fail("ENOMEM");
      throw error;
    }
  }
}
