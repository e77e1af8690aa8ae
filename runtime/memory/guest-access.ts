/** Loads, stores and fetches as the guest makes them, once the page table has missed. Addresses come as two words. */

import { type FaultCause, MemoryFault } from "../faults.js";
import type { AddressSpace } from "./address-space.js";
import { ADDRESS_LIMIT, EXECUTE, type Mapping, READ, WRITE } from "./mappings.js";
import { PAGE_SIZE } from "./page-table.js";
import { WIDEST_WINDOW } from "./windows.js";

/** The top byte of a data address is ignored, and bit 55 picks the half. What lies between the halves is never mapped. */
export function untagged(low: number, high: number): number {
  if (high === 0 && low >= 0) return low;
  const upper = (high << 8) >> 8;
  return upper >> 16 === upper >> 31 ? upper * 2 ** 32 + (low >>> 0) : ADDRESS_LIMIT;
}

/** Returns the mapping of its first byte, or throws the fault of the first byte that the guest may not access. */
export function checkAccess(
  space: AddressSpace,
  low: number,
  high: number,
  size: number,
  access: "read" | "write",
): Mapping {
  const address = untagged(low, high);
  const mapping = space.mappings.at(address);
  const needed = access === "read" ? READ : WRITE;
  if (mapping !== undefined && address + size <= mapping.end && mapping.permissions & needed) return mapping;
  return checkPieces(space, low, high, size, access);
}

function checkPieces(space: AddressSpace, low: number, high: number, size: number, access: "read" | "write"): Mapping {
  const address = untagged(low, high);
  const mapping = space.mappings.at(address);
  const needed = access === "read" ? READ : WRITE;
  const fault = (at: number, cause: FaultCause): MemoryFault => {
    const faulting = (BigInt(high >>> 0) << 32n) + BigInt(low >>> 0) + BigInt(at - address);
    return new MemoryFault(BigInt.asUintN(64, faulting), access, cause);
  };
  const lacking = space.mappings.firstLacking(address, address + size, needed);
  if (lacking !== undefined) throw fault(lacking, space.mappings.at(lacking) ? "permission" : "unmapped");
  // A device sees an access whole, or not at all.
  if (mapping?.device !== space.mappings.at(address + size - 1)?.device) throw fault(address, "alignment");
  return mapping as Mapping;
}

/**
 * The host offset of an access that compiled code may make by itself, or -1 for one that is the interpreter's: it
 * faults, spans two mappings, reaches a device or a hook, or overwrites translated code or what a core has reserved.
 *
 * @param accesses `READ`, `WRITE` or both
 */
export function resolve(space: AddressSpace, low: number, high: number, size: number, accesses: number): number {
  const address = untagged(low, high);
  const mapping = space.mappings.at(address);
  if (mapping === undefined || !isPlain(space, mapping, address, size, accesses)) return -1;
  const host = mapping.host + (address - mapping.start);
  if (accesses & WRITE && space.history.isTracking) {
    space.history.preserve(host, host + size);
    space.pages.refill(mapping, address);
  }
  return host;
}

/** The same, for code that looks in the windows first. It opens one, as wide as is allowed, for the next time. */
export function resolveAndOpen(space: AddressSpace, low: number, high: number, size: number, accesses: number): number {
  const host = resolve(space, low, high, size, accesses);
  if (host < 0) return host;
  const address = untagged(low, high);
  // A snapshot has kept only the pages that the access itself touches.
  const widest = Math.max(Math.min(WIDEST_WINDOW, PAGE_SIZE - (low & (PAGE_SIZE - 1))), size);
  // As in the page table, what is open for writing is open for reading.
  const allows = (length: number): boolean =>
    isPlain(space, space.mappings.at(address) as Mapping, address, length, accesses | READ);
  const length = allows(widest) ? widest : allows(size) ? size : 0;
  if (length > 0) space.pages.windows.open((accesses & WRITE) !== 0, low, high, length, host);
  return host;
}

function isPlain(space: AddressSpace, mapping: Mapping, address: number, size: number, accesses: number): boolean {
  if (address + size > mapping.end || mapping.device !== undefined) return false;
  if (accesses & (~mapping.permissions | space.pages.observedIn(address, address + size))) return false;
  const host = mapping.host + (address - mapping.start);
  return (
    !(accesses & WRITE) || !(space.code.covers(host, host + size) || space.reservations.overlap(host, host + size))
  );
}

/** The host offset of the instruction at `pc`, or the fault that fetching it takes. */
export function locateCode(space: AddressSpace, pc: bigint): number | MemoryFault {
  if (pc & 3n) return new MemoryFault(pc, "execute", "alignment");
  const address = Number(BigInt.asIntN(64, pc));
  const mapping = space.mappings.at(address);
  if (mapping === undefined) return new MemoryFault(pc, "execute", "unmapped");
  if (!(mapping.permissions & EXECUTE) || mapping.device !== undefined)
    return new MemoryFault(pc, "execute", "permission");
  return mapping.host + (address - mapping.start);
}
