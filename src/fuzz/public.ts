/** The types of `a64jit/fuzz`. docs/fuzzing.md describes them, and the JSON that has the same fields. */

import type { Feature } from "../../jit/architecture.js";

export type Kind = "single" | "sequence" | "loop";

export interface State {
  /** `x0` to `x30`, `sp`, `nzcv`, `fpcr`, `fpsr`, `v0` to `v31` (`z0` to `z31` above 128 bits), for SVE `p0` to `p15` and `ffr`, and for SME `svcr` and the rows from `za0` up. */
  registers: Record<string, bigint>;
  /** The page of data, or nothing for a program that has no load or store. */
  memory: { address: bigint; bytes: Uint8Array }[];
}

/** A program and the state that it starts from. It is over when the PC is just past its last word. */
export interface Case {
  /** Its number in the campaign. Those that find out what a subject has are numbered -1. */
  id: number;
  kind: Kind;
  /** In bits: SVE's, and SME's too. */
  vectorLength: number;
  /** The features that are off. */
  without: readonly Feature[];
  /** Whether the state has `svcr` and ZA. */
  sme: boolean;
  /** Of the first word. */
  address: bigint;
  /** Unsigned. */
  words: number[];
  before: State;
}

export interface SolvedCase extends Case {
  /** What the architecture gives. */
  after: State;
}

/** The final state, in which whatever is left out is taken to be unchanged; or why there is none. */
export type Answer =
  | {
      registers: Record<string, bigint | number>;
      memory?: readonly { address: bigint | number; bytes: ArrayBufferView }[];
    }
  | { unsupported: true }
  | { error: string };

export type Subject = (test: Case) => Answer | Promise<Answer>;

export interface Difference {
  /** Shrunk. It keeps the `id` of the case that it came from. */
  readonly case: SolvedCase;
  readonly actual: State | { error: string };
  /** As the command prints it. */
  readonly report: string;
  /** The text of a file for `a64jit fuzz --replay`. */
  readonly replay: string;
}

export interface MissingInstruction {
  /** The mnemonic. */
  readonly name: string;
  /** The first that was refused. */
  readonly word: number;
  /** Those that it belongs to: none for the base instruction set. */
  readonly features: readonly Feature[];
}

export type Ending = "finished" | "max-differences" | "hung" | "interrupted";

export interface CaseOptions {
  /** The same seed, options and version of a64jit give the same cases. The default is random. */
  seed?: number;
  /** How many, in all shards together. The default is 10,000 times the depth. */
  cases?: number;
  /** Only instructions whose mnemonic, disassembly or encoding name matches, in either case. */
  only?: RegExp | string;
  /** No instruction that matches. */
  exclude?: RegExp | string;
  /** Features that are off, as in `["sve", "afp"]`. */
  without?: readonly Feature[];
  kinds?: readonly Kind[];
  /** One SVE length, in bits, in place of all five. */
  vectorLength?: number;
  /** Whether some addresses have a top byte, which the architecture ignores. The default is true. */
  taggedPointers?: boolean;
  /** Multiplies the states that each program is run from. The default is 1. */
  depth?: number;
  /** One share of the cases, from `[1, N]` to `[N, N]`. It needs a seed. */
  shard?: readonly [index: number, count: number];
}

export interface FuzzOptions extends CaseOptions {
  subject: Subject;
  /** What reports call it. The default is the function's name. */
  name?: string;
  /** How long to go on, in place of `cases`. */
  seconds?: number;
  /** The default is 10. */
  maxDifferences?: number;
  /** How many seconds a subject's promise may take. The default is 10. */
  timeout?: number;
  /** Ends the campaign, which then returns what it has found. */
  signal?: AbortSignal;
  /** Called with each difference as it is found. */
  onDifference?: (difference: Difference) => void;
}

export interface FuzzResult {
  readonly seed: number;
  readonly ending: Ending;
  /** How many were compared. */
  readonly cases: number;
  /** How many the subject did not support. */
  readonly leftOut: number;
  readonly seconds: number;
  readonly encodings: { readonly covered: number; readonly total: number };
  readonly differences: readonly Difference[];
  readonly missing: readonly MissingInstruction[];
  /** What was never asked, in words. */
  readonly exclusions: readonly string[];
}
