/** Loads and stores in full: the only ones that fault, reach devices or call hooks. */

import { addressBits, big, highWord, wordOf } from "../bits.js";
import type { Core } from "../core.js";
import { MemoryFault } from "../faults.js";
import { Offset } from "../registers.js";
import { checkAccess } from "./guest-access.js";
import { type Device, type Mapping, READ, WRITE } from "./mappings.js";

export function load(core: Core, address: bigint, size: number): bigint {
  const { table, bytes, view } = core.space.arena;
  const low = wordOf(address);
  const high = wordOf(address, 1);
  const host = table.lookUp(table.readable, low, high, size);
  if (host < 0) readDatum(core, low, high, size);
  else if (size === 8) return view.getBigUint64(host, true);
  else if (size === 4) return big(view.getUint32(host, true));
  else copy(bytes, host, core.u8, Offset.DATUM, size);
  return core.read(Offset.DATUM, size);
}

export function store(core: Core, address: bigint, size: number, value: bigint): void {
  const { table, bytes } = core.space.arena;
  const low = wordOf(address);
  const high = wordOf(address, 1);
  const host = table.lookUp(table.writable, low, high, size);
  core.write(Offset.DATUM, size, value);
  if (host < 0) writeDatum(core, low, high, size);
  else copy(core.u8, Offset.DATUM, bytes, host, size);
}

/** Reads into `Offset.DATUM`, without the page table. */
export function readDatum(core: Core, low: number, high: number, size: number): void {
  const { space } = core;
  const address = checkAccess(space, low, high, size, "read");
  const mapping = space.mappings.at(address) as Mapping;
  if (mapping.device !== undefined) readDevice(core, mapping.device, address, size);
  else if (address + size > mapping.end) space.read(address, core.u8.subarray(Offset.DATUM, Offset.DATUM + size));
  else copy(space.arena.bytes, mapping.host + (address - mapping.start), core.u8, Offset.DATUM, size);
  if (!notify(core, READ, address, size) && mapping.device === undefined) space.pages.refill(mapping, address);
}

/** Writes from `Offset.DATUM`, without the page table. Hooks come first, so that one which throws leaves memory as it was. */
export function writeDatum(core: Core, low: number, high: number, size: number): void {
  const { space } = core;
  const address = checkAccess(space, low, high, size, "write");
  const isHooked = notify(core, WRITE, address, size);
  // A hook may change the mappings.
  if (isHooked) checkAccess(space, low, high, size, "write");
  const mapping = space.mappings.at(address) as Mapping;
  const { device } = mapping;
  if (device !== undefined) {
    core.callOut(() => device.write(address - device.base, size, core.read(Offset.DATUM, size)));
  } else if (address + size > mapping.end) {
    space.write(address, core.u8.slice(Offset.DATUM, Offset.DATUM + size));
  } else {
    const host = mapping.host + (address - mapping.start);
    space.history.preserve(host, host + size);
    space.noteChange(host, host + size);
    copy(core.u8, Offset.DATUM, space.arena.bytes, host, size);
    if (!isHooked) space.pages.refill(mapping, address);
  }
}

function copy(from: Uint8Array, start: number, to: Uint8Array, at: number, size: number): void {
  for (let byte = 0; byte < size; byte++) to[at + byte] = from[start + byte];
}

function readDevice(core: Core, device: Device, address: number, size: number): void {
  const value = core.callOut(() => device.read(address - device.base, size));
  if (typeof value === "bigint") {
    core.write(Offset.DATUM, Math.max(size, 8), value);
  } else {
    const { i32 } = core;
    i32[Offset.DATUM >> 2] = value;
    i32[(Offset.DATUM >> 2) + 1] = highWord(value);
    i32[(Offset.DATUM >> 2) + 2] = i32[(Offset.DATUM >> 2) + 3] = value < 0 ? -1 : 0;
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
    core.callOut(() =>
      callback({ access: kind, address: addressBits(address), size, value: core.read(Offset.DATUM, size) }),
    );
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
