/**
 * What traced code keeps in the workspace. A plain branch has a counter. A call, a return or an indirect branch moves
 * along an **arc** and keeps a shadow of the stack, so that each chain of calls has its own count of instructions.
 * Code follows only the arcs that it finds in the table, and asks its core's `Tracing` about anything else.
 */

import { Workspace } from "./memory/layout.js";

/** What is done each time that a branch is taken: the offset of its counter, with a `ProbeKind` and perhaps `INDIRECT`. */
export type Probe = number;

export enum ProbeKind {
  /** Adds one to the branch's counter. */
  Count,
  Call,
  /** An indirect jump, or a direct one that may be a tail call. */
  Jump,
  /** Closes the top frame, and adds one to the branch's counter. */
  Return,
}

export const NO_PROBE: Probe = -1;

/** The bit of a probe whose branch may have several targets. */
export const INDIRECT: number = 1 << 29;

export const isIndirect = (probe: Probe): boolean => (probe & INDIRECT) !== 0;

export const kindOf = (probe: Probe): ProbeKind => probe & 3;

export const COUNTER_MASK: number = Workspace.COVERAGE - Workspace.COUNTERS - 4;

/** How far into `Workspace.COUNTERS` a branch's word is. No other branch has the same. */
export const counterOf = (probe: Probe): number => probe & COUNTER_MASK;

/** The fields of a frame of the shadow stack. A frame is known by its offset in `Workspace.FRAMES`, and an arc by that in `Workspace.ARCS`. */
export enum FrameField {
  ARC = 0,
  /** SP as the callee found it. */
  SP = 8,
  SIZE = 16,
}

/** The fields of an arc's record. The first three are its key in the hash table. */
export enum ArcField {
  TARGET = 0,
  PROBE = 8,
  /** For a call, the `CONTEXT` of the top frame's arc; for a jump with no frame of its own, its `FAMILY`; or else 0. */
  OWNER = 12,
  /** The next record in its bucket. The last is followed by record 0, which has no branch's probe. */
  NEXT = 16,
  COUNT = 20,
  /** The clock each time that a frame stopped having this arc, less the clock each time that one started to. */
  INSTRUCTIONS = 24,
  /** Twice the return address plus one, or 0 for a frame that no return may close without asking. */
  RETURN = 32,
  CONTEXT = 40,
  FAMILY = 44,
  SIZE = 48,
}

export const ARC_SCATTER: number = 0x9e3779b1 | 0;
export const ARC_SHIFT = 14;
export const ARC_BUCKET_MASK: number = Workspace.TOP_FRAME - Workspace.ARC_INDEX - 4;

/** How far into `Workspace.ARC_INDEX` the list for a key starts. */
export function arcBucketOf(target: number, probe: Probe, owner: number): number {
  return ((Math.imul((target | 0) + probe, ARC_SCATTER) >>> ARC_SHIFT) + (owner << 2)) & ARC_BUCKET_MASK;
}

/** In both methods a branch has retired, and `budget` is what is left after it. Neither throws. */
export interface Tracing {
  /** For code that does not use the table. */
  took(probe: Probe, target: number, sp: number, budget: number): void;
  /** For code that has not found its way in the table, and should the next time. */
  missed(probe: Probe, target: number, sp: number, budget: number): void;
}
