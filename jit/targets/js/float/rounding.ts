/** From a double near the exact result to the result, in any format and any of FPCR's rounding modes. */

import { Rounding } from "../../../../runtime/float/environment.js";
import { type Format, formatOf } from "../../../../runtime/float/format.js";
import type { Bytes } from "../bytes.js";
import type { Code } from "../code.js";
import { type Expr, js } from "../template.js";
import { isInexactSum, leadingBits, SAFE_PRODUCT, sumExcess } from "./exact.js";
import type { FastPath } from "./fast-path.js";

/** What a lowering says of the exact result of its operation. */
export interface Outcome {
  /** The exact result, rounded to the nearest value of the format. */
  readonly nearest: Expr;
  /** A number with the sign of `nearest` minus the exact result. Asked for only if it matters. */
  readonly excess?: () => Expr;
  /** Holds if the exact result is not zero. Undefined if a tiny result is always exact, as a sum is. */
  readonly nonZero?: Expr;
  /** For a sum: its terms, which decide the sign of a zero. */
  readonly terms?: readonly [Expr, Expr];
  /** The operands, where an infinite one makes the result infinite and exact. */
  readonly infinities?: readonly Expr[];
  /** It is zero or well within the normal range, whatever the operands. */
  readonly inRange?: boolean;
}

/** The nearest value of a format. Below its normal range the result keeps too many bits, and above, it is not infinite. */
export function toNearest(code: Code, format: Format, value: Expr): Expr {
  if (format.bits === 64) return code.let(value);
  if (format.bits === 32) return code.let(js`fround(${value})`);
  // Adding a number whose last place is the format's makes the hardware round there.
  const x = code.let(value);
  const shifter = code.let(js`fround(${x}) * ${2 ** (52 - format.fractionBits)}`);
  return code.let(js`${x} && ${x} + ${shifter} - ${shifter}`);
}

/**
 * `a + b` in a narrow format, for any two doubles. Rounding twice goes wrong only if the first rounding moves the sum
 * onto a tie of the second: a value with just one bit more than the format has.
 */
export function narrowSum(path: FastPath, a: Expr, b: Expr): Outcome {
  const { code } = path;
  const format = formatOf(path.bits);
  const sum = code.let(js`${a} + ${b}`);
  const nearest = toNearest(code, format, sum);
  const moved = code.let(js`${nearest} - ${sum}`);
  path.slowIf(
    js`${leadingBits(code, sum, format.fractionBits + 2)} === ${sum} && ${moved} && ${isInexactSum(code, a, b, sum)}`,
  );
  return { nearest, excess: () => js`${moved} + ${sumExcess(code, a, b, sum)}`, nonZero: sum, terms: [a, b] };
}

function needsExcess(path: FastPath): boolean {
  return path.reportsInexact || path.rounding !== Rounding.TiesEven;
}

/** Applies the rounding mode, notes Inexact, and leaves overflow, underflow and NaNs to the slow path. */
export function round(path: FastPath, format: Format, outcome: Outcome): { value: Expr; mayBeDenormal: boolean } {
  const { code, rounding } = path;
  const { nearest, terms, infinities } = outcome;
  if (outcome.inRange && !needsExcess(path)) return { value: nearest, mayBeDenormal: false };
  const magnitude = code.let(js`abs(${nearest})`);
  const largest = (2 - 2 ** -format.fractionBits) * 2 ** format.bias;
  const nonZero = outcome.nonZero ?? (path.mindsDenormals(format.bits) ? nearest : undefined);
  // The smallest normal number may itself be a tiny result that was rounded up.
  if (nonZero !== undefined) path.slowIf(js`${magnitude} <= ${2 ** format.minExponent} && ${nonZero}`);
  const mayBeDenormal = nonZero === undefined;

  if (outcome.excess === undefined || !needsExcess(path)) {
    const outOfRange = js`!(${magnitude} <= ${largest})`;
    if (path.inlinesSlowPath && infinities !== undefined) {
      const given = infinities.map((operand): Expr => js`abs(${operand})`).reduce((a, b) => js`max(${a}, ${b})`);
      path.slowIf(js`${outOfRange} && ${magnitude} !== ${given}`);
    } else if (!path.isCheckedLater) {
      path.slowIf(outOfRange);
    }
    return { value: rounding === Rounding.Down && terms ? signZeroDown(nearest, terms) : nearest, mayBeDenormal };
  }

  const excess = code.let(outcome.excess());
  // The largest number is left out, since the next step would overflow. Finding the excess may overflow too.
  path.slowIf(js`!(${magnitude} < ${largest}) || ${excess} - ${excess} !== 0`);
  path.inexactIf(js`${excess} !== 0`);
  if (rounding === Rounding.TiesEven) return { value: nearest, mayBeDenormal };

  // A little over half a unit in the last place rounds to the neighbour, on either side of a power of two.
  const unit = 2 ** -(format.fractionBits + 1);
  if (format.bits === 64) path.slowIf(js`${magnitude} < ${SAFE_PRODUCT} && ${excess}`);
  const direction =
    rounding === Rounding.Up
      ? js`${excess} < 0 ? ${magnitude} : 0`
      : rounding === Rounding.Down
        ? js`${excess} > 0 ? -${magnitude} : 0`
        : js`${excess} && ${excess} > 0 === ${nearest} > 0 ? -${nearest} : 0`;
  const stepped = toNearest(code, format, js`${nearest} + ${direction} * ${unit * (1 + 2 * unit)}`);
  const value = code.let(js`${nearest} && ${stepped}`);
  return { value: rounding === Rounding.Down && terms ? signZeroDown(value, terms) : value, mayBeDenormal };
}

/** Rounding down, terms that cancel give a negative zero. */
function signZeroDown(value: Expr, [a, b]: readonly [Expr, Expr]): Expr {
  return js`${value} || -(-${a} - ${b})`;
}

/** Ends a lowering whose result has the format of its node. */
export function rounded(path: FastPath, outcome: Outcome): Bytes {
  const { value, mayBeDenormal } = round(path, formatOf(path.bits), outcome);
  return path.number(value, mayBeDenormal);
}
