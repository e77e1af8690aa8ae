import { hex } from "../runtime/bits.js";
import type { AddressSpace } from "../runtime/memory/address-space.js";
import { ADDRESS_LIMIT, EXECUTE, READ, UNBACKED, WRITE } from "../runtime/memory/mappings.js";
import { PAGE_SIZE } from "../runtime/memory/page-table.js";
import { describe, fromAddress, type Integer, toAddress, toBigInt, toBytes, toCount, toFunction } from "./arguments.js";

/** @internal The address space behind each `Memory`, which the package keeps to itself. */
export const spaces: WeakMap<Memory, AddressSpace> = new WeakMap();

/** @internal The `RangeError` for memory that is within the limit, but that the host would not give. */
export class HostMemoryError extends RangeError {}

export function toPermissions(text: unknown): number {
  if (typeof text !== "string") throw new TypeError(`permissions must be a string, not ${describe(text)}`);
  if (!/^[rwx-]*$/.test(text))
    throw new RangeError(`permissions must be made of "r", "w" and "x", not ${describe(text)}`);
  return (text.includes("r") ? READ : 0) | (text.includes("w") ? WRITE : 0) | (text.includes("x") ? EXECUTE : 0);
}

function toRange(address: unknown, size: unknown, name: string = "address"): [start: number, end: number] {
  const start = toAddress(name, address);
  return [start, start + toCount("size", size, (start < 0 ? 0 : ADDRESS_LIMIT) - start)];
}

/** A range to read or write. Like the guest, the host may use a pointer that has a tag in its top byte. */
function toDataRange(address: unknown, size: unknown): [start: number, end: number] {
  const isTagged = typeof address === "bigint" && address >= 2n ** 55n && address < 2n ** 64n;
  return toRange(isTagged ? BigInt.asUintN(64, BigInt.asIntN(56, address)) : address, size);
}

function toPages(address: unknown, size: unknown, name: string = "address"): [start: number, end: number] {
  const [start, end] = toRange(address, size, name);
  if (start % PAGE_SIZE !== 0) throw new RangeError(`${name} must be a multiple of ${PAGE_SIZE}, not ${hex(start)}`);
  if (end === start || end % PAGE_SIZE !== 0) {
    throw new RangeError(`size must be a positive multiple of ${PAGE_SIZE}, not ${hex(end - start)}`);
  }
  return [start, end];
}

/** Memory-mapped I/O. Offsets are from the start of the device. An access for which it has no method faults. */
export interface Device {
  read?(offset: number, size: number): Integer;
  write?(offset: number, size: number, value: bigint): void;
}

/** What one call mapped, or a part of that which `protect` or `unmap` has split off. */
export interface Mapping {
  readonly address: bigint;
  readonly size: number;
  /** Such as "rw", and empty for none. */
  readonly permissions: string;
  readonly isDevice: boolean;
}

/** The guest's memory, as the host sees it. */
export class Memory {
  readonly #space: AddressSpace;

  /** @internal */
  constructor(space: AddressSpace) {
    this.#space = space;
    spaces.set(this, space);
  }

  /** Maps zeroed pages, with any of the permissions "r", "w" and "x". */
  map(address: Integer, size: Integer, permissions: string): void {
    const [start, end] = toPages(address, size);
    const bits = toPermissions(permissions);
    this.#requireFree(start, end);
    this.#requireRoom(this.#space.map(start, end, bits), end - start);
  }

  /** Maps the pages at `source` at `address` too. They last until neither address maps them. */
  alias(address: Integer, size: Integer, source: Integer, permissions: string): void {
    const [start, end] = toPages(address, size);
    const [from, to] = toPages(source, size, "source");
    const bits = toPermissions(permissions);
    this.#requireFree(start, end);
    this.#requireMemory(from, to, "source");
    this.#requireRoom(this.#space.alias(start, end, from, bits), end - start);
  }

