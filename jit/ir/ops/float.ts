/**
 * Lane-wise floating-point operations. Each takes FPCR as its last operand; one whose rounding an opcode can fix
 * takes that as an operand too.
 */

import { big, signed, times, wordOf } from "../../../runtime/bits.js";
import * as arithmetic from "../../../runtime/float/arithmetic.js";
import { compare, EQUAL, extreme, extremeNumber, GREATER } from "../../../runtime/float/compare.js";
import * as convert from "../../../runtime/float/convert.js";
import { DN, type Environment, type Rounding, silent } from "../../../runtime/float/environment.js";
import * as estimate from "../../../runtime/float/estimate.js";
import { type Format, formatOf } from "../../../runtime/float/format.js";
import * as mixed from "../../../runtime/float/mixed.js";
import {
  booleans,
  Effect,
  floats,
  integers,
  type LaneContext,
  type LaneFunction,
  lanewise,
  likeFirst,
  likeResult,
  type Operation,
  type Rule,
  truth,
  word,
} from "./operation.js";

/** FPSR's flags are sticky, so an operation may be shared or repeated, but not dropped. */
function raising(result: Rule, operands: Rule[], lane: LaneFunction): Operation {
  return { result, operands: [...operands, word], effects: Effect.Observable | Effect.MayExit, lane, control: true };
}

type Arithmetic = (env: Environment, format: Format, a: bigint, b: bigint, c: bigint) => bigint;

function uniform(arity: number, operate: Arithmetic): Operation {
  const operands = times(arity, () => likeResult);
  return raising(floats, operands, (context, a, b, c) => operate(context, formatOf(context.to), a, b, c));
}

/** Arithmetic that accumulates into ZA gives only default NaNs, and raises nothing. */
function forZa(arity: number, operate: Arithmetic): Operation {
  const quiet: Arithmetic = ({ fpcr }, format, a, b, c) => operate(silent(fpcr | DN), format, a, b, c);
  return { ...uniform(arity, quiet), effects: 0 };
}

function comparison(signalling: boolean, holds: (outcome: number) => boolean): Operation {
  return raising(booleans, [lanewise(floats), likeFirst], (context, a, b) =>
    truth(holds(compare(context, formatOf(context.from), a, b, signalling))),
  );
}

function rounded(result: Rule, operate: (context: LaneContext, a: bigint, rounding: Rounding) => bigint): Operation {
  return raising(result, [lanewise(floats), word], (context, a, mode) => operate(context, a, wordOf(mode) as Rounding));
}

function toFixed(isSigned: boolean): Operation {
  const operation = rounded(integers, (context, a, rounding) => {
    const fixed = { bits: context.to, fractionBits: context.imm, signed: isSigned };
    return convert.toFixed(context, formatOf(context.from), fixed, a, rounding);
  });
  return { ...operation, imm: "fbits" };
}

function fromFixed(isSigned: boolean): Operation {
  const lane: LaneFunction = (context, a) =>
    convert.fromFixed(context, formatOf(context.to), isSigned ? signed(context.from, a) : a, context.imm);
  return { ...raising(floats, [lanewise(integers)], lane), imm: "fbits" };
}

function estimator(operate: typeof estimate.reciprocalEstimate): Operation {
  const lane: LaneFunction = (context, a) => operate(context, formatOf(context.to), a, context.imm === 1);
  return { ...raising(floats, [likeResult], lane), imm: "rpres" };
}

export const FLOAT_OPERATIONS = {
  fneg: { ...uniform(1, arithmetic.negate), effects: 0 },
  fabs: { ...uniform(1, arithmetic.absolute), effects: 0 },
  fadd: uniform(2, arithmetic.add),
  fsub: uniform(2, arithmetic.subtract),
  fmul: uniform(2, (env, format, a, b) => arithmetic.multiply(env, format, a, b)),
  fmulx: uniform(2, (env, format, a, b) => arithmetic.multiply(env, format, a, b, true)),
  fdiv: uniform(2, arithmetic.divide),
  fsqrt: uniform(1, arithmetic.sqrt),
  /** The addend comes first. */
  fma: uniform(3, arithmetic.multiplyAdd),
  /** The first operand times two to the power of the second, which is a signed integer. */
  fscale: raising(floats, [likeResult, lanewise(integers)], (context, a, b) =>
    arithmetic.scale(context, formatOf(context.to), a, signed(context.to, b)),
  ),
  fmin: uniform(2, (env, format, a, b) => extreme(env, format, "min", a, b)),
  fmax: uniform(2, (env, format, a, b) => extreme(env, format, "max", a, b)),
  fminnm: uniform(2, (env, format, a, b) => extremeNumber(env, format, "min", a, b)),
  fmaxnm: uniform(2, (env, format, a, b) => extremeNumber(env, format, "max", a, b)),
  frecps: uniform(2, arithmetic.reciprocalStep),
  frsqrts: uniform(2, arithmetic.reciprocalSqrtStep),
  frecpx: uniform(1, estimate.reciprocalExponent),
  /** The exponent, as a signed integer of the same width. */
  flogb: raising(integers, [lanewise(floats)], (context, a) => estimate.logarithm(context, formatOf(context.from), a)),
  frecpe: estimator(estimate.reciprocalEstimate),
  frsqrte: estimator(estimate.reciprocalSqrtEstimate),

  feq: comparison(false, (outcome) => outcome === EQUAL),
  fge: comparison(true, (outcome) => outcome === EQUAL || outcome === GREATER),
  fgt: comparison(true, (outcome) => outcome === GREATER),
  /** The NZCV of a scalar comparison. */
  fcompare: {
    ...raising(word, [lanewise(floats), likeFirst], (context, a, b) =>
      big(compare(context, formatOf(context.from), a, b, context.imm === 1)),
    ),
    imm: "signalling",
  },

  frint: {
    ...rounded(floats, (context, a, rounding) =>
      convert.roundToIntegral(context, formatOf(context.to), a, rounding, context.imm === 1),
    ),
    imm: "exact",
  },
  frintBounded: {
    ...rounded(floats, (context, a, rounding) =>
      convert.roundToBounded(context, formatOf(context.to), a, rounding, context.imm),
    ),
    imm: "bits",
  },
  fcvt: rounded(floats, (context, a, rounding) =>
    convert.convert(context, formatOf(context.from), formatOf(context.to), a, rounding),
  ),
  fcvts: toFixed(true),
  fcvtu: toFixed(false),
  scvtf: fromFixed(true),
  ucvtf: fromFixed(false),
  fjcvt: raising(integers, [floats], convert.toJavaScriptInteger),

  fwiden: { ...raising(floats, [lanewise(floats)], mixed.widenHalf), effects: 0 },
  /** BFloat16 lanes are integers: nothing but these three computes with them. */
  bfcvt: raising(integers, [lanewise(floats)], mixed.toBfloat),
  bfma: raising(floats, [likeResult, likeResult, likeResult], mixed.bfloatMultiplyAdd),
  bfdot: { ...raising(floats, [likeResult, lanewise(integers), lanewise(integers)], mixed.bfloatDot), effects: 0 },

  faddZa: forZa(2, arithmetic.add),
  fmulZa: forZa(2, (env, format, a, b) => arithmetic.multiply(env, format, a, b)),
  fmaZa: forZa(3, arithmetic.multiplyAdd),
} satisfies Record<string, Operation>;
