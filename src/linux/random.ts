import { closeSync, openSync, readSync } from "node:fs";

/** Up to 64 KiB of secure random bytes. The device is tried first, since Node's crypto takes long to load. */
export function randomBytes(size: number): Uint8Array {
  const bytes = new Uint8Array(size);
  try {
    const device = openSync("/dev/urandom", "r");
    const count = readSync(device, bytes);
    closeSync(device);
    if (count === size) return bytes;
  } catch {
    // This host has no such device.
  }
  return crypto.getRandomValues(bytes);
}
