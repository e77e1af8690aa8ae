/** The evaluator's loads and stores, which are the only ones that fault, reach devices or call hooks. */

import { addressBits, big, wordOf } from "../bits.js";
import type { Core } from "../core.js";
import { MemoryFault } from "../faults.js";
import { checkAccess } from "./guest-access.js";
import { type Mapping, READ, WRITE } from "./mappings.js";

/** The largest access, on its way between a `bigint` and bytes. */
const doublewords = new BigUint64Array(2);
const buffer = new Uint8Array(doublewords.buffer);

function fromBuffer(size: number): bigint {
  return BigInt.asUintN(8 * size, size > 8 ? doublewords[0] | (doublewords[1] << 64n) : doublewords[0]);
}

function toBuffer(value: bigint, size: number): void {
  doublewords[0] = value;
  if (size > 8) doublewords[1] = value >> 64n;
}

export function load(core: Core, address: bigint, size: number): bigint {
  const { table, bytes, view } = core.space.arena;
  const low = wordOf(address);
  const high = wordOf(address, 1);
  const host = table.lookUp(table.readable, low, high, size);
  if (host < 0) return loadSlowly(core, checkAccess(core.space, low, high, size, "read"), size);
  if (size === 8) return view.getBigUint64(host, true);
  if (size === 4) return big(view.getUint32(host, true));
  for (let byte = 0; byte < size; byte++) buffer[byte] = bytes[host + byte];
  return fromBuffer(size);
}

export function store(core: Core, address: bigint, size: number, value: bigint): void {
  const { table, bytes } = core.space.arena;
  const low = wordOf(address);
  const high = wordOf(address, 1);
  const host = table.lookUp(table.writable, low, high, size);
  if (host < 0) {
    storeSlowly(core, low, high, size, value);
  } else {
    toBuffer(value, size);
    for (let byte = 0; byte < size; byte++) bytes[host + byte] = buffer[byte];
  }
}

function loadSlowly(core: Core, address: number, size: number): bigint {
  const { space } = core;
  const mapping = space.mappings.at(address) as Mapping;
  const { device } = mapping;
  if (device === undefined) {
    space.read(address, buffer.subarray(0, size));
    space.pages.refill(mapping, address);
  } else {
    const read = core.callOut(() => device.read(address - device.base, size));
    toBuffer(read, size);
  }
  const value = fromBuffer(size);
  notify(core, READ, address, size, value);
  return value;
}

/** Hooks come first, so that one which throws leaves memory as it was. */
function storeSlowly(core: Core, low: number, high: number, size: number, value: bigint): void {
  const { space } = core;
  const address = checkAccess(space, low, high, size, "write");
  // A hook may change the mappings.
  if (notify(core, WRITE, address, size, value)) checkAccess(space, low, high, size, "write");
  const mapping = space.mappings.at(address) as Mapping;
  const { device } = mapping;
  if (device === undefined) {
    toBuffer(value, size);
    space.write(address, buffer.subarray(0, size));
    space.pages.refill(mapping, address);
  } else {
    core.callOut(() => device.write(address - device.base, size, value));
  }
}

/** Calls the hooks on an access, and returns whether there were any. */
function notify(core: Core, access: number, address: number, size: number, value: bigint): boolean {
  let any = false;
  for (const hook of core.memoryHooks) {
    if (!(hook.accesses & access) || hook.start >= address + size || hook.end <= address || hook.removed) continue;
    const kind = access === READ ? "read" : "write";
    core.callOut(() => hook.callback({ access: kind, address: addressBits(address), size, value }));
    any = true;
  }
  return any;
}

/** Throws the fault that an access would take, and does nothing else. */
export function probe({ space }: Core, address: bigint, size: number, write: boolean): void {
  const { table } = space.arena;
  const low = wordOf(address);
  const high = wordOf(address, 1);
  if (table.lookUp(write ? table.writable : table.readable, low, high, size) >= 0) return;
  checkAccess(space, low, high, size, write ? "write" : "read");
}

export function requireAlignment(address: bigint, size: number, kind: "read" | "write" | "stack"): void {
  if ((wordOf(address) & (size - 1)) === 0) return;
  throw new MemoryFault(address, kind === "write" ? kind : "read", "alignment", kind === "stack");
}
