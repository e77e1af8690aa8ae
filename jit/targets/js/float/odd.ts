/** Rounding to odd, and BFDOT, which does so at each step. */

import { SINGLE } from "../../../../runtime/float/format.js";
import { type Bytes, intBytes, readInt } from "../bytes.js";
import type { Code } from "../code.js";
import type { Lowering } from "../lane.js";
import { numberBytes, readFloat } from "../numbers.js";
import { type Expr, js } from "../template.js";
import { sumExcess } from "./exact.js";
import { fast } from "./fast-path.js";

/** The bits of a single rounded to odd, from the nearest one and a number with the sign of that less the exact result. */
export function oddBits(code: Code, nearest: Expr, excess: Expr): Expr {
  const bits = readInt(code, numberBytes(code, 4, nearest, false), "any");
  return code.let(js`${bits} - (${excess} * ${nearest} > 0 | 0) | ${excess} !== 0`);
}

/** A product is exact. Whatever else than the addend would be flushed, and whatever is not finite, is left to the slow path. */
export const bfloatDot: Lowering = fast((path) => {
  const { code } = path;
  const inRange = (value: Expr): Expr => {
    const size = code.let(js`abs(${value})`);
    path.slowIf(js`!(${size} < ${SINGLE.largest}) || ${size} < ${SINGLE.smallestNormal} && ${size}`);
    return value;
  };
  const single = (bytes: Bytes): Expr => readFloat(code, bytes).value;
  const fromBits = (bits: Expr): Expr => single(intBytes(code, 4, "any", () => bits));
  const [low, high] = [0, 2].map((offset) => {
    const [a, b] = [1, 2].map((index) =>
      inRange(fromBits(code.let(js`${readInt(code, path.bytes(index).slice(offset, offset + 2), "any")} << 16`))),
    );
    return inRange(code.let(js`${a} * ${b}`));
  });
  const add = (a: Expr, b: Expr): Expr => {
    const sum = code.let(js`${a} + ${b}`);
    const nearest = inRange(code.let(js`fround(${sum})`));
    return oddBits(code, nearest, code.let(js`${nearest} - ${sum} + ${sumExcess(code, a, b, sum)}`));
  };
  const addend = code.let(single(path.bytes(0)));
  const flushed = code.let(js`${addend} * (abs(${addend}) >= ${SINGLE.smallestNormal} | 0)`);
  return path.words(add(flushed, fromBits(add(low, high))));
});
