/** From a result that the host has rounded to nearest, to the one that FPCR asks for, with its flags. */

import { AH, AHP, IXC, OFC, Rounding, UFC, UFE } from "../../../../runtime/float/environment.js";
import { formatOf } from "../../../../runtime/float/format.js";
import { type Expr, wasm } from "../template.js";
import type { FastPath } from "./fast-path.js";
import { EXTRA_BITS, LARGEST_HALF, SMALLEST_NORMAL_HALF } from "./halves.js";
import type { Comparison, Lanes } from "./lanes.js";

const INFINITY = Number.POSITIVE_INFINITY;

export interface Outcome {
  /** Something that is free to repeat. */
  readonly nearest: Expr;
  /** It may find more cases for the slow path. */
  readonly compare: () => Comparison;
  /** Whether a result of zero is exact. Undefined where every tiny result is, as for a sum. */
  readonly isExactZero?: () => Expr;
  /** The two terms of a sum, whose signs decide that of a zero. */
  readonly terms?: readonly [Expr, Expr];
  /** In which modes a single can be rounded again, to a half, with no harm. */
  readonly roundsTwice?: "always" | "to nearest";
  /** Whether a step on the way can overflow where the result does not. */
  readonly mayOverflowEarly?: boolean;
  /** Whether the exact result is beyond the largest exponent. Where this is known, `compare` is right for any size. */
  readonly isHuge?: () => Expr;
}

export function sumOf(lanes: Lanes, a: Expr, b: Expr, nearest: Expr = lanes.let(lanes.shape`${a} ${b} .add`)): Outcome {
  return { nearest, compare: () => lanes.compareSum(a, b, nearest), terms: [a, b] };
}

/** Steps each lane of a vector to its neighbour, where that is what a mode other than to nearest gives. */
export function directed(lanes: Lanes, rounding: Rounding, nearest: Expr, comparison: Comparison): Expr {
  const { integers } = lanes;
  const isNegative = lanes.isNegative(nearest);
  const one = lanes.pattern(1);
  if (rounding === Rounding.Up)
    return lanes.let(integers`${nearest} ${isNegative} ${one} .or ${comparison("lt")} .and .add`);
  if (rounding === Rounding.Down)
    return lanes.let(integers`${nearest} ${isNegative} ${one} .or ${comparison("gt")} .and .sub`);
  const [isLow, isHigh] = [lanes.condition(comparison("lt")), lanes.condition(comparison("gt"))];
  const truncated = integers`${nearest} ${lanes.select(isNegative, isLow, isHigh)} .add`;
  return lanes.let(
    rounding === Rounding.Zero ? truncated : integers`${truncated} ${isLow} ${isHigh} .or ${one} .and .or`,
  );
}

/** A vector rounded to odd, which keeps all that any later rounding to fewer bits needs. */
export function sticky(lanes: Lanes, { nearest, compare }: Outcome): Expr {
  return directed(lanes, Rounding.Odd, nearest, compare());
}

/** When rounding down, terms that cancel give a negative zero. */
export function withSignedZero(lanes: Lanes, rounding: Rounding, { nearest, terms }: Outcome, result: Expr): Expr {
  if (rounding !== Rounding.Down || terms === undefined) return result;
  return lanes.let(lanes.shape`${result} ${lanes.sign(lanes.or(...terms))} ${lanes.isZero(nearest)} .and .or`);
}

/** Where directed rounding goes away from zero. */
export function roundsOutwards({ lanes, rounding }: FastPath, value: Expr): Expr {
  if (rounding === Rounding.Up) return lanes.not(lanes.isNegative(value));
  return rounding === Rounding.Down ? lanes.isNegative(value) : lanes.constant(0);
}

