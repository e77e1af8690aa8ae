/** Arithmetic on narrow operands with a single-precision result: FEAT_FHM and FEAT_BF16. */

import { add, multiply, multiplyAdd } from "./arithmetic.js";
import { convert, movePayload } from "./convert.js";
import {
  AH,
  DN,
  type Environment,
  FIZ,
  FZ,
  IXC,
  OFC,
  RMODE_SHIFT,
  Rounding,
  relaxedUnderAH,
  roundingMode,
  silent,
} from "./environment.js";
import { BFLOAT, HALF, SINGLE } from "./format.js";
import { round } from "./round.js";
import { defaultNaN, unpack } from "./unpack.js";

/** A half as the single of the same value, raising nothing: a signalling NaN stays one. FPCR.FZ16 applies. */
export function widenHalf(env: Environment, a: bigint): bigint {
  const x = unpack(env, HALF, a);
  if (x.kind === "zero") return SINGLE.zero(x.negative);
  return x.significand === 0n ? movePayload(HALF, SINGLE, x) : round(env, SINGLE, x);
}

/** Arm's FPConvertBF. */
export function toBfloat(outer: Environment, a: bigint): bigint {
  const env = relaxedUnderAH(outer);
  return convert(env, SINGLE, BFLOAT, a, roundingMode(env.fpcr));
}

/** Arm's BFMulAddH, with the factors already widened to singles. */
export function bfloatMultiplyAdd(env: Environment, addend: bigint, a: bigint, b: bigint): bigint {
  return multiplyAdd(relaxedUnderAH(env), SINGLE, addend, a, b);
}

/**
 * A step of BFDOT or BFMMLA, on singles. These ignore FPCR, but for the sign of the default NaN: they flush
 * denormals, round to odd, overflow to infinity and raise nothing.
 */
function dotStep(fpcr: number, operation: typeof add, a: bigint, b: bigint): bigint {
  const env = silent(FZ | FIZ | DN | (Rounding.Zero << RMODE_SHIFT));
  const result = operation(env, SINGLE, a, b);
  if (SINGLE.isNaN(result)) return defaultNaN(silent(fpcr & AH), SINGLE);
  if (env.fpsr & OFC) return SINGLE.infinity(result >= SINGLE.signBit);
  return env.fpsr & IXC ? result | 1n : result;
}

/** Arm's BFDotAdd: `a` and `b` each hold two BFloat16 values. */
export function bfloatDot(env: Environment, addend: bigint, a: bigint, b: bigint): bigint {
  const low = dotStep(env.fpcr, multiply, (a & 0xffffn) << 16n, (b & 0xffffn) << 16n);
  const high = dotStep(env.fpcr, multiply, a & 0xffff0000n, b & 0xffff0000n);
  return dotStep(env.fpcr, add, addend, dotStep(env.fpcr, add, low, high));
}
