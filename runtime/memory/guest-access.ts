/** Loads, stores and fetches as the guest makes them, once the page table has missed. Addresses come as two words. */

import { type Access, MemoryFault } from "../faults.js";
import type { AddressSpace } from "./address-space.js";
import { ADDRESS_LIMIT, EXECUTE, READ, WRITE } from "./mappings.js";

const PERMISSIONS = { read: READ, write: WRITE, execute: EXECUTE } as const;

/** The top byte of a data address is ignored. Any other bit above the 48th makes an address that is never mapped. */
function untagged(low: number, high: number): number {
  return high & 0x00ff0000 ? ADDRESS_LIMIT : (high & 0xffff) * 2 ** 32 + (low >>> 0);
}

/** Returns the address without its tag, or throws the fault of the first byte that the guest may not access. */
export function checkAccess(space: AddressSpace, low: number, high: number, size: number, access: Access): number {
  const address = untagged(low, high);
  const lacking = space.mappings.firstLacking(address, address + size, PERMISSIONS[access]);
  if (lacking === undefined) {
    const mapping = space.mappings.at(address);
    if (mapping !== undefined) space.refill(mapping, address);
    return address;
  }
  const faulting = (BigInt(high >>> 0) << 32n) + BigInt(low >>> 0) + BigInt(lacking - address);
  throw new MemoryFault(BigInt.asUintN(64, faulting), access, space.mappings.at(lacking) ? "permission" : "unmapped");
}

/**
 * The host offset of an access that compiled code may make by itself, or -1 for one that is the interpreter's: it
 * faults, or spans two mappings, or overwrites translated code.
 */
export function resolve(space: AddressSpace, low: number, high: number, size: number, write: boolean): number {
  const address = untagged(low, high);
  const mapping = space.mappings.at(address);
  if (mapping === undefined || address + size > mapping.end) return -1;
  if (!(mapping.permissions & (write ? WRITE : READ))) return -1;
  const host = mapping.host + (address - mapping.start);
  return write && space.code.covers(host, host + size) ? -1 : host;
}

/** The host offset of the instruction at `pc`, or the fault that fetching it takes. */
export function locateCode(space: AddressSpace, pc: bigint): number | MemoryFault {
  if (pc & 3n) return new MemoryFault(pc, "execute", "alignment");
  const address = Number(pc);
  const mapping = space.mappings.at(address);
  if (mapping === undefined) return new MemoryFault(pc, "execute", "unmapped");
  if (!(mapping.permissions & EXECUTE)) return new MemoryFault(pc, "execute", "permission");
  return mapping.host + (address - mapping.start);
}
