/** From a case that has gone wrong to its cause. */

import { setImmediate } from "node:timers/promises";
import { decode } from "../../jit/architecture.js";
import { agree, type Case } from "./case.js";
import { FuzzError, Interrupted } from "./errors.js";
import type { Difference, Fuzzer } from "./fuzzer.js";
import { findLack, type Lack } from "./lacks.js";
import { Shrinker } from "./shrink.js";
import { TierRunner } from "./tiers.js";

export interface Diagnosis extends Difference {
  /** The passes without any one of which it vanishes. */
  readonly passes: readonly string[];
  /** Set if the case agreed when it was run again. */
  readonly isElusive?: boolean;
  readonly lack?: Lack;
}

export function breakdownOf({ expected, actual }: Difference): "died" | "hung" | undefined {
  return expected.breakdown ?? actual.breakdown;
}

const encodingsOf = ({ words }: Case): string[] => words.map((word) => decode(word)?.name ?? "");

/** Differences with the same signature are taken to be one fault. */
export function signatureOf({ test, lack }: Diagnosis): string {
  return lack ?? encodingsOf(test).join();
}

/** Whether a case has the encodings of a difference that is known, or any one that is known to go wrong by itself. */
export function isExplained(test: Case, signatures: ReadonlySet<string>): boolean {
  const names = encodingsOf(test);
  return signatures.has(names.join()) || names.some((name) => signatures.has(name));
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
  if (isExplained(found.test, known) || known.has((await findLack(fuzzer, found)) ?? "")) return undefined;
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
    return { ...smallest, passes: attribute(smallest), lack: await findLack(fuzzer, smallest) };
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    return { ...smallest, passes: attribute(smallest) };
  }
}
