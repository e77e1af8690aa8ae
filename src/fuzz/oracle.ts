import { FPCR_BITS } from "../../runtime/float/environment.js";
import { VECTOR_LENGTHS } from "../options.js";
import type { Case, Outcome } from "./case.js";
import type { Scope } from "./generate.js";
import type { Subject } from "./subject.js";

export const ORACLES = ["interpreter", "qemu"] as const;

/** Where expected results come from. */
export interface Oracle {
  readonly name: (typeof ORACLES)[number];
  /** What a report calls it. */
  readonly title: string;
  readonly scope: Omit<Scope, "kinds">;
  /** How many cases it likes to be asked at once. */
  readonly batch: number;
  /** What it is never asked about, for the user to know. */
  readonly exclusions: readonly string[];
  /** Whether it is a guide to a word, in any state. */
  knows(word: number): boolean;
  /** An outcome for each case, or undefined where it is no guide. */
  run(cases: readonly Case[]): (Outcome | undefined)[];
}

export const ALL_GRANULES: readonly number[] = VECTOR_LENGTHS.map((bits) => bits / 128);

export function interpreterOracle(evaluator: Subject<"evaluator">): Oracle {
  return {
    name: "interpreter",
    title: "interpreter",
    scope: { granules: ALL_GRANULES, fpcrBits: FPCR_BITS, stops: true },
    batch: 64,
    exclusions: [],
    knows: () => true,
    run: (cases) => cases.map((test) => evaluator.run(test)),
  };
}
