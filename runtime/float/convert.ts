/** Conversions between formats, to and from fixed point, and to integral values. */

import { ones } from "../bits.js";
import { AHP, DN, type Environment, FZ16, IOC, IXC, Rounding, raise } from "./environment.js";
import { DOUBLE, type Format, HALF } from "./format.js";
import { fromInteger, roundAt } from "./real.js";
import { round } from "./round.js";
import {
  defaultNaN,
  isNaNOperand,
  type Operand,
  propagateNaN,
  reportDenormals,
  unpack,
  unpackForInteger,
} from "./unpack.js";

/** Arm's FPConvert. FPCR.FZ16 does not apply to conversions, and FPCR.AHP applies to nothing else. */
export function convert(env: Environment, from: Format, to: Format, a: bigint, rounding: Rounding): bigint {
  const { fpcr } = env;
  env.fpcr &= ~FZ16;
  try {
    const x = unpack(env, from, a, from === HALF && (fpcr & AHP) !== 0);
    const alternative = to === HALF && (fpcr & AHP) !== 0;
    if (x.kind === "zero") return to.zero(x.negative);
    if (x.significand === 0n) return convertSpecial(env, from, to, x, alternative);
    const result = round(env, to, x, rounding, alternative);
    reportDenormals(env, from, x);
    return result;
  } finally {
    env.fpcr = fpcr;
  }
}

function convertSpecial(env: Environment, from: Format, to: Format, x: Operand, alternative: boolean): bigint {
  if (alternative || x.kind === "signalling") raise(env, IOC);
  if (alternative) return to.zero(x.negative) | (x.kind === "infinity" ? to.signBit - 1n : 0n);
  if (x.kind === "infinity") return to.infinity(x.negative);
  return env.fpcr & DN ? defaultNaN(env, to) : movePayload(from, to, x) | to.quietBit;
}

/** The same infinity or NaN in another format: as much of the top of the payload as fits. */
export function movePayload(from: Format, to: Format, x: Operand): bigint {
  return to.infinity(x.negative) | ((x.bits & from.fractionMask) << (to.fractionShift - from.fractionShift));
}

interface Integer {
  readonly value: bigint;
  readonly inexact: boolean;
}

function toInteger(x: Operand, fractionBits: number, rounding: Rounding): Integer {
  const { units, inexact } = roundAt(x, -fractionBits, rounding);
  return { value: x.negative ? -units : units, inexact };
}

/** A fixed-point format: an integer of `bits` bits, scaled by `2 ** -fractionBits`. */
export interface Fixed {
  readonly bits: number;
  readonly fractionBits: number;
  readonly signed: boolean;
}

/** Arm's FPToFixed. Out of range is invalid, and saturates; a NaN gives zero. */
export function toFixed(env: Environment, from: Format, to: Fixed, a: bigint, rounding: Rounding): bigint {
  const x = unpackForInteger(env, from, a);
  const highest = ones(to.signed ? to.bits - 1 : to.bits);
  const lowest = to.signed ? -highest - 1n : 0n;
  const { value, inexact } = toInteger(x, to.fractionBits, rounding);
  if (isNaNOperand(x) || x.kind === "infinity" || value < lowest || value > highest) {
    raise(env, IOC);
    return isNaNOperand(x) ? 0n : x.negative ? lowest : highest;
  }
  if (inexact) raise(env, IXC);
  return value;
}

/** Arm's FixedToFP, of `value * 2 ** -fractionBits`. */
export function fromFixed(env: Environment, to: Format, value: bigint, fractionBits: number): bigint {
  return value === 0n ? 0n : round(env, to, fromInteger(value, -fractionBits));
}

function integralValue(env: Environment, format: Format, x: Operand, value: bigint): bigint {
  return value === 0n ? format.zero(x.negative) : round(env, format, fromInteger(value), Rounding.Zero);
}

/** Arm's FPRoundInt. Only with `exact` does it report that the value changed. */
export function roundToIntegral(
  env: Environment,
  format: Format,
  a: bigint,
  rounding: Rounding,
  exact: boolean,
): bigint {
  const x = unpackForInteger(env, format, a);
  if (isNaNOperand(x) || x.kind === "infinity") return propagateNaN(env, format, x) ?? a;
  const { value, inexact } = toInteger(x, 0, rounding);
  if (inexact && exact) raise(env, IXC);
  return integralValue(env, format, x, value);
}

/** Arm's FPRoundIntN: an integral value that fits a signed integer of `bits` bits, or else the most negative one. */
export function roundToBounded(env: Environment, format: Format, a: bigint, rounding: Rounding, bits: number): bigint {
  const x = unpackForInteger(env, format, a);
  const { value, inexact } = toInteger(x, 0, rounding);
  if (isNaNOperand(x) || x.kind === "infinity" || value !== BigInt.asIntN(bits, value)) {
    raise(env, IOC);
    return format.powerOfTwo(true, bits - 1);
  }
  if (inexact) raise(env, IXC);
  return integralValue(env, format, x, value);
}

/** Arm's FPToFixedJS: JavaScript's ToInt32 in the low word. Bit 32 says that the integer is the very same value. */
export function toJavaScriptInteger(env: Environment, a: bigint): bigint {
  const x = unpackForInteger(env, DOUBLE, a);
  const { value, inexact } = toInteger(x, 0, Rounding.Zero);
  const outOfRange = isNaNOperand(x) || x.kind === "infinity" || value !== BigInt.asIntN(32, value);
  if (outOfRange) raise(env, IOC);
  else if (inexact) raise(env, IXC);
  const same = !outOfRange && !inexact && (x.kind !== "zero" || a === 0n);
  return BigInt.asUintN(32, value) | (same ? 1n << 32n : 0n);
}
