/** Which cases can be compared, and what the reference evaluator makes of them. */

import { TOOLCHAIN } from "../../jit/engine.js";
import { hex, ones, times } from "../../runtime/bits.js";
import { FPCR_BITS, TRAP_ENABLES } from "../../runtime/float/environment.js";
import { VECTOR_LENGTHS } from "../options.js";
import { NOP, ptrue, rdsvl } from "./assembly.js";
import { type Case, FINISHED, NO_LIMIT, type Outcome } from "./case.js";
import type { Emulator } from "./emulators/emulator.js";
import { FuzzError } from "./errors.js";
import { controlsOf, type Exclusion, excludesCase, excludesWord, UNPORTABLE } from "./exclusions.js";
import { Layout, State } from "./state.js";
import { TierRunner } from "./tiers.js";
import { usesSme, usesSve } from "./words.js";

const PORTABLE_CONTROLS = FPCR_BITS & ~TRAP_ENABLES;
/** PTRUE P0.B, whose result shows the vector length. */
const PTRUE = ptrue(0, 0, 31);

export class Domain {
  private readonly evaluator = new TierRunner("evaluator", TOOLCHAIN);
  private readonly expectations = new WeakMap<Case, Outcome>();

  private constructor(
    readonly exclusions: readonly Exclusion[],
    readonly fpcrBits: number,
    readonly vectorLengths: readonly number[],
  ) {}

  /** For the tiers against the evaluator. */
  static everything(): Domain {
    return new Domain([], FPCR_BITS, VECTOR_LENGTHS);
  }

  /** What every correct emulator agrees on. */
  static portable(): Domain {
    return new Domain(UNPORTABLE, PORTABLE_CONTROLS, VECTOR_LENGTHS);
  }

  /** Tries an emulator, and keeps to the FPCR bits and the vector lengths that it has. */
  static async of(emulator: Emulator): Promise<Domain> {
    const { name } = emulator;
    const [fpcrBits, lengths] = [await findControls(emulator), await findLengths(emulator)];
    const exclusions = [...UNPORTABLE, ...emulator.exclusions];
    const lacking = PORTABLE_CONTROLS & ~fpcrBits;
    if (lacking !== 0) {
      const what = `the FPCR bits ${hex(lacking)}, which ${name} lacks`;
      exclusions.push({ what, cases: (test) => (controlsOf(test) & lacking) !== 0 });
    }
    const hasSve = lengths.includes(128);
    const vectorLengths = hasSve ? lengths : [128];
    if (lengths.length < VECTOR_LENGTHS.length) {
      exclusions.push({
        what: hasSve ? `SVE at any length but ${lengths.join(", ")}, which ${name} lacks` : `SVE, which ${name} lacks`,
        words: hasSve ? undefined : usesSve,
        cases: ({ state }) => !vectorLengths.includes(state.layout.shape.vectorLength),
      });
    }
    const streaming = await findStreamingLengths(emulator, lengths);
    if (streaming.length < vectorLengths.length) {
      exclusions.push({
        what: `SME${streaming.length > 0 ? ` at any length but ${streaming.join(", ")}` : ""}, which ${name} lacks`,
        words: streaming.length > 0 ? undefined : usesSme,
        cases: ({ state: { layout } }) => layout.shape.sme && !streaming.includes(layout.shape.vectorLength),
      });
    }
    return new Domain(exclusions, fpcrBits, vectorLengths);
  }

  /** Whether a case may fault, or run out of instructions. No two emulators would report that alike. */
  get stops(): boolean {
    return this.exclusions.length === 0;
  }

  /** Whether a word can be compared, in some state. */
  knows(word: number): boolean {
    return !excludesWord(this.exclusions, word);
  }

  /** The evaluator's outcome for any case. */
  evaluate(test: Case): Outcome {
    return this.evaluator.runOne(test);
  }

  /** The evaluator's outcome, or undefined for a case that cannot be compared. */
  expectation(test: Case): Outcome | undefined {
    const known = this.expectations.get(test);
    if (known !== undefined || (!this.stops && excludesCase(this.exclusions, test))) return known;
    const outcome = this.evaluate(test);
    if (!this.stops && outcome.ending !== FINISHED) return undefined;
    this.expectations.set(test, outcome);
    return outcome;
  }
}

function probe(word: number, vectorLength: number, fpcr: number): Case {
  const state = new State(Layout.of({ vectorLength }));
  state.set(state.layout.fpcr, fpcr);
  return { kind: "single", words: [word], state, limit: NO_LIMIT };
}

/** A bit is lacking if the emulator clears it, or refuses a case for it. One that lacks NOP cannot be asked. */
async function findControls(emulator: Emulator): Promise<number> {
  const bits = times(32, (bit) => (1 << bit) & PORTABLE_CONTROLS).filter(Boolean);
  const [plain, ...outcomes] = await emulator.run([0, ...bits].map((fpcr) => probe(NOP, 128, fpcr)));
  if (plain?.breakdown) throw new FuzzError(`${emulator.name} does not ${emulator.duty}: it ${plain.ending}`);
  if (plain?.state === undefined) return PORTABLE_CONTROLS;
  const { fpcr } = plain.state.layout;
  return bits.reduce((found, bit, index) => found | (bit & Number(outcomes[index]?.state?.get(fpcr) ?? 0)), 0);
}

async function findLengths(emulator: Emulator): Promise<number[]> {
  const outcomes = await emulator.run(VECTOR_LENGTHS.map((bits) => probe(PTRUE, bits, 0)));
  return VECTOR_LENGTHS.filter((bits, index) => {
    const state = outcomes[index]?.state;
    return state?.get(state.layout.banks.p[0]) === ones(bits / 8);
  });
}

/** A case has one length for both modes, so only those of SVE are tried. */
async function findStreamingLengths(emulator: Emulator, lengths: readonly number[]): Promise<number[]> {
  const stateFor = (vectorLength: number): State => new State(Layout.of({ vectorLength, sme: true }));
  const outcomes = await emulator.run(lengths.map((bits) => ({ ...probe(rdsvl(0), bits, 0), state: stateFor(bits) })));
  return lengths.filter((bits, index) => {
    const state = outcomes[index]?.state;
    return state?.get(state.layout.banks.x[0]) === BigInt(bits / 8);
  });
}
