/** Checks the options of the library. Each error names the option. */

import { checkKeys, describe, oneOf, toCount, toFunction } from "../arguments.js";
import type { Plan } from "./campaign.js";
import { KINDS } from "./case.js";
import { DEFAULT_TIMEOUT, MAX_TIMEOUT } from "./emulators/emulator.js";
import type { CaseOptions, FuzzOptions } from "./public.js";
import { DEFAULT_CASES, DEFAULT_MAX_DIFFERENCES, MAX_DEPTH, randomSeed, type Shard } from "./selection.js";
import { SETTINGS } from "./shape.js";

const CASE_KEYS = [
  "seed",
  "cases",
  "only",
  "exclude",
  "without",
  "kinds",
  "vectorLength",
  "taggedPointers",
  "depth",
  "shard",
];
const FUZZ_KEYS = ["subject", "name", "seconds", "maxDifferences", "timeout", "signal", "onDifference"];
const FOR_EVER = Number.POSITIVE_INFINITY;

function toPositive(name: string, value: unknown, highest: number = Number.MAX_SAFE_INTEGER): number {
  const count = toCount(name, value, highest);
  if (count === 0) throw new RangeError(`${name} must not be 0`);
  return count;
}

function toSeconds(name: string, value: unknown, highest: number): number {
  if (typeof value !== "number") throw new TypeError(`${name} must be a number, not ${describe(value)}`);
  if (value > 0 && value <= highest) return value;
  throw new RangeError(`${name} must be above 0${highest < FOR_EVER ? ` and at most ${highest}` : ""}, not ${value}`);
}

/** Case does not matter, and no flag is kept that would make a pattern remember its last match. */
function toPattern(name: string, value: unknown): RegExp | undefined {
  if (value === undefined) return undefined;
  if (value instanceof RegExp) return new RegExp(value, `${value.flags.replace(/[giy]/g, "")}i`);
  if (typeof value !== "string") throw new TypeError(`${name} must be a RegExp or a string, not ${describe(value)}`);
  try {
    return new RegExp(value, "i");
  } catch (error) {
    throw new RangeError(`${name}: ${(error as Error).message}`);
  }
}

function toShard({ shard = [1, 1], seed }: CaseOptions): Shard {
  if (!Array.isArray(shard) || shard.length !== 2) throw new TypeError(`shard must be [I, N], not ${describe(shard)}`);
  const count = toPositive("shard[1]", shard[1]);
  if (count > 1 && seed === undefined) throw new RangeError("shard needs the seed that all shards share");
  return { index: toPositive("shard[0]", shard[0], count) - 1, count };
}

export function readCaseOptions(options: CaseOptions): Pick<Plan, "selection" | "shard"> {
  checkKeys("options", options, CASE_KEYS);
  const { seed = randomSeed(), kinds = KINDS, without = [], vectorLength, taggedPointers = true } = options;
  if (!Array.isArray(kinds) || kinds.length === 0) throw new TypeError(`kinds must list some of ${KINDS.join(", ")}`);
  const depth = toPositive("depth", options.depth ?? 1, MAX_DEPTH);
  const selection = {
    seed: toCount("seed", seed, Number.MAX_SAFE_INTEGER),
    cases: options.cases === FOR_EVER ? FOR_EVER : toPositive("cases", options.cases ?? DEFAULT_CASES * depth),
    kinds: kinds.map((kind, index) => oneOf(`kinds[${index}]`, kind, KINDS)),
    depth,
    only: toPattern("only", options.only),
    exclude: toPattern("exclude", options.exclude),
    without: SETTINGS.without.read("without", without),
    vectorLength: vectorLength === undefined ? undefined : SETTINGS.vectorLength.read("vectorLength", vectorLength),
    taggedPointers: oneOf("taggedPointers", taggedPointers, [true, false]),
  };
  return { selection, shard: toShard(options) };
}

export function readFuzzOptions(options: FuzzOptions): { plan: Plan; name: string; timeout: number } {
  checkKeys("options", options, [...FUZZ_KEYS, ...CASE_KEYS]);
  const { subject, name, seconds, maxDifferences, timeout, signal, onDifference, ...rest } = options;
  toFunction("subject", subject);
  if (onDifference !== undefined) toFunction("onDifference", onDifference);
  if (typeof (name ?? "") !== "string") throw new TypeError(`name must be a string, not ${describe(name)}`);
  if (signal !== undefined && !(signal instanceof AbortSignal))
    throw new TypeError(`signal must be an AbortSignal, not ${describe(signal)}`);
  if (seconds !== undefined && rest.cases !== undefined) throw new RangeError("seconds cannot be given with cases");
  const plan = {
    ...readCaseOptions(seconds === undefined ? rest : { ...rest, cases: FOR_EVER }),
    seconds: toSeconds("seconds", seconds ?? FOR_EVER, FOR_EVER),
    maxDifferences: toPositive("maxDifferences", maxDifferences ?? DEFAULT_MAX_DIFFERENCES),
  };
  return {
    plan,
    name: name || subject.name || "subject",
    timeout: toSeconds("timeout", timeout ?? DEFAULT_TIMEOUT, MAX_TIMEOUT),
  };
}
