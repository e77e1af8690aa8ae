/** Explains why the host would not give the guest memory. */

import { readFileSync } from "node:fs";
import { unlessFailed } from "../abi.js";

/** A phrase that names the limit of this process which is to blame, where Linux tells. */
export function describeHostShortage(): string {
  const limits = unlessFailed(() => readFileSync("/proc/self/limits", "latin1")) ?? "";
  const [space, data] = ["address space", "data size"].map((name) => {
    const bytes = new RegExp(`^Max ${name} +(\\d+)`, "m").exec(limits)?.[1];
    return bytes && Math.floor(Number(bytes) / 1024);
  });
  if (space)
    return `the host limits address space to ${space} KiB (ulimit -v), and Node reserves 10 GiB for each WebAssembly memory unless NODE_OPTIONS has --disable-wasm-trap-handler`;
  return data
    ? `the host limits data to ${data} KiB (ulimit -d)`
    : "the host has no more memory or address space to give";
}
