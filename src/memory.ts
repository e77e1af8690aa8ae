import { hex } from "../runtime/bits.js";
import type { AddressSpace } from "../runtime/memory/address-space.js";
import { ADDRESS_LIMIT, EXECUTE, READ, WRITE } from "../runtime/memory/mappings.js";
import { PAGE_SIZE } from "../runtime/memory/page-table.js";
import { describe, type Integer, toBytes, toCount } from "./arguments.js";

/** The address space behind each `Memory`, which the package keeps to itself. */
export const spaces: WeakMap<Memory, AddressSpace> = new WeakMap();

function toPermissions(text: unknown): number {
  if (typeof text !== "string") throw new TypeError(`permissions must be a string, not ${describe(text)}`);
  if (!/^[rwx-]*$/.test(text))
    throw new RangeError(`permissions must be made of "r", "w" and "x", not ${describe(text)}`);
  return (text.includes("r") ? READ : 0) | (text.includes("w") ? WRITE : 0) | (text.includes("x") ? EXECUTE : 0);
}

function toRange(address: unknown, size: unknown, name: string = "address"): [start: number, end: number] {
  const start = toCount(name, address, ADDRESS_LIMIT - 1);
  return [start, start + toCount("size", size, ADDRESS_LIMIT - start)];
}

function toPages(address: unknown, size: unknown, name: string = "address"): [start: number, end: number] {
  const [start, end] = toRange(address, size, name);
  if (start % PAGE_SIZE !== 0) throw new RangeError(`${name} must be a multiple of ${PAGE_SIZE}, not ${hex(start)}`);
  if (end === start || end % PAGE_SIZE !== 0) {
    throw new RangeError(`size must be a positive multiple of ${PAGE_SIZE}, not ${hex(end - start)}`);
  }
  return [start, end];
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

  /** A copy of mapped memory, whatever the guest's permissions. */
  read(address: Integer, size: Integer): Uint8Array {
    const [start, end] = toRange(address, size);
    this.#requireMapped(start, end);
    const bytes = new Uint8Array(end - start);
    this.#space.read(start, bytes);
    return bytes;
  }

  /** Writes mapped memory, whatever the guest's permissions. Code that this changes is translated again. */
  write(address: Integer, data: ArrayBufferView): void {
    const bytes = toBytes("data", data);
    const [start, end] = toRange(address, bytes.length);
    this.#requireMapped(start, end);
    if (end > start) this.#requireRoom(this.#space.write(start, bytes), end - start);
  }

  #requireFree(start: number, end: number): void {
    const [other] = this.#space.mappings.overlapping(start, end);
    if (other !== undefined) throw new RangeError(`address ${hex(Math.max(other.start, start))} is already mapped`);
  }

  #requireMapped(start: number, end: number): void {
    const lacking = this.#space.mappings.firstLacking(start, end);
    if (lacking !== undefined) throw new RangeError(`address ${hex(lacking)} is not mapped`);
  }

  #requireRoom(succeeded: boolean, size: number): void {
    if (succeeded) return;
    throw new RangeError(`size ${hex(size)} does not fit within the memory limit of ${this.#space.arena.limit} bytes`);
  }
}
