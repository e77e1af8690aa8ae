/** What someone who tunes a loop looks for first. */

import type { Finding, LoopProfile } from "../format.js";
import { exact, plural } from "../wording.js";

/** A loop that has run less than this is not worth tuning. */
const LEAST_ITERATIONS = 1000;
/** With fewer trips than this, entering and leaving cost about as much as the work. */
const SHORT_TRIPS = 8;
/** The share of a loop's instructions from which floating point is what it is about. */
const FLOATING_SHARE = 0.08;

type Facts = Omit<LoopProfile, "findings">;

/** @param vectorisable how many of its instructions are scalar arithmetic, if it is an innermost loop; or else 0 */
export function findingsOf(loop: Facts, vectorisable: number): Finding[] {
  const { mix, instructions, iterations, entries, meanTripCount, sideExits, slowPaths } = loop;
  const findings: Finding[] = [];
  if (iterations >= LEAST_ITERATIONS && vectorisable >= FLOATING_SHARE * instructions && vectorisable > mix.vectorFp) {
    const share = `${Math.round((100 * mix.scalarFp) / instructions)}% of the instructions work on one number at a time`;
    findings.push({ kind: "scalar floating point", text: `Floating point is left scalar: ${share}.` });
  }
  // An irreducible loop can go round without passing its header, so its trips say little.
  if (iterations >= LEAST_ITERATIONS && !loop.irreducible && meanTripCount < SHORT_TRIPS) {
    const trips = `it is entered ${exact(entries)} times, for a mean of ${Number(meanTripCount.toFixed(1))} iterations`;
    findings.push({ kind: "short trip count", text: `The trip count is short: ${trips}.` });
  }
  const denormals = (sideExits.denormal ?? 0) + (slowPaths.denormal ?? 0);
  if (denormals > 0) {
    const text = `It meets denormals, at least ${plural(denormals, "time")}. They are slow on many processors.`;
    findings.push({ kind: "denormals", text });
  }
  return findings;
}
