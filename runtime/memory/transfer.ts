/** The interpreter's loads and stores. An address comes as two words, and `value` is an offset into the register file. */

import type { Core } from "../core.js";
import { MemoryFault } from "../faults.js";
import { checkAccess } from "./guest-access.js";
import { type Mapping, READ, WRITE } from "./mappings.js";

export function load(core: Core, low: number, high: number, size: number, value: number): void {
  const { space, i32, u8 } = core;
  const { table, bytes, view } = space.arena;
  const host = table.lookUp(table.readable, low, high, size);
  if (host < 0) loadSlowly(core, low, high, size, value);
  else if (size & 3) for (let byte = 0; byte < size; byte++) u8[value + byte] = bytes[host + byte];
  else for (let byte = 0; byte < size; byte += 4) i32[(value + byte) >> 2] = view.getInt32(host + byte, true);
}

export function store(core: Core, low: number, high: number, size: number, value: number): void {
  const { space, i32, u8 } = core;
  const { table, bytes, view } = space.arena;
  const host = table.lookUp(table.writable, low, high, size);
  if (host < 0) storeSlowly(core, low, high, size, value);
  else if (size & 3) for (let byte = 0; byte < size; byte++) bytes[host + byte] = u8[value + byte];
  else for (let byte = 0; byte < size; byte += 4) view.setInt32(host + byte, i32[(value + byte) >> 2], true);
}

function loadSlowly(core: Core, low: number, high: number, size: number, value: number): void {
  const { space } = core;
  const address = checkAccess(space, low, high, size, "read");
  const mapping = space.mappings.at(address) as Mapping;
  const { device } = mapping;
  if (device === undefined) {
    space.read(address, core.u8.subarray(value, value + size));
    space.pages.refill(mapping, address);
  } else {
    core.write(
      value,
      size,
      core.callOut(() => device.read(address - device.base, size)),
    );
  }
  notify(core, READ, address, size, value);
}

/** Hooks come first, so that one which throws leaves memory as it was. */
function storeSlowly(core: Core, low: number, high: number, size: number, value: number): void {
  const { space } = core;
  const address = checkAccess(space, low, high, size, "write");
  // A hook may change the mappings.
  if (notify(core, WRITE, address, size, value)) checkAccess(space, low, high, size, "write");
  const mapping = space.mappings.at(address) as Mapping;
  const { device } = mapping;
  if (device === undefined) {
    space.write(address, core.u8.subarray(value, value + size));
    space.pages.refill(mapping, address);
  } else {
    core.callOut(() => device.write(address - device.base, size, core.read(value, size)));
  }
}

/** Calls the hooks on an access, and returns whether there were any. */
function notify(core: Core, access: number, address: number, size: number, value: number): boolean {
  let any = false;
  for (const hook of core.memoryHooks) {
    if (!(hook.accesses & access) || hook.start >= address + size || hook.end <= address || hook.removed) continue;
    const kind = access === READ ? "read" : "write";
    core.callOut(() => hook.callback({ access: kind, address: BigInt(address), size, value: core.read(value, size) }));
    any = true;
  }
  return any;
}

/** Throws the fault that an access would take, and does nothing else. */
export function probe(core: Core, low: number, high: number, size: number, write: boolean): void {
  const { space } = core;
  const { table } = space.arena;
  if (table.lookUp(write ? table.writable : table.readable, low, high, size) >= 0) return;
  checkAccess(space, low, high, size, write ? "write" : "read");
}

export function requireAlignment(low: number, high: number, size: number, kind: "read" | "write" | "stack"): void {
  if ((low & (size - 1)) === 0) return;
  throw new MemoryFault(
    (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0),
    kind === "write" ? kind : "read",
    "alignment",
    kind === "stack",
  );
}
