/** Singles as doubles, and back. Four of them take two vectors; two or one fill a vector by repeating. */

import { times } from "../../../../runtime/bits.js";
import { shuffle } from "../shuffle.js";
import { type Expr, wasm } from "../template.js";
import type { FastPath } from "./fast-path.js";
import type { Outcome } from "./rounding.js";

/** Four words of one or two vectors. */
export function pickWords(sources: readonly Expr[], words: readonly number[]): Expr {
  return shuffle(
    sources,
    times(16, (byte) => 4 * (words[byte >> 2] % (4 * sources.length)) + (byte & 3)),
  );
}

export function promoted(path: FastPath, singles: Expr): Expr[] {
  const doubles = path.lanesOf(64);
  if (!doubles.isVector) return [doubles.let(wasm`${singles} f64.promote_f32`)];
  const parts = path.node.type.lanes > 2 ? [singles, pickWords([singles], [2, 3, 2, 3])] : [singles];
  return parts.map((part) => doubles.let(wasm`${part} f64x2.promote_low_f32x4`));
}

export function demoted(path: FastPath, parts: readonly Expr[]): Expr {
  const singles = path.lanesOf(32);
  if (!singles.isVector) return singles.let(wasm`${parts[0]} f32.demote_f64`);
  const pairs = parts.map((part) => singles.let(wasm`${part} f32x4.demote_f64x2_zero`));
  return singles.let(pickWords(pairs, [0, 1, 4, 5]));
}

/** Conditions on doubles, as one on the singles. */
export function joined({ lanes }: FastPath, conditions: readonly Expr[]): Expr {
  if (!lanes.isVector) return conditions[0];
  return pickWords(
    conditions.map((condition) => lanes.condition(condition)),
    [0, 2, 4, 6],
  );
}

/** Doubles that are exact or rounded to odd, as singles. */
export function demotion(path: FastPath, parts: readonly Expr[]): Outcome {
  const doubles = path.lanesOf(64);
  const nearest = demoted(path, parts);
  const each = (test: (part: Expr, index: number) => Expr): Expr => joined(path, parts.map(test));
  return {
    nearest,
    compare() {
      const back = promoted(path, nearest);
      return (relation) => each((part, index) => doubles.compare(relation, back[index], part));
    },
    isExactZero: () => each((part) => doubles.isZero(part)),
    isHuge: () => each((part) => doubles.not(doubles.isBelow(part, 2 ** 128))),
  };
}
