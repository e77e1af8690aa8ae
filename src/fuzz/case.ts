import type { State } from "./state.js";

export const KINDS = ["single", "sequence", "loop"] as const;
export type Kind = (typeof KINDS)[number];

export const MAX_WORDS = 63;

/** A small program, which a BRK follows, and the state that it starts from. */
export interface Case {
  /** Decides when it is compiled: a loop runs a few times first, so that its region is shaped by a profile. */
  readonly kind: Kind;
  /** As int32s. */
  readonly words: readonly number[];
  readonly state: State;
  /** The most instructions that it may retire. */
  readonly limit: number;
}

export interface Outcome {
  /** How it ended: `FINISHED`, or a description of the stop. */
  readonly ending: string;
  /** Undefined from an oracle that cannot count. */
  readonly instructions: number | undefined;
  /** Undefined if whatever ran the case broke down. */
  readonly state: State | undefined;
}

export const FINISHED = "finished";

export function agree(a: Outcome, b: Outcome): boolean {
  const sameCount = (a.instructions ?? b.instructions) === (b.instructions ?? a.instructions);
  return a.ending === b.ending && sameCount && b.state !== undefined && a.state?.equals(b.state) === true;
}
