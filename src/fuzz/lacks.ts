/** What another emulator does not have at all, as opposed to what it gets wrong. */

import { FEATURE_NAMES, type Feature, resolveFeatures } from "../../jit/architecture.js";
import { agree, type Case, FINISHED } from "./case.js";
import type { Difference, Fuzzer } from "./fuzzer.js";
import { architectureOf, readShape } from "./shape.js";
import { onPlainMachine, without } from "./shrink.js";
import { DATA, Layout } from "./state.js";
import { accessesMemory, isDefined, meanAlike } from "./words.js";

/** What would explain a difference. It shows in many instructions, and is reported for only one. */
export type Lack = Feature | "tagged pointers";

/** The word for which the other emulator refuses a case. Undefined if it is the state that it cannot take. */
export async function findMissing(fuzzer: Fuzzer, refused: Case): Promise<number | undefined> {
  const verdictOn = async (test: Case) => (await fuzzer.check([test], fuzzer.oracle === "qemu" ? [] : undefined))[0];
  const state = onPlainMachine(refused).state.copy();
  state.set(state.layout.fpcr, 0);
  const plain = { ...refused, state };
  const verdict = state.equals(refused.state) ? "unsupported" : await verdictOn(plain);
  if (verdict !== "unsupported" && verdict !== "left out") return undefined;

  // The word is the last of the shortest beginning that is refused.
  const test = verdict === "unsupported" ? plain : refused;
  let [taken, length] = [0, test.words.length];
  while (length - taken > 1) {
    const middle = (taken + length) >> 1;
    if ((await verdictOn(without(test, middle, test.words.length - middle))) === "unsupported") length = middle;
    else taken = middle;
  }
  return test.words[length - 1];
}

/** Of some features, those that none of the others needs. */
function mostSpecific(features: readonly Feature[]): Feature[] {
  return features.filter((name) =>
    features.every((other) => other === name || resolveFeatures({ [name]: false })[other]),
  );
}

/** The features that a word belongs to. */
export function featuresOf(word: number): Feature[] {
  const isNeeded = (name: Feature) =>
    !isDefined(word, architectureOf(readShape({ vectorLength: 2048, without: [name] })));
  return mostSpecific(FEATURE_NAMES.filter(isNeeded));
}

/** The case with no top byte in any pointer to its data. It is the same case if there is none. */
function untagged(test: Case): Case {
  const state = test.state.copy();
  for (const field of test.words.some(accessesMemory) ? state.layout.banks.x : []) {
    const address = BigInt.asUintN(56, state.get(field));
    if (address >> 12n === BigInt(DATA >> 12)) state.set(field, address);
  }
  return state.equals(test.state) ? test : { ...test, state };
}

/** Whether a feature changes what a case does, as LSE2 does for a misaligned atomic, and the subject acts as if it were off. */
function actsWithout(feature: Feature, { domain }: Fuzzer, { test, actual }: Difference): boolean {
  const { shape, architecture } = test.state.layout;
  const reduced = { ...shape, without: [...shape.without, feature] };
  const off = architectureOf(reduced);
  if ((shape.sme && !off.features.sme) || !test.words.every((word) => isDefined(word, off))) return false;
  if (meanAlike(test.words, architecture, off)) return false;
  const { ending, state } = domain.evaluate({ ...test, state: test.state.fittedTo(Layout.of(reduced)) });
  if (ending !== FINISHED) return actual.state === undefined;
  return agree({ ending, state: state?.fittedTo(test.state.layout) }, actual);
}

export async function findLack(fuzzer: Fuzzer, difference: Difference): Promise<Lack | undefined> {
  if (fuzzer.oracle !== "subject") return undefined;
  const plain = untagged(difference.test);
  if (plain !== difference.test && (await fuzzer.check([plain]))[0] === "agrees") return "tagged pointers";
  return mostSpecific(FEATURE_NAMES.filter((feature) => actsWithout(feature, fuzzer, difference)))[0];
}
