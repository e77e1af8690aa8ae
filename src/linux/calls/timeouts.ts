/** The times that calls take as arguments, in nanoseconds. */

import { fail } from "../abi.js";
import { monotonic, SECOND } from "../clocks.js";
import type { UserMemory } from "../memory/user-memory.js";

/** Reads a `struct timespec`, or with a unit of 1000 a `struct timeval`. */
export function readTime(memory: UserMemory, address: number, unit: bigint = 1n): bigint {
  const [seconds, fraction] = memory.readWords(address, 2);
  return seconds < 0n || fraction < 0n || fraction * unit >= SECOND
    ? fail("EINVAL")
    : seconds * SECOND + fraction * unit;
}

/** The monotonic time at which the timeout at an address is over. A null pointer means never. */
export function readDeadline(memory: UserMemory, address: number): bigint | undefined {
  return address === 0 ? undefined : monotonic() + readTime(memory, address);
}