  /** Has each guest access to these pages call the device, once. */
  mapDevice(address: Integer, size: Integer, device: Device): void {
    const [start, end] = toPages(address, size);
    const methods = (["read", "write"] as const).filter((name) => device?.[name] !== undefined);
    if (methods.length === 0)
      throw new TypeError(`device must have a read or a write method, and ${describe(device)} has none`);
    for (const name of methods) toFunction(`device.${name}`, device[name]);
    this.#requireFree(start, end);
    this.#space.map(start, end, toPermissions(methods.map((name) => name[0]).join("")), {
      base: start,
      read: (offset, bytes) => {
        const value = device.read === undefined ? 0 : device.read(offset, bytes);
        return Number.isSafeInteger(value) ? value : toBigInt("what device.read returns", value);
      },
      write: (offset, bytes, value) => device.write?.(offset, bytes, value),
    });
  }

  unmap(address: Integer, size: Integer): void {
    const [start, end] = toPages(address, size);
    this.#requireMapped(start, end);
    this.#space.unmap(start, end);
  }

  protect(address: Integer, size: Integer, permissions: string): void {
    const [start, end] = toPages(address, size);
    const bits = toPermissions(permissions);
    this.#requireMapped(start, end);
    this.#requireRoom(this.#space.protect(start, end, bits), end - start);
  }

  /** In the order of their addresses. */
  mappings(): Mapping[] {
    return this.#space.mappings.inUnsignedOrder.map(({ start, end, permissions, device }) => ({
      address: fromAddress(start),
      size: end - start,
      permissions: [..."rwx"].filter((letter) => permissions & toPermissions(letter)).join(""),
      isDevice: device !== undefined,
    }));
  }

  /** A copy of mapped memory, whatever the guest's permissions. */
  read(address: Integer, size: Integer): Uint8Array {
    const [start, end] = toDataRange(address, size);
    this.#requireMemory(start, end);
    const bytes = new Uint8Array(end - start);
    this.#space.read(start, bytes);
    return bytes;
  }

  /** Writes mapped memory, whatever the guest's permissions. Code that this changes is translated again. */
  write(address: Integer, data: ArrayBufferView): void {
    const bytes = toBytes("data", data);
    const [start, end] = toDataRange(address, bytes.length);
    this.#requireMemory(start, end);
    if (end > start) this.#requireRoom(this.#space.write(start, bytes), end - start);
  }

  /**
   * The bytes themselves, within one mapping. The view is valid until the next `map`, `restore` or `run`. After
   * changing code through it, call `invalidate`.
   */
  view(address: Integer, size: Integer): Uint8Array {
    const [start, end] = toDataRange(address, size);
    this.#requireMemory(start, end);
    if (end === start) return new Uint8Array();
    this.#requireRoom(this.#space.backRange(start, end), end - start);
    const view = this.#space.lend(start, end);
    if (view === undefined) throw new RangeError(`size ${hex(end - start)} reaches from one mapping into another`);
    return view;
  }

  /** Promises that no view will be written any more, so that `snapshot` need not copy what they show. */
  releaseViews(): void {
    this.#space.takeBackViews();
  }

  /** Has code that was changed through a view translated again. */
  invalidate(address: Integer, size: Integer): void {
    const [from, to] = toDataRange(address, size);
    this.#requireMapped(from, to);
    for (const { start, end, host } of this.#space.mappings.pieces(from, to)) {
      if (host !== UNBACKED && end > start) this.#space.noteChange(host, host + (end - start));
    }
  }

  #requireFree(start: number, end: number): void {
    const [other] = this.#space.mappings.overlapping(start, end);
    if (other !== undefined) throw new RangeError(`address ${hex(Math.max(other.start, start))} is already mapped`);
  }

  #requireMemory(start: number, end: number, name: string = "address"): void {
    this.#requireMapped(start, end, name);
    const device = this.#space.mappings.overlapping(start, end).find((mapping) => mapping.device !== undefined);
    if (device !== undefined) throw new RangeError(`${name} ${hex(Math.max(device.start, start))} is a device's`);
  }

  #requireMapped(start: number, end: number, name: string = "address"): void {
    const lacking = this.#space.mappings.firstLacking(start, end);
    if (lacking !== undefined) throw new RangeError(`${name} ${hex(lacking)} is not mapped`);
  }

  #requireRoom(succeeded: boolean, size: number): void {
    if (succeeded) return;
    const { limit, wasRefused } = this.#space.arena;
    if (wasRefused)
      throw new HostMemoryError(`size ${hex(size)} needs more memory or address space than the host gives`);
    throw new RangeError(`size ${hex(size)} does not fit within the memory limit of ${limit} bytes`);
  }
}
