/** `a64jit/fuzz`: tests an emulator that is a function, and gives its cases and its shrinker to other test rigs. */

import { describe, toFunction } from "../arguments.js";
import { Campaign } from "./campaign.js";
import type { Case } from "./case.js";
import { Domain } from "./domain.js";
import { FunctionEmulator } from "./emulators/function.js";
import { FuzzError } from "./errors.js";
import { Fuzzer } from "./fuzzer.js";
import { Generator } from "./generate.js";
import { publicCase, publicState, readCase } from "./interchange.js";
import { type Finding, LocalJob } from "./job.js";
import { readCaseOptions, readFuzzOptions } from "./options.js";
import type * as Public from "./public.js";
import { groupsOf } from "./selection.js";
import { Shrinker } from "./shrink.js";

export type * from "./public.js";
export { FuzzError };

const differenceOf = ({ signature, reproducer, ...difference }: Finding): Public.Difference => difference;

/**
 * Runs random cases on a subject, and compares its answers with a64jit's.
 *
 * @throws FuzzError if the subject answers nonsense, or the options leave nothing to run
 */
export async function fuzz(options: Public.FuzzOptions): Promise<Public.FuzzResult> {
  const { plan, name, timeout } = readFuzzOptions(options);
  const { subject, signal, onDifference } = options;
  const job = await LocalJob.start(
    await Fuzzer.ofSubject(new FunctionEmulator(name, subject, timeout)),
    plan.selection,
  );
  const campaign = new Campaign(plan, job.outline, { found: (finding) => onDifference?.(differenceOf(finding)) });
  const interrupt = (): void => campaign.interrupt();
  if (signal?.aborted) interrupt();
  signal?.addEventListener("abort", interrupt);
  await campaign.run([job]).finally(() => signal?.removeEventListener("abort", interrupt));
  if (campaign.failure !== undefined) throw new FuzzError(campaign.failure);
  return {
    seed: plan.selection.seed,
    ending: campaign.ending,
    cases: campaign.compared,
    leftOut: campaign.leftOut,
    seconds: campaign.seconds,
    encodings: { covered: campaign.covered.size, total: job.outline.encodings },
    differences: campaign.findings.map(differenceOf),
    missing: [...campaign.missing.values()],
    exclusions: job.outline.exclusions,
  };
}

let portable: Domain | undefined;

/** A domain holds an evaluator's memories, so all callers share one. */
function portableDomain(): Domain {
  portable ??= Domain.portable();
  return portable;
}

/** Undefined for a case on which correct emulators may differ. */
function solve(test: Case): Public.SolvedCase | undefined {
  const after = portableDomain().expectation(test)?.state;
  return after && { ...publicCase(test), after: publicState(test, after) };
}

/** The cases that `a64jit fuzz --export` writes for the same options, each with its right result. */
export async function* generateCases(options: Public.CaseOptions = {}): AsyncGenerator<Public.SolvedCase, void> {
  const { selection, shard } = readCaseOptions(options);
  const generator = await Generator.of(selection, portableDomain());
  for (const group of groupsOf(selection, shard))
    for (const test of generator.group(group)) yield solve(test) as Public.SolvedCase;
}

/**
 * Makes a case as small as it can be and still fail: no instruction can then be dropped, and no byte of its state zeroed.
 *
 * @param fails is given each candidate, with its right result
 */
export async function shrink(
  test: Public.Case,
  fails: (candidate: Public.SolvedCase) => boolean | Promise<boolean>,
): Promise<Public.SolvedCase> {
  toFunction("fails", fails);
  const attempt = async (candidate: Case): Promise<boolean> => {
    const solved = solve(candidate);
    const verdict = solved !== undefined && (await fails(solved));
    if (typeof verdict === "boolean") return verdict;
    throw new TypeError(`fails must return true or false, not ${describe(verdict)}`);
  };
  const shrinker = new Shrinker(readCase(test), attempt);
  if (solve(shrinker.best) === undefined)
    throw new RangeError("the case has no one right result: it does not run to its end, or cores may differ on it");
  if (!(await attempt(shrinker.best))) throw new RangeError("the case does not fail");
  await shrinker.finish();
  return solve(shrinker.best) as Public.SolvedCase;
}
