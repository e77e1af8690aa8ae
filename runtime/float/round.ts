import { big } from "../bits.js";
import { AH, type Environment, IOC, IXC, OFC, Rounding, raise, roundingMode, UFC, UFE } from "./environment.js";
import type { Format } from "./format.js";
import { magnitude, type Real, roundAt } from "./real.js";
import { Sighting, sightings } from "./sightings.js";

/**
 * Arm's FPRound: the bits of a non-zero number in `format`. With `alternative`, the result is a half without
 * infinities, as conversions make under FPCR.AHP.
 */
export function round(
  env: Environment,
  format: Format,
  x: Real,
  rounding: Rounding = roundingMode(env.fpcr),
  alternative: boolean = false,
): bigint {
  const leading = magnitude(x);
  const exponent = Math.max(leading, format.minExponent);
  const { units, inexact } = roundAt(x, exponent - format.fractionBits, rounding);

  if (leading < format.minExponent && isTiny(env, format, x, leading, rounding)) {
    sightings.seen |= Sighting.Denormal;
    if (env.fpcr & format.flushControl) {
      env.fpsr |= UFC; // Flushing never traps as an underflow.
      if (env.fpcr & AH) raise(env, IXC);
      return format.zero(x.negative);
    }
    if (inexact || env.fpcr & UFE) raise(env, UFC);
  }

  // Adding the significand, hidden bit and all, lets a carry out of it bump the exponent.
  const bits = (big(exponent - format.minExponent) << format.fractionShift) + units;
  if (bits < (alternative ? format.signBit : format.infinityBits)) {
    if (inexact) raise(env, IXC);
    return format.zero(x.negative) | bits;
  }
  if (!alternative) return overflow(env, format, x.negative, rounding);
  raise(env, IOC);
  return format.zero(x.negative) | (format.signBit - 1n);
}

/** Whether a number below the normal range counts as tiny. Under FPCR.AH that is judged after rounding. */
function isTiny(env: Environment, format: Format, x: Real, leading: number, rounding: Rounding): boolean {
  if (!(env.fpcr & AH) || leading < format.minExponent - 1) return true;
  const { units } = roundAt(x, leading - format.fractionBits, rounding);
  return units >> format.fractionShift === 1n;
}

export function overflow(env: Environment, format: Format, negative: boolean, rounding: Rounding): bigint {
  sightings.seen |= Sighting.Infinity;
  raise(env, OFC);
  raise(env, IXC);
  const toInfinity = rounding === Rounding.TiesEven || rounding === (negative ? Rounding.Down : Rounding.Up);
  return toInfinity ? format.infinity(negative) : format.maxNormal(negative);
}

/** Rounds a sum, which may have cancelled to a zero whose sign the rounding mode decides. */
export function roundSum(env: Environment, format: Format, x: Real): bigint {
  return x.significand === 0n ? format.zero(roundingMode(env.fpcr) === Rounding.Down) : round(env, format, x);
}