/** Arm's treatment of the lanes of `value` that have overflowed. */
export function withOverflow(path: FastPath, overflows: Expr, value: Expr): Expr {
  const { lanes } = path;
  path.raiseIf(OFC | IXC, overflows);
  const limit = path.roundsToNearest
    ? lanes.constant(INFINITY)
    : lanes.select(
        roundsOutwards(path, value),
        lanes.constant(INFINITY),
        lanes.constant(formatOf(path.node.type.bits).largest),
      );
  return lanes.select(overflows, lanes.shape`${limit} ${lanes.sign(value)} .or`, value);
}

/** Arm's FPRound to halves, of singles that are exact or rounded to odd. */
function toHalves(path: FastPath, value: Expr): Expr {
  const { lanes, fpcr } = path;
  const { shape, integers } = lanes;
  const magnitude = lanes.let(integers`${shape`${value} .abs`} ${lanes.constant(2 ** 17)} .min_s`);
  const power = lanes.let(
    integers`${magnitude} ${lanes.constant(INFINITY)} .and ${lanes.constant(SMALLEST_NORMAL_HALF)} .max_s`,
  );
  // A sum with this has its last place where the half does, so the host rounds there.
  const large = lanes.let(integers`${power} ${lanes.pattern(EXTRA_BITS << 23)} .add`);
  let sum = lanes.let(shape`${magnitude} ${large} .add`);
  if (!path.roundsToNearest) {
    const nearest = lanes.let(shape`${sum} ${large} .sub`);
    const [isLow, isHigh] = [shape`${nearest} ${magnitude} .lt`, shape`${nearest} ${magnitude} .gt`];
    sum = integers`${sum} ${isHigh} .add`;
    if (path.rounding !== Rounding.Zero)
      sum = integers`${sum} ${isLow} ${isHigh} .or ${roundsOutwards(path, value)} .and .sub`;
  }
  const size = lanes.let(shape`${sum} ${large} .sub`);
  let result = lanes.let(shape`${size} ${lanes.sign(value)} .or`);
  let isInexact = shape`${size} ${magnitude} .ne`;

  const overflows = shape`${size} ${lanes.constant(fpcr & AHP ? 2 * LARGEST_HALF : LARGEST_HALF)} .gt`;
  if (path.isThorough && !(fpcr & AHP)) result = withOverflow(path, lanes.condition(overflows), result);
  else path.slowIf(overflows);

  const isSmall = lanes.condition(shape`${magnitude} ${lanes.constant(SMALLEST_NORMAL_HALF)} .lt`);
  // FPCR.AH judges tininess after rounding, which matters only within a last place of the normal numbers.
  if (fpcr & AH) path.slowIf(lanes.and(isSmall, shape`${magnitude} ${lanes.constant(2 ** -14 - 2 ** -25)} .gt`));
  if (path.flushes) {
    path.raiseIf(fpcr & AH ? UFC | IXC : UFC, lanes.and(isSmall, lanes.isNonZero(magnitude)));
    result = lanes.zeroed(isSmall, result);
    isInexact = lanes.andNot(isInexact, isSmall);
  } else {
    path.raiseIf(UFC, lanes.and(isSmall, fpcr & UFE ? lanes.isNonZero(magnitude) : isInexact));
  }
  path.inexactIf(() => isInexact);
  return result;
}

/** Sends a result that is not finite, or that may have been tiny before it was rounded, to the slow path. */
function screen(path: FastPath, { nearest, isExactZero }: Outcome): void {
  const { lanes, code, context, roundsToNearest } = path;
  const mindsTiny = isExactZero !== undefined || path.flushes || (path.fpcr & UFE) !== 0;
  if (!mindsTiny && roundsToNearest && context.isCheckedLater(path.node)) return;
  const limit = roundsToNearest ? INFINITY : lanes.format.largest;
  const unusual = lanes.condition(lanes.isOutside(nearest, mindsTiny ? 2 * lanes.smallestNormal : 0, limit));
  const unlessZero = (among: Expr): void =>
    path.slowIf(lanes.andNot(among, lanes.and(lanes.isZero(nearest), isExactZero?.() ?? among)));
  if (!mindsTiny) code.add(wasm`${lanes.anyInMask(unusual)} unlikely br_if ${path.attempt.slow()}`);
  // Data with special values has zeros too, and a branch on those would often be mispredicted.
  else if (context.options.inlinedSlowPaths.float) unlessZero(unusual);
  // V8 branches straight on a comparison only if nothing else uses it.
  else code.rarely(lanes.anyInMask(unusual), () => unlessZero(lanes.isVector ? unusual : 1));
}

