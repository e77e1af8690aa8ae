import { expect } from "vitest";
import { Effect } from "../../jit/ir/ops/operation.js";
import { times } from "../../runtime/bits.js";
import { AH, AHP, DN, FIZ, FZ, FZ16, NEP } from "../../runtime/float/environment.js";
import { isPortable } from "../../src/fuzz/exclusions.js";
import { Fuzzer } from "../../src/fuzz/fuzzer.js";
import { alone, drawState } from "../../src/fuzz/generate.js";
import { Random } from "../../src/fuzz/random.js";
import { inspect, redraw, usesSve, withFields } from "../../src/fuzz/words.js";
import { QEMU, testWith } from "../support/environment.js";
import { formsOf, GROUPS } from "../support/forms.js";

const [UP, DOWN, ZERO] = [1 << 22, 2 << 22, 3 << 22];
/** Every rounding mode, and every control both with and without AH. */
const MODES = [
  0,
  UP | FZ | NEP,
  DOWN | FIZ | FZ16 | AHP,
  ZERO | DN | NEP,
  AH | FZ | FZ16 | DN,
  AH | FIZ | NEP | AHP | UP,
];
const VALUE_SETS = 4;

/** The samples leave their should-be-one fields to chance. */
function portableWordLike(random, sample) {
  return times(20, () => redraw(random, withFields(sample, { unused: 31 }))).find(isPortable);
}

/** For each mode, a choice from a few registers, which therefore alias, and several sets of values. */
function casesFor(random, sample) {
  const readsFpcr = inspect(sample).nodes.some(({ slots }) => slots[0]?.name === "fpcr");
  const modes = readsFpcr ? MODES : [0, 0];
  return modes.flatMap((fpcr, index) => {
    const word = portableWordLike(random, sample);
    const words = alone(random, word);
    // The first case of an SVE form has any length. Long vectors are slow to compile, so the others have short ones.
    const granules = usesSve(word) ? 1 << random.below(index === 0 ? 5 : 2) : 1;
    const count = index === 0 && granules < 8 ? 2 * VALUE_SETS : VALUE_SETS;
    return times(count, () => ({
      kind: "single",
      words,
      limit: 9,
      state: drawState(random, words, granules, fpcr, false),
    }));
  });
}

for (const group of GROUPS) {
  testWith("shared", "qemu")(`every ${group} form gives QEMU's result in every tier and FPCR mode`, () => {
    const fuzzer = new Fuzzer([QEMU]);
    const random = new Random(GROUPS.indexOf(group));
    const forms = formsOf(group);
    const failures = [];
    expect(forms.length).toBeGreaterThan(30);
    while (forms.length > 0) {
      const batch = forms.splice(0, 100).map(({ form, word }) => ({ form, cases: casesFor(random, word) }));
      const verdicts = fuzzer.check(batch.flatMap(({ cases }) => cases));
      for (const { form, cases } of batch) {
        const own = verdicts.splice(0, cases.length);
        if (own.some((verdict) => typeof verdict === "object")) failures.push(`${form} differs`);
        if (!own.includes("agrees")) failures.push(`${form} was never compared`);
      }
    }
    expect(failures).toEqual([]);
  });
}

testWith("shared")("no form is left to the interpreter", () => {
  const forms = GROUPS.flatMap(formsOf);
  const interpreted = forms.filter(({ word }) => {
    const { flow, nodes } = inspect(word);
    return flow.kind !== "next" || nodes.some((node) => node.has(Effect.Interpreted));
  });
  expect(interpreted).toEqual([]);
});
