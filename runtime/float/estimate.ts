/** The reciprocal and reciprocal square root estimates, FRECPX and FLOGB. */

import { bitLength } from "../bits.js";
import { AH, DZC, type Environment, IOC, raise, relaxedUnderAH, roundingMode, UFC } from "./environment.js";
import { type Format, SINGLE } from "./format.js";
import { magnitude } from "./real.js";
import { overflow } from "./round.js";
import { invalid, type Operand, propagateNaN, reportDenormals, unpack } from "./unpack.js";

/** How many fraction bits an estimate has: 8, or 12 for a single under FPCR.AH with FEAT_RPRES. */
function precision(env: Environment, format: Format, rpres: boolean): number {
  return rpres && format === SINGLE && env.fpcr & AH ? 12 : 8;
}

/** The top `count` bits of a significand, leading one included. */
function leadingBits(x: Operand, count: number): number {
  return Number(x.significand >> BigInt(bitLength(x.significand) - count));
}

/** Arm's RecipEstimate: from a 9-bit (or 12-bit) value in [0.5, 1), its reciprocal with `bits` fraction bits. */
export function reciprocalTable(scaled: number, bits: number): number {
  return Math.round(2 ** (bits === 8 ? 18 : 25) / (2 * scaled + 1));
}

/** Arm's RecipSqrtEstimate: from a 9-bit (or 12-bit) value in [0.25, 1), with `bits` fraction bits. */
export function reciprocalSqrtTable(scaled: number, bits: number): number {
  const half = bits === 8 ? 256 : 2048;
  const midpoint = scaled < half ? scaled + 0.5 : (scaled & ~1) + 1;
  return Math.round(2 ** bits / Math.sqrt(midpoint / (2 * half)));
}

/** Packs `estimate * 2 ** (exponent - bits)`, where the estimate is in [1, 2). A denormal is cut short, not rounded. */
function pack(format: Format, negative: boolean, estimate: number, bits: number, exponent: number): bigint {
  const shortfall = Math.max(format.minExponent - exponent, 0);
  const units = BigInt(estimate) << BigInt(format.fractionBits - bits - shortfall);
  return format.zero(negative) | ((BigInt(exponent + shortfall - format.minExponent) << format.fractionShift) + units);
}

export function reciprocalEstimate(outer: Environment, format: Format, a: bigint, rpres: boolean): bigint {
  const env = relaxedUnderAH(outer);
  const x = unpack(env, format, a);
  const nan = propagateNaN(env, format, x);
  if (nan !== undefined) return nan;
  if (x.kind === "infinity") return format.zero(x.negative);
  if (x.kind === "zero") return divideByZero(env, format, x);
  const exponent = -magnitude(x) - 1;
  if (exponent > format.bias) return overflow(env, format, x.negative, roundingMode(env.fpcr));
  if (exponent < format.minExponent && env.fpcr & format.flushControl) {
    env.fpsr |= UFC;
    return format.zero(x.negative);
  }
  const bits = precision(env, format, rpres);
  return pack(format, x.negative, reciprocalTable(leadingBits(x, bits === 8 ? 9 : 12), bits), bits, exponent);
}

export function reciprocalSqrtEstimate(outer: Environment, format: Format, a: bigint, rpres: boolean): bigint {
  const env = relaxedUnderAH(outer);
  const x = unpack(env, format, a);
  const nan = propagateNaN(env, format, x);
  if (nan !== undefined) return nan;
  if (x.kind === "zero") return divideByZero(env, format, x);
  if (x.negative) return invalid(env, format);
  if (x.kind === "infinity") return 0n;
  const leading = magnitude(x);
  const bits = precision(env, format, rpres);
  // Scaling by a power of four leaves a value in [0.5, 1) or in [0.25, 0.5), by the exponent's parity.
  const scaled = leadingBits(x, (bits === 8 ? 8 : 11) + (leading & 1));
  return pack(format, false, reciprocalSqrtTable(scaled, bits), bits, -(leading >> 1) - 1);
}

function divideByZero(env: Environment, format: Format, x: Operand): bigint {
  raise(env, DZC);
  return format.infinity(x.negative);
}

/** FRECPX: the sign, the inverted exponent field, and no fraction. */
export function reciprocalExponent(outer: Environment, format: Format, a: bigint): bigint {
  const env = relaxedUnderAH(outer);
  const x = unpack(env, format, a);
  const inverted = format.specialExponent - Math.max(format.exponentField(a), 1);
  return propagateNaN(env, format, x) ?? format.powerOfTwo(x.negative, inverted - format.bias);
}

/** Arm's FPLogB. An infinity gives the most positive integer, and a zero or a NaN the most negative. */
export function logarithm(env: Environment, format: Format, a: bigint): bigint {
  const x = unpack(env, format, a);
  if (x.kind === "infinity") return format.signBit - 1n;
  if (x.significand === 0n) {
    raise(env, IOC);
    return format.signBit;
  }
  reportDenormals(env, format, x);
  return BigInt(magnitude(x));
}

/** URECPE, on a 32-bit fraction. */
export function unsignedReciprocalEstimate(a: bigint): bigint {
  return a < 1n << 31n ? 0xffffffffn : BigInt(reciprocalTable(Number(a >> 23n), 8)) << 23n;
}

/** URSQRTE, on a 32-bit fraction. */
export function unsignedReciprocalSqrtEstimate(a: bigint): bigint {
  return a < 1n << 30n ? 0xffffffffn : BigInt(reciprocalSqrtTable(Number(a >> 23n), 8)) << 23n;
}
