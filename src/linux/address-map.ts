import type { Memory } from "../index.js";
import { fail } from "./abi.js";

export const PAGE = 4096;
export const ADDRESS_LIMIT: number = 2 ** 48;

/** Compiled code is fastest while everything is below 4 GiB, so that is where the stack and mappings go. */
export const STACK_TOP = 0xffff_0000;
export const STACK_SIZE: number = 8 * 2 ** 20;
const MAPPINGS_TOP = 0xff00_0000;
export const LOWEST_ADDRESS = 0x1000;

export const pageDown = (address: number): number => address - (address % PAGE);
export const pageUp = (address: number): number => pageDown(address + PAGE - 1);

interface Area {
  readonly start: number;
  readonly end: number;
  readonly permissions: string;
}

/** What a process has mapped, and its memory as system calls see it: a bad pointer is EFAULT. */
export class AddressMap {
  /** In address order. */
  private areas: Area[] = [];

  constructor(private readonly memory: Memory) {}

  /** The parts of areas that lie in a range. */
  within(start: number, end: number): Area[] {
    return this.areas
      .filter((area) => area.start < end && area.end > start)
      .map((area) => ({ ...area, start: Math.max(area.start, start), end: Math.min(area.end, end) }));
  }

  isMapped(start: number, end: number, permission: string = ""): boolean {
    const usable = this.within(start, end).filter(({ permissions }) => permissions.includes(permission));
    return usable.reduce((total, area) => total + (area.end - area.start), 0) === end - start;
  }

  /** The highest free range below the stack, or else one above 4 GiB. */
  findFree(size: number): number {
    for (const top of [MAPPINGS_TOP, ADDRESS_LIMIT / 2]) {
      let end = top;
      for (const area of this.areas.toReversed()) {
        if (area.end <= end - size) break;
        end = Math.min(end, area.start);
      }
      if (end - size >= LOWEST_ADDRESS) return end - size;
    }
    return fail("ENOMEM");
  }

  /** The range must be free. */
  map(start: number, end: number, permissions: string): void {
    if (end > ADDRESS_LIMIT) fail("ENOMEM");
    withinLimit(() => this.memory.map(start, end - start, permissions));
    this.record(start, end, permissions);
  }

  unmap(start: number, end: number): void {
    for (const area of this.within(start, end)) this.memory.unmap(area.start, area.end - area.start);
    this.record(start, end, undefined);
  }

  protect(start: number, end: number, permissions: string): void {
    if (!this.isMapped(start, end)) fail("ENOMEM");
    withinLimit(() => this.memory.protect(start, end - start, permissions));
    this.record(start, end, permissions);
  }

  private record(start: number, end: number, permissions: string | undefined): void {
    const changed = permissions === undefined ? [] : [{ start, end, permissions }];
    const areas: Area[] = [];
    for (const area of [...this.within(0, start), ...changed, ...this.within(end, ADDRESS_LIMIT)]) {
      const last = areas.at(-1);
      if (last?.end === area.start && last.permissions === area.permissions)
        areas[areas.length - 1] = { ...last, end: area.end };
      else areas.push(area);
    }
    this.areas = areas;
  }

  /** Returns a pointer without its tag, if the guest may access that many bytes there. */
  check(pointer: bigint, size: number, permission: "r" | "w"): number {
    const address = Number(BigInt.asUintN(56, pointer));
    return size === 0 || (address + size <= ADDRESS_LIMIT && this.isMapped(address, address + size, permission))
      ? address
      : fail("EFAULT");
  }

  read(pointer: bigint, size: number): Uint8Array {
    return size === 0 ? new Uint8Array() : this.memory.read(this.check(pointer, size, "r"), size);
  }

  readWords(pointer: bigint, count: number): BigUint64Array {
    return new BigUint64Array(this.read(pointer, 8 * count).buffer);
  }

  write(pointer: bigint, data: ArrayBufferView): void {
    if (data.byteLength > 0) this.memory.write(this.check(pointer, data.byteLength, "w"), data);
  }

  writeWords(pointer: bigint, words: readonly (bigint | number)[]): void {
    this.write(pointer, BigUint64Array.from(words, BigInt));
  }
}

/** The ranges are valid, so all that `Memory` can object to is its limit. */
function withinLimit(change: () => void): void {
  try {
    change();
  } catch (error) {
    if (error instanceof RangeError) fail("ENOMEM");
    throw error;
  }
}
