import { C, N, V, Z } from "../flags.js";
import { AH, type Environment, IOC, raise } from "./environment.js";
import type { Format } from "./format.js";
import { round } from "./round.js";
import { isNaNOperand, isSignalling, type Operand, propagateNaN, reportDenormals, unpack } from "./unpack.js";

/** The outcomes of a comparison, as the NZCV that FCMP sets for them. */
export const LESS = N;
export const EQUAL = Z | C;
export const GREATER = C;
export const UNORDERED = C | V;

/** An integer that sorts as the operand does. */
function rank(format: Format, x: Operand): bigint {
  if (x.kind === "zero") return 0n;
  return x.negative ? format.signBit - x.bits : x.bits;
}

/** With `signalling`, a quiet NaN is an invalid operation too. */
export function compare(env: Environment, format: Format, a: bigint, b: bigint, signalling: boolean): number {
  const x = unpack(env, format, a);
  const y = unpack(env, format, b);
  if (isNaNOperand(x) || isNaNOperand(y)) {
    if (signalling || isSignalling(x) || isSignalling(y)) raise(env, IOC);
    return UNORDERED;
  }
  reportDenormals(env, format, x, y);
  const difference = rank(format, x) - rank(format, y);
  return difference === 0n ? EQUAL : difference < 0n ? LESS : GREATER;
}

export type Extreme = "min" | "max";

/** FMIN and FMAX. Under FPCR.AH a NaN, or a pair of zeros, gives the second operand, and the result is not flushed. */
export function extreme(env: Environment, format: Format, which: Extreme, a: bigint, b: bigint): bigint {
  const x = unpack(env, format, a);
  const y = unpack(env, format, b);
  if (!(env.fpcr & AH)) return propagateNaN(env, format, x, y) ?? choose(env, format, which, x, y);
  const unordered = isNaNOperand(x) || isNaNOperand(y);
  if (unordered) raise(env, IOC);
  if (unordered || (x.kind === "zero" && y.kind === "zero")) return y.kind === "zero" ? format.zero(y.negative) : b;
  const unflushed = { fpcr: env.fpcr & ~format.flushControl, fpsr: 0 };
  const result = choose(unflushed, format, which, x, y);
  env.fpsr |= unflushed.fpsr;
  return result;
}

/** FMINNM and FMAXNM: a number wins over a quiet NaN. */
export function extremeNumber(env: Environment, format: Format, which: Extreme, a: bigint, b: bigint): bigint {
  const x = unpack(env, format, a);
  const y = unpack(env, format, b);
  if (x.kind === "quiet" && !isNaNOperand(y)) return choose(env, format, which, y, y);
  if (y.kind === "quiet" && !isNaNOperand(x)) return choose(env, format, which, x, x);
  return propagateNaN(env, format, x, y) ?? choose(env, format, which, x, y);
}

function choose(env: Environment, format: Format, which: Extreme, x: Operand, y: Operand): bigint {
  const difference = rank(format, x) - rank(format, y);
  const firstIsLess = difference === 0n ? x.negative : difference < 0n;
  const chosen = firstIsLess === (which === "min") ? x : y;
  let result = chosen.bits;
  if (chosen.kind === "zero") result = format.zero(chosen.negative);
  else if (chosen.kind === "denormal") result = round(env, format, chosen); // It may be flushed, or trap as tiny.
  reportDenormals(env, format, x, y);
  return result;
}
