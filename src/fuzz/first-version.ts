/**
 * The first version of the replay file names no features: it means all those of its time. That makes a difference only
 * to words that a later feature defines or changes, such as an exclusive under FEAT_LSE2.
 */

import { FEATURE_NAMES, type Feature } from "../../jit/architecture.js";
import { architectureOf, type Shape } from "./shape.js";
import { meanAlike } from "./words.js";

const FEATURES_THEN: readonly Feature[] = [
  ...(["aes", "afp", "bf16", "crc32", "dit", "dotprod", "fcma", "fhm", "flagm", "flagm2", "fp16", "frintts"] as const),
  ...(["i8mm", "jscvt", "lrcpc", "lrcpc2", "lse", "pmull", "rdm", "rpres", "sha1", "sha256", "sha3"] as const),
  ...(["sha512", "sve"] as const),
];

/** The machine that a file of that version means for some words. It is `shape` itself if they cannot tell the two apart. */
export function firstVersionShape(words: readonly number[], shape: Shape): Shape {
  const then = { ...shape, without: FEATURE_NAMES.filter((name) => !FEATURES_THEN.includes(name)) };
  return meanAlike(words, architectureOf(then), architectureOf(shape)) ? shape : then;
}
