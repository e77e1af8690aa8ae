import type { State } from "./state.js";

export const KINDS = ["single", "sequence", "loop"] as const;
export type Kind = (typeof KINDS)[number];

/** What the tiers can be checked against: the reference evaluator, or QEMU. */
export const ORACLES = ["interpreter", "qemu"] as const;
/** With "subject", it is someone else's emulator that is checked, against the evaluator. */
export type Oracle = (typeof ORACLES)[number] | "subject";

export const MAX_WORDS = 63;
/** A limit that no generated program reaches. */
export const NO_LIMIT = 4096;

export interface Start {
  readonly state: State;
  /** The most instructions that it may retire. */
  readonly limit: number;
}

/** A small program, which a BRK follows, and the state that it starts from. */
export interface Case extends Start {
  /** Its number in a campaign, if it is of one. */
  readonly id?: number;
  /** Decides when it is compiled: a loop runs a few times first, so that its region is shaped by a profile. */
  readonly kind: Kind;
  /** As int32s. Cases that share this array share their compiled code. */
  readonly words: readonly number[];
  /** Runs of the same program that a tier makes first, since they shape the code on which this one goes wrong. */
  readonly earlier?: readonly Start[];
}

export interface Outcome {
  /** How it ended: `FINISHED`, `UNSUPPORTED`, or a description of the stop. */
  readonly ending: string;
  /** Undefined from an emulator that cannot count. */
  readonly instructions?: number;
  /** Undefined if whatever ran the case gave none. */
  readonly state?: State;
  /** Set if that was another emulator, and it did not survive. */
  readonly breakdown?: "died" | "hung";
}

export const FINISHED = "finished";
export const UNSUPPORTED = "unsupported";

/** A tier, the evaluator, or another emulator. */
export interface Runner {
  /** What a report calls it. */
  readonly name: string;
  /**
   * An outcome for each case, or undefined for one that was not tried because an earlier one broke the runner down.
   *
   * @param expected where the runner has the same outcome, it may return this one and save a copy
   */
  run(cases: readonly Case[], expected?: readonly Outcome[]): Promise<(Outcome | undefined)[]>;
}

export function agree(a: Outcome, b: Outcome): boolean {
  const sameCount = (a.instructions ?? b.instructions) === (b.instructions ?? a.instructions);
  if (a.ending !== b.ending || !sameCount || a.state === undefined || b.state === undefined) return false;
  return a.state === b.state || a.state.equals(b.state);
}
