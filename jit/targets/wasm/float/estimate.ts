/**
 * The estimates, FRECPX and FLOGB. Arm's tables hold the function of the middle of each interval, rounded to a few bits, so
 * whole vectors are estimated by dividing, with no look-up.
 */

import { AH, DZC, IOC } from "../../../../runtime/float/environment.js";
import { formatOf } from "../../../../runtime/float/format.js";
import type { Lowerings } from "../context.js";
import type { Expr } from "../template.js";
import { fast } from "./attempts.js";
import { demoted, promoted } from "./doubles.js";
import type { FastPath, Traits } from "./fast-path.js";
import type { Lanes } from "./lanes.js";
import { correctingNaNs, propagatingNaNs } from "./nans.js";
import { withOverflow } from "./rounding.js";

const ESTIMATE: Traits = { inVectors: "always" };
const INFINITY = Number.POSITIVE_INFINITY;

/** What a denormal is scaled by to be normal, as a power of two. */
const HEADROOM = 64;

/** A vector with only the first `bits` bits of each fraction. */
function cut(lanes: Lanes, value: Expr, bits: number): Expr {
  return lanes.shape`${value} ${lanes.pattern(-1n << BigInt(lanes.format.fractionBits - bits))} .and`;
}

/** Half the last place of such a vector, as bits. */
function halfPlace(lanes: Lanes, bits: number): Expr {
  return lanes.pattern(1n << BigInt(lanes.format.fractionBits - bits - 1));
}

/** The estimate of `1 / x`, or of `1 / sqrt(x)`. It is an infinity for a zero, and may be anything for what is not finite. */
function estimate(path: FastPath, x: Expr, takesRoot: boolean): Expr {
  const { lanes, node } = path;
  const { shape } = lanes;
  const isPrecise = node.imm === 1 && node.type.bits === 32 && (path.fpcr & AH) !== 0;
  const [bitsIn, bitsOut] = [(isPrecise ? 11 : 8) - Number(takesRoot), isPrecise ? 12 : 8];
  const isZero = lanes.condition(lanes.isZero(x));
  path.raiseIf(DZC, isZero);
  const isSmall = lanes.isBelow(x, lanes.smallestNormal);
  const scaled = (value: Expr, power: number): Expr =>
    path.isThorough && !path.givesHalves
      ? lanes.let(shape`${value} ${lanes.select(isSmall, lanes.constant(2 ** power), lanes.constant(1))} .mul`)
      : value;
  const middle = lanes.let(
    shape`${cut(lanes, scaled(x, HEADROOM), bitsIn)} ${halfPlace(lanes, bitsIn)} ${isZero} .andnot .or`,
  );
  const invert = (own: Lanes, value: Expr): Expr => {
    const inverse = own.shape`${own.constant(1)} ${takesRoot ? own.shape`${value} .sqrt` : value} .div`;
    return own.let(cut(own, own.integers`${inverse} ${halfPlace(own, bitsOut)} .add`, bitsOut));
  };
  // Singles come close enough to round to eight bits, but not to twelve.
  const result = isPrecise
    ? demoted(
        path,
        promoted(path, middle).map((part) => invert(path.lanesOf(64), part)),
      )
    : invert(lanes, middle);
  return scaled(result, takesRoot ? HEADROOM / 2 : HEADROOM);
}

/** A result, but with zeros for infinities, and with Arm's NaNs. */
function withSpecials(path: FastPath, x: Expr, isInvalid: Expr, result: Expr): Expr {
  const { lanes } = path;
  // A mask is a NaN.
  const numbers = lanes.select(lanes.isFinite(x), result, lanes.sign(x));
  return correctingNaNs(path, [x], lanes.let(lanes.or(numbers, lanes.isNaN(x), isInvalid)));
}

const reciprocal = fast((path) => {
  const { lanes } = path;
  const { bias } = formatOf(path.node.type.bits);
  const x = path.operand(0);
  const overflowsBelow = 2 ** (-bias - 1);
  // From here up the result is a denormal, which only a half has room for as a normal single.
  const limit = path.givesHalves && !path.flushes ? INFINITY : 2 ** (bias - 1);
  if (!path.isThorough) {
    const lowest = Math.max(overflowsBelow, lanes.smallestNormal);
    path.slowIf(lanes.and(lanes.isOutside(x, lowest, limit), lanes.isNonZero(x)));
    return estimate(path, x, false);
  }
  if (limit !== INFINITY) path.slowIf(lanes.andNot(lanes.isFinite(x), lanes.isBelow(x, limit)));
  const overflows = lanes.condition(lanes.isDenormal(x, overflowsBelow));
  return withSpecials(path, x, lanes.constant(0), withOverflow(path, overflows, estimate(path, x, false)));
}, ESTIMATE);

const reciprocalRoot = fast((path) => {
  const { lanes } = path;
  const x = path.operand(0);
  const isNegative = lanes.shape`${x} ${lanes.constant(0)} .lt`;
  if (path.isThorough) return withSpecials(path, x, isNegative, estimate(path, x, true));
  path.slowIf(lanes.or(isNegative, lanes.and(lanes.isOutside(x, lanes.smallestNormal, INFINITY), lanes.isNonZero(x))));
  return estimate(path, x, true);
}, ESTIMATE);

/** A half's exponent is inverted by inverting that of its single. */
const reciprocalExponent = fast((path) => {
  const { lanes } = path;
  const { shape } = lanes;
  const [x] = path.ordered(1);
  const field = lanes.constant(INFINITY);
  const power = shape`${x} ${field} .and ${lanes.constant(2 ** formatOf(path.node.type.bits).minExponent)} .pmax`;
  return propagatingNaNs(path, [x], shape`${power} ${field} .xor ${lanes.sign(x)} .or`);
}, ESTIMATE);

const logarithm = fast((path) => {
  const { lanes } = path;
  const { shape, integers, format } = lanes;
  const x = path.operand(0);
  const exponentOf = (value: Expr, scale: number): Expr =>
    integers`${shape`${value} .abs`} ${format.fractionBits} .shr_u ${lanes.pattern(format.bias + scale)} .sub`;
  const { signBit } = formatOf(path.node.type.bits);
  const trimmed = (value: Expr): Expr => (path.givesHalves ? shape`${value} ${lanes.pattern(0xffff)} .and` : value);
  if (!path.isThorough) {
    path.slowIf(lanes.isOutside(x, lanes.smallestNormal, INFINITY));
    return trimmed(exponentOf(x, 0));
  }
  const isInvalid = lanes.condition(lanes.or(lanes.isZero(x), lanes.isNaN(x)));
  path.raiseIf(IOC, isInvalid);
  path.reportDenormals(isInvalid);
  // Under the exponent of one, the fraction of a denormal is normalised by taking that one away.
  const one = lanes.constant(1);
  const ofDenormal = exponentOf(shape`${x} .abs ${one} .or ${one} .sub`, -format.minExponent);
  const ofNumber = lanes.select(lanes.isBelow(x, lanes.smallestNormal), ofDenormal, exponentOf(x, 0));
  const ofValid = lanes.select(lanes.isFinite(x), trimmed(ofNumber), lanes.pattern(signBit - 1n));
  return lanes.select(isInvalid, lanes.pattern(signBit), ofValid);
}, ESTIMATE);

export const ESTIMATES: Lowerings = {
  frecpe: reciprocal,
  frsqrte: reciprocalRoot,
  frecpx: reciprocalExponent,
  flogb: logarithm,
};
