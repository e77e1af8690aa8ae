import { wordOf } from "../bits.js";
import { MemoryFault } from "../faults.js";
import type { AddressSpace } from "./address-space.js";
import { checkAccess } from "./guest-access.js";

/** Whether a load that must not fault may read an element. It never reads a device, since that can have effects. */
export function isReadable(space: AddressSpace, address: bigint, size: number): boolean {
  const { table } = space.arena;
  const low = wordOf(address);
  const high = wordOf(address, 1);
  if (table.lookUp(table.readable, low, high, size) >= 0) return true;
  try {
    return checkAccess(space, low, high, size, "read").device === undefined;
  } catch (thrown) {
    if (thrown instanceof MemoryFault) return false;
    throw thrown;
  }
}
