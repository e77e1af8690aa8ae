/** Loads and stores in full: the only ones that fault, reach devices or call hooks. */

import { addressBits, highWord, wordOf } from "../bits.js";
import type { Core } from "../core.js";
import { MemoryFault } from "../faults.js";
import { Offset } from "../registers.js";
import { checkAccess, untagged } from "./guest-access.js";
import { type Device, READ, WRITE } from "./mappings.js";

export function load(core: Core, address: bigint, size: number): bigint {
  const { table, view } = core.space.arena;
  const low = wordOf(address);
  const high = wordOf(address, 1);
  const host = table.lookUp(table.readable, low, high, size);
  if (host < 0) readDatum(core, low, high, size);
  else fetchDatum(core, view, host, size);
  return core.read(Offset.DATUM, size);
}

export function store(core: Core, address: bigint, size: number, value: bigint): void {
  const { table, view } = core.space.arena;
  const low = wordOf(address);
  const high = wordOf(address, 1);
  const host = table.lookUp(table.writable, low, high, size);
  core.write(Offset.DATUM, size, value);
  if (host < 0) writeDatum(core, low, high, size);
  else putDatum(core, view, host, size);
}

/** Reads into `Offset.DATUM`, without the page table. */
export function readDatum(core: Core, low: number, high: number, size: number): void {
  const { space } = core;
  const address = untagged(low, high);
  const mapping = checkAccess(space, low, high, size, "read");
  const { device } = mapping;
  if (device !== undefined) readDevice(core, device, address, size);
  else if (address + size > mapping.end) space.read(address, core.u8.subarray(Offset.DATUM, Offset.DATUM + size));
  else fetchDatum(core, space.arena.view, mapping.host + (address - mapping.start), size);
  const isHooked = core.memoryHooks.size > 0 && notify(core, READ, address, size);
  if (!isHooked && device === undefined) space.pages.refill(mapping, address);
}

/** Writes from `Offset.DATUM`, without the page table. Hooks come first, so that one which throws leaves memory as it was. */
export function writeDatum(core: Core, low: number, high: number, size: number): void {
  const { space } = core;
  const address = untagged(low, high);
  let mapping = checkAccess(space, low, high, size, "write");
  const isHooked = core.memoryHooks.size > 0 && notify(core, WRITE, address, size);
  // A hook may change the mappings.
  if (isHooked) mapping = checkAccess(space, low, high, size, "write");
  const { device } = mapping;
  if (device !== undefined) {
    core.beginCallOut();
    device.write(address - device.base, size, core.read(Offset.DATUM, size));
    core.endCallOut();
  } else if (address + size > mapping.end) {
    space.write(address, core.u8.slice(Offset.DATUM, Offset.DATUM + size));
  } else {
    const host = mapping.host + (address - mapping.start);
    if (space.history.isTracking) space.history.preserve(host, host + size);
    space.noteChange(host, host + size);
    putDatum(core, space.arena.view, host, size);
    if (!isHooked) space.pages.refill(mapping, address);
  }
}

function fetchDatum({ i32 }: Core, memory: DataView, host: number, size: number): void {
  if (size < 4) i32[Offset.DATUM >> 2] = size === 1 ? memory.getUint8(host) : memory.getUint16(host, true);
  else for (let at = 0; at < size; at += 4) i32[(Offset.DATUM + at) >> 2] = memory.getInt32(host + at, true);
}

function putDatum({ i32 }: Core, memory: DataView, host: number, size: number): void {
  if (size === 1) memory.setInt8(host, i32[Offset.DATUM >> 2]);
  else if (size === 2) memory.setInt16(host, i32[Offset.DATUM >> 2], true);
  else for (let at = 0; at < size; at += 4) memory.setInt32(host + at, i32[(Offset.DATUM + at) >> 2], true);
}

function readDevice(core: Core, device: Device, address: number, size: number): void {
  core.beginCallOut();
  const value = device.read(address - device.base, size);
  core.endCallOut();
  if (typeof value === "bigint" || size > 8) {
    core.write(Offset.DATUM, Math.max(size, 8), BigInt(value));
  } else {
    core.i32[Offset.DATUM >> 2] = value;
    if (size === 8) core.i32[(Offset.DATUM >> 2) + 1] = highWord(value);
  }
}

/** Calls the hooks on an access, and returns whether there were any. */
function notify(core: Core, access: number, address: number, size: number): boolean {
  const hooks = core.memoryHooks.overlapping(address, address + size);
  let any = false;
  for (let index = 0; index < hooks.length; index++) {
    const { accesses, removed, callback } = hooks[index];
    if (!(accesses & access) || removed) continue;
    const kind = access === READ ? "read" : "write";
    core.beginCallOut();
    callback({ access: kind, address: addressBits(address), size, value: core.read(Offset.DATUM, size) });
    core.endCallOut();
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
