import { closeSync, openSync, readSync } from "node:fs";
import { unlessFailed } from "./abi.js";

/** With secure random bytes. The device is tried first, since Node's crypto takes long to load. */
export function fillRandomly(bytes: Uint8Array): Uint8Array {
  const device = unlessFailed(() => openSync("/dev/urandom", "r"));
  const count = device === undefined ? 0 : readSync(device, bytes);
  if (device !== undefined) closeSync(device);
  return count === bytes.length ? bytes : process.getBuiltinModule("node:crypto").randomFillSync(bytes);
}

/** A name for a temporary file that no other process can guess. */
export const uniqueName = (): string => `a64jit-${Buffer.from(fillRandomly(new Uint8Array(12))).toString("hex")}`;
