/** The interpreter's loads and stores. `address` and `value` are offsets into the register file. */

import type { Core } from "../core.js";
import { MemoryFault } from "../faults.js";
import { checkAccess } from "./guest-access.js";

export function load(core: Core, address: number, size: number, value: number): void {
  const { space, i32, u8 } = core;
  const { table, bytes, view } = space.arena;
  const low = i32[address >> 2];
  const high = i32[(address >> 2) + 1];
  const host = table.lookUp(table.readable, low, high, size);
  if (host < 0) space.read(checkAccess(space, low, high, size, "read"), u8.subarray(value, value + size));
  else if (size & 3) for (let byte = 0; byte < size; byte++) u8[value + byte] = bytes[host + byte];
  else for (let byte = 0; byte < size; byte += 4) i32[(value + byte) >> 2] = view.getInt32(host + byte, true);
}

export function store(core: Core, address: number, size: number, value: number): void {
  const { space, i32, u8 } = core;
  const { table, bytes, view } = space.arena;
  const low = i32[address >> 2];
  const high = i32[(address >> 2) + 1];
  const host = table.lookUp(table.writable, low, high, size);
  if (host < 0) space.write(checkAccess(space, low, high, size, "write"), u8.subarray(value, value + size));
  else if (size & 3) for (let byte = 0; byte < size; byte++) bytes[host + byte] = u8[value + byte];
  else for (let byte = 0; byte < size; byte += 4) view.setInt32(host + byte, i32[(value + byte) >> 2], true);
}

/** Throws the fault that an access would take, and does nothing else. */
export function probe(core: Core, address: number, size: number, write: boolean): void {
  const { space, i32 } = core;
  const { table } = space.arena;
  const low = i32[address >> 2];
  const high = i32[(address >> 2) + 1];
  if (table.lookUp(write ? table.writable : table.readable, low, high, size) >= 0) return;
  checkAccess(space, low, high, size, write ? "write" : "read");
}

export function requireAlignment(core: Core, address: number, size: number, kind: "read" | "write" | "stack"): void {
  if ((core.i32[address >> 2] & (size - 1)) === 0) return;
  throw new MemoryFault(core.u64[address >> 3], kind === "write" ? kind : "read", "alignment", kind === "stack");
}
