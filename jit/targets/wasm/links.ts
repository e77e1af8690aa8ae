/** The tables in the workspace through which one WebAssembly function finds the next, and the signatures that they share. */

import { Workspace } from "../../../runtime/memory/layout.js";
import type { Signature } from "./module.js";

/**
 * Each compiled function has a link, at its number. A linked one is in the list of a bucket, and is right for its
 * address where `(mode & MASK) === MODE` and the running core is `OWNER`. The links are dense, so they stay in the cache.
 */
export enum Link {
  PC = 0,
  MODE = 8,
  MASK = 12,
  OWNER = 16,
  /** The number of the next function in the bucket, or 0. */
  NEXT = 20,
  /** What the driver counts, as doublewords. */
  ENTRIES = 24,
  RETIRED = 32,
  SIZE = 40,
}

export const MAX_FUNCTIONS: number = Math.floor((Workspace.SPLICES - Workspace.LINKS) / Link.SIZE);

/** Half an address, with only these bits left, is the offset of its bucket. A bucket is a function's number in two bytes. */
export const BUCKET_MASK: number = Workspace.LINKS - Workspace.LINK_INDEX - 2;

/** Where the bucket of an address is in the workspace. */
export function bucketOffset(pc: number): number {
  return Workspace.LINK_INDEX + ((pc >>> 1) & BUCKET_MASK);
}

/** From the budget to the next PC. One that a call-out has had leave inverts what it leaves of the budget. */
export const REGION: Signature = [["i32"], "i64"];
/** From the number of one of a function's calls, or the inverse of a call-out's request, and two words, to the result. */
export const CALLEE: Signature = [["i32", "i32", "i32"], "i32"];
/** The driver's: the first function or 0, the PC, the budget, the mode, the owner and the workspace. */
export const DRIVER: Signature = [["i32", "i64", "i32", "i32", "i32", "i32"], "i64"];
