/** From a case that has gone wrong to its cause. */

import { setImmediate } from "node:timers/promises";
import { Constants, decode, FEATURE_NAMES, type Feature, lift, resolveFeatures } from "../../jit/architecture.js";
import { agree, type Case } from "./case.js";
import { FuzzError, Interrupted } from "./errors.js";
import type { Difference, Fuzzer } from "./fuzzer.js";
import { architectureOf, readShape } from "./shape.js";
import { onPlainMachine, Shrinker, without } from "./shrink.js";
import { DATA } from "./state.js";
import { TierRunner } from "./tiers.js";
import { accessesMemory } from "./words.js";

export interface Diagnosis extends Difference {
  /** The passes without any one of which it vanishes. */
  readonly passes: readonly string[];
  /** Set if the case agreed when it was run again. */
  readonly isElusive?: boolean;
  /** Set if it takes a tagged pointer. */
  readonly needsTag?: boolean;
}

const TAGS = "tagged pointers";

export function breakdownOf({ expected, actual }: Difference): "died" | "hung" | undefined {
  return expected.breakdown ?? actual.breakdown;
}

const encodingsOf = ({ words }: Case): string[] => words.map((word) => decode(word)?.name ?? "");

/** Differences with the same signature are taken to be one fault. */
export function signatureOf({ test, needsTag }: Diagnosis): string {
  return needsTag ? TAGS : encodingsOf(test).join();
}

/** Whether a case has the encodings of a difference that is known, or any one that is known to go wrong by itself. */
export function isExplained(test: Case, signatures: ReadonlySet<string>): boolean {
  const names = encodingsOf(test);
  return signatures.has(names.join()) || names.some((name) => signatures.has(name));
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

async function needsTag(fuzzer: Fuzzer, { test, subject }: Difference): Promise<boolean> {
  const plain = untagged(test);
  return plain !== test && (await fuzzer.check([plain], [subject]))[0] === "agrees";
}

/** The passes without any one of which a tier's difference vanishes. */
export function attribute({ test, subject, expected }: Difference): string[] {
  if (!(subject instanceof TierRunner)) return [];
  const { tier, toolchain } = subject;
  return Object.keys(toolchain.passes).filter((name) => {
    const runner = new TierRunner(tier, { ...toolchain, passes: { ...toolchain.passes, [name]: undefined } });
    return agree(expected, runner.runOne(test));
  });
}

/** A difference as it is when its case runs alone; or else after the earlier ones, which have shaped a tier's code. */
async function reproduce(fuzzer: Fuzzer, found: Difference, earlier: readonly Case[]): Promise<Difference | undefined> {
  const { test, subject, expected, actual } = found;
  const alone = await fuzzer.differenceOn(test, subject);
  if (alone === undefined && breakdownOf(found)) {
    const { ending } = expected.breakdown ? expected : actual;
    throw new FuzzError(
      `${fuzzer.emulator?.name} broke down at case ${test.id}, though not on that case alone: it ${ending}`,
    );
  }
  return alone ?? (subject instanceof TierRunner ? fuzzer.differenceOn({ ...test, earlier }, subject) : undefined);
}

/**
 * Shrinks a difference, and finds what it depends on. Undefined if it turns out to be one that is known.
 *
 * @param earlier the cases of the same program that ran before it
 * @param signal ends the shrinking, with the smallest case so far
 */
export async function diagnose(
  fuzzer: Fuzzer,
  found: Difference,
  earlier: readonly Case[],
  known: ReadonlySet<string>,
  signal?: AbortSignal,
): Promise<Diagnosis | undefined> {
  // Each attempt to shrink a hang would take as long as the hang.
  if (breakdownOf(found) === "hung") return { ...found, passes: [] };
  if (isExplained(found.test, known) || (known.has(TAGS) && (await needsTag(fuzzer, found)))) return undefined;
  const reproduced = await reproduce(fuzzer, found, earlier);
  if (reproduced === undefined) return { ...found, passes: [], isElusive: true };

  let smallest = reproduced;
  const shrinker = new Shrinker(smallest.test, async (test) => {
    await setImmediate();
    if (signal?.aborted) throw new Interrupted();
    const difference = await fuzzer.differenceOn(test, found.subject);
    if (difference === undefined || breakdownOf(difference) === "hung") return false;
    smallest = difference;
    return true;
  });
  try {
    await shrinker.instructions();
    if (isExplained(smallest.test, known)) return undefined;
    await shrinker.finish();
    return { ...smallest, passes: attribute(smallest), needsTag: await needsTag(fuzzer, smallest) };
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    return { ...smallest, passes: attribute(smallest) };
  }
}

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

/** The features without which a word is undefined, less those that another of them needs. */
export function featuresOf(word: number): Feature[] {
  const needed = FEATURE_NAMES.filter((name) => {
    const architecture = architectureOf(readShape({ vectorLength: 2048, without: [name] }));
    return lift(architecture, word, new Constants()).flow.kind === "undefined";
  });
  return needed.filter((name) => needed.every((other) => other === name || resolveFeatures({ [name]: false })[other]));
}