/** Rounds a result that is neither tiny nor near overflow. */
export function roundedInRange(path: FastPath, outcome: Outcome): Expr {
  const { lanes, rounding } = path;
  if (path.givesHalves) return rounded(path, outcome);
  if (path.roundsToNearest && !path.reportsInexact) return outcome.nearest;
  const comparison = outcome.compare();
  path.inexactIf(() => comparison("ne"));
  if (path.roundsToNearest) return outcome.nearest;
  return withSignedZero(lanes, rounding, outcome, directed(lanes, rounding, outcome.nearest, comparison));
}

/** Rounds a result of any size, from finite operands. */
function roundedThoroughly(path: FastPath, outcome: Outcome): Expr {
  const { lanes, rounding, roundsToNearest } = path;
  const { nearest, isExactZero, isHuge, terms } = outcome;
  const comparison = !roundsToNearest || path.reportsInexact ? outcome.compare() : undefined;
  let result = nearest;
  if (!roundsToNearest && comparison)
    result = withSignedZero(lanes, rounding, outcome, directed(lanes, rounding, nearest, comparison));

  if (roundsToNearest && !outcome.mayOverflowEarly) path.raiseIf(OFC | IXC, lanes.isInfinite(nearest));
  else if (isHuge) path.raiseIf(OFC | IXC, lanes.or(lanes.isInfinite(result), isHuge()));
  else path.slowIf(lanes.not(lanes.isBelow(nearest, lanes.format.largest)));

  const isZero = lanes.condition(lanes.isZero(nearest));
  const isTiny = lanes.condition(
    lanes.andNot(lanes.isBelow(nearest, lanes.smallestNormal), lanes.and(isZero, isExactZero?.() ?? isZero)),
  );
  const mayBeTiny = lanes.shape`${nearest} .abs ${lanes.constant(lanes.smallestNormal)} .eq`;
  if (path.flushes) {
    if (isExactZero) path.slowIf(mayBeTiny);
    // Small terms may have cancelled exactly.
    if (isExactZero && terms) path.slowIf(lanes.and(isTiny, isZero, lanes.isNonZero(terms[1])));
    path.raiseIf(path.fpcr & AH ? UFC | IXC : UFC, isTiny);
    if (comparison) path.inexactIf(() => lanes.andNot(comparison("ne"), isTiny));
    return lanes.zeroed(isTiny, result);
  }
  if (isExactZero) {
    // The host's denormal is right, and Underflow is sticky, so the slow path is needed only to raise it the first time.
    const isSmall = lanes.condition(lanes.or(isTiny, mayBeTiny));
    path.untilRaised(UFC, isSmall, () =>
      path.slowIf(isHuge ? lanes.and(isSmall, (comparison ?? outcome.compare())("ne")) : isSmall),
    );
  }
  if (comparison) path.inexactIf(() => comparison("ne"));
  return result;
}

/** Arm's FPRound. */
export function rounded(path: FastPath, outcome: Outcome): Expr {
  const { lanes } = path;
  if (path.givesHalves) {
    const { nearest, roundsTwice } = outcome;
    const suffices = roundsTwice === "always" || (roundsTwice && path.roundsToNearest && !path.reportsInexact);
    return withSignedZero(lanes, path.rounding, outcome, toHalves(path, suffices ? nearest : sticky(lanes, outcome)));
  }
  if (path.isThorough) return roundedThoroughly(path, outcome);
  screen(path, outcome);
  return roundedInRange(path, outcome);
}
