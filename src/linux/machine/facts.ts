/** What the guest is told of the machine: one processor, and nothing running but itself. None of it is the host's. */

import type { Pages } from "../memory/pages.js";

export const KERNEL = { ostype: "Linux", hostname: "a64jit", osrelease: "6.1.0", version: "#1" } as const;

/** In bytes, by the names in /proc/meminfo. */
export function memoryOf({ limit, size }: Pages): Record<string, number> {
  const free = limit - size;
  return {
    MemTotal: limit,
    MemFree: free,
    MemAvailable: free,
    Buffers: 0,
    Cached: 0,
    SwapCached: 0,
    Active: size,
    Inactive: 0,
    SwapTotal: 0,
    SwapFree: 0,
    Dirty: 0,
    Shmem: 0,
    Slab: 0,
    SReclaimable: 0,
    CommitLimit: limit,
    Committed_AS: size,
  };
}
