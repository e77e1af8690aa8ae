/** Exact floating-point arithmetic on bit patterns, with Arm's NaN rules, flags and traps. */

import { AH, DZC, type Environment, raise, relaxedUnderAH } from "./environment.js";
import type { Format } from "./format.js";
import { fromInteger, product, quotient, type Real, squareRoot, sum } from "./real.js";
import { round, roundSum } from "./round.js";
import { invalid, type Operand, propagateNaN, reportDenormals, unpack } from "./unpack.js";

export function negate(env: Environment, format: Format, a: bigint): bigint {
  return env.fpcr & AH && format.isNaN(a) ? a : a ^ format.signBit;
}

export function absolute(env: Environment, format: Format, a: bigint): bigint {
  return env.fpcr & AH && format.isNaN(a) ? a : a & ~format.signBit;
}

export function add(env: Environment, format: Format, a: bigint, b: bigint): bigint {
  const x = unpack(env, format, a);
  const y = unpack(env, format, b);
  const nan = propagateNaN(env, format, x, y);
  if (nan !== undefined) return nan;
  const result = opposedInfinities(x, y) ? invalid(env, format) : addTerms(env, format, x, y);
  reportDenormals(env, format, x, y);
  return result;
}

export function subtract(env: Environment, format: Format, a: bigint, b: bigint): bigint {
  return add(env, format, a, format.isNaN(b) ? b : b ^ format.signBit);
}

/** A number that is not a NaN, of unlimited precision. */
type Term = Real & Pick<Operand, "kind">;

function opposedInfinities(x: Term, y: Term): boolean {
  return x.kind === "infinity" && y.kind === "infinity" && x.negative !== y.negative;
}

function addTerms(env: Environment, format: Format, x: Term, y: Term): bigint {
  if (x.kind === "infinity") return format.infinity(x.negative);
  if (y.kind === "infinity") return format.infinity(y.negative);
  if (x.kind === "zero" && y.kind === "zero" && x.negative === y.negative) return format.zero(x.negative);
  return roundSum(env, format, sum(x, y));
}

function infinityTimesZero(x: Term, y: Term): boolean {
  return (x.kind === "infinity" && y.kind === "zero") || (x.kind === "zero" && y.kind === "infinity");
}

function multiplyTerms(x: Term, y: Term): Term {
  const { negative, significand, exponent } = product(x, y);
  const kind = x.kind === "infinity" || y.kind === "infinity" ? "infinity" : significand === 0n ? "zero" : "normal";
  return { negative, significand, exponent, kind };
}

/** With `extended` this is FMULX, for which infinity times zero is two. */
export function multiply(env: Environment, format: Format, a: bigint, b: bigint, extended: boolean = false): bigint {
  const x = unpack(env, format, a);
  const y = unpack(env, format, b);
  const nan = propagateNaN(env, format, x, y);
  if (nan !== undefined) return nan;
  const exact = multiplyTerms(x, y);
  let result: bigint;
  if (infinityTimesZero(x, y)) result = extended ? format.powerOfTwo(exact.negative, 1) : invalid(env, format);
  else if (exact.kind === "infinity") result = format.infinity(exact.negative);
  else if (exact.kind === "zero") result = format.zero(exact.negative);
  else result = round(env, format, exact);
  reportDenormals(env, format, x, y);
  return result;
}

export function divide(env: Environment, format: Format, a: bigint, b: bigint): bigint {
  const x = unpack(env, format, a);
  const y = unpack(env, format, b);
  const nan = propagateNaN(env, format, x, y);
  if (nan !== undefined) return nan;
  const negative = x.negative !== y.negative;
  if (x.kind === y.kind && (x.kind === "zero" || x.kind === "infinity")) return invalid(env, format);
  if (y.kind === "zero") {
    if (x.kind !== "infinity") raise(env, DZC);
    return format.infinity(negative);
  }
  let result: bigint;
  if (x.kind === "infinity") result = format.infinity(negative);
  else if (x.kind === "zero" || y.kind === "infinity") result = format.zero(negative);
  else result = round(env, format, quotient(x, y));
  reportDenormals(env, format, x, y);
  return result;
}

export function sqrt(env: Environment, format: Format, a: bigint): bigint {
  const x = unpack(env, format, a);
  const nan = propagateNaN(env, format, x);
  if (nan !== undefined) return nan;
  if (x.kind === "zero") return format.zero(x.negative);
  if (x.negative) return invalid(env, format);
  if (x.kind === "infinity") return a;
  const result = round(env, format, squareRoot(x));
  reportDenormals(env, format, x);
  return result;
}

/** Further than this, any number of any format has overflowed, or is far below the smallest denormal. */
const MAX_SCALE = 4096;

/** Arm's FPScale: `a * 2 ** power`. */
export function scale(env: Environment, format: Format, a: bigint, power: bigint): bigint {
  const x = unpack(env, format, a);
  if (x.kind === "zero") return format.zero(x.negative);
  if (x.significand === 0n) return propagateNaN(env, format, x) ?? a;
  const exponent = x.exponent + Math.max(-MAX_SCALE, Math.min(Number(power), MAX_SCALE));
  const result = round(env, format, { ...x, exponent });
  reportDenormals(env, format, x);
  return result;
}

/** `addend + a * b`, rounded once. */
export function multiplyAdd(env: Environment, format: Format, addend: bigint, a: bigint, b: bigint): bigint {
  const z = unpack(env, format, addend);
  const x = unpack(env, format, a);
  const y = unpack(env, format, b);
  const alternate = (env.fpcr & AH) !== 0;
  if (!alternate && z.kind === "quiet" && infinityTimesZero(x, y)) return invalid(env, format);
  const nan = alternate ? propagateNaN(env, format, x, y, z) : propagateNaN(env, format, z, x, y);
  if (nan !== undefined) return nan;
  const exact = multiplyTerms(x, y);
  if (infinityTimesZero(x, y) || opposedInfinities(z, exact)) return invalid(env, format);
  const result = addTerms(env, format, z, exact);
  reportDenormals(env, format, z, x, y);
  return result;
}

/** FRECPS, `2 - a * b`. */
export function reciprocalStep(env: Environment, format: Format, a: bigint, b: bigint): bigint {
  return newtonStep(relaxedUnderAH(env), format, a, b, 2n, 0);
}

/** FRSQRTS, `(3 - a * b) / 2`. */
export function reciprocalSqrtStep(env: Environment, format: Format, a: bigint, b: bigint): bigint {
  return newtonStep(relaxedUnderAH(env), format, a, b, 3n, -1);
}

/** `(constant - a * b) * 2 ** scale`, rounded once, where infinity times zero is zero. */
function newtonStep(env: Environment, format: Format, a: bigint, b: bigint, constant: bigint, scale: number): bigint {
  const x = unpack(env, format, negate(env, format, a));
  const y = unpack(env, format, b);
  const nan = propagateNaN(env, format, x, y);
  if (nan !== undefined) return nan;
  const exact = multiplyTerms(x, y);
  if (exact.kind === "infinity" && !infinityTimesZero(x, y)) return format.infinity(exact.negative);
  return roundSum(env, format, sum(fromInteger(constant, scale), { ...exact, exponent: exact.exponent + scale }));
}
