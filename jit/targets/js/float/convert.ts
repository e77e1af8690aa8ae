/** Rounding to integral values, and conversions between formats and to and from integers, and scaling. */

import { AHP, IOC, Rounding } from "../../../../runtime/float/environment.js";
import { BFLOAT, formatOf, SINGLE } from "../../../../runtime/float/format.js";
import { powerOfTwo } from "../../../../runtime/float/plain/numbers.js";
import { type Bytes, readInt, readPair } from "../bytes.js";
import { unsigned } from "../integer/words.js";
import type { Lowering, Lowerings } from "../lane.js";
import { numberBytes } from "../numbers.js";
import { type Expr, js } from "../template.js";
import { sumExcess } from "./exact.js";
import { type FastPath, fast } from "./fast-path.js";
import { bfloatDot, oddBits } from "./odd.js";
import { narrowSum, type Outcome, round, rounded, toNearest } from "./rounding.js";

const WORD = 2 ** 32;

/** The integral value of `x`. A zero has the right sign only with `signedZero`. */
function integral(path: FastPath, x: Expr, signedZero: boolean): Expr {
  const { code } = path;
  switch (path.rounding) {
    case Rounding.Up:
      return code.let(js`ceil(${x})`);
    case Rounding.Down:
      return code.let(js`floor(${x})`);
    case Rounding.Zero:
      return code.let(js`trunc(${x})`);
    case Rounding.TiesAway: {
      const whole = code.let(js`trunc(${x})`);
      return code.let(js`${whole} - ((${whole} - ${x}) * 2 | 0)`);
    }
    default: {
      // In this sum the last place is the units, so the hardware rounds there.
      path.slowIf(js`!(abs(${x}) < ${2 ** 51})`);
      const nearest = js`${x} + ${1.5 * 2 ** 52} - ${1.5 * 2 ** 52}`;
      return code.let(signedZero ? js`${nearest} || ${code.let(js`${x} * 0`)}` : nearest);
    }
  }
}

const roundToIntegral = fast((path) => {
  const x = path.operand(0).value;
  const result = integral(path, x, true);
  if (path.rounding !== Rounding.TiesEven) path.slowIf(js`${result} !== ${result}`);
  if (path.imm === 1) path.inexactIf(js`${result} !== ${x}`);
  return path.number(result, false);
});

const roundToBounded = fast((path) => {
  const x = path.operand(0).value;
  const result = integral(path, x, true);
  path.slowIf(js`!(abs(${result}) < ${2 ** (path.imm - 1)})`);
  path.inexactIf(js`${result} !== ${x}`);
  return path.number(result, false);
});

function toFixed(signed: boolean): Lowering {
  return fast((path) => {
    const { code, bits, imm } = path;
    const operand = path.operand(0).value;
    const x = imm === 0 ? operand : code.let(js`${operand} * ${2 ** imm}`);
    let result = integral(path, x, false);
    const [lowest, limit] = signed ? [-(2 ** (bits - 1)), 2 ** (bits - 1)] : [0, 2 ** bits];
    const inRange = js`${result} >= ${lowest} && ${result} < ${limit}`;
    if (path.inlinesSlowPath && bits < 64) {
      // Programs saturate on purpose. A NaN comes through the clamp, and truncates to zero.
      const valid = code.let(inRange);
      path.raiseIf(IOC, js`!${valid}`);
      path.inexactIf(js`${valid} && ${result} !== ${x}`);
      result = js`max(${lowest}, min(${limit - 1}, ${result}))`;
    } else {
      path.slowIf(js`!${inRange}`);
      path.inexactIf(js`${result} !== ${x}`);
    }
    return bits === 64
      ? path.words(js`${result} | 0`, js`floor(${result} * ${1 / WORD}) | 0`)
      : path.words(js`${result} | 0`);
  });
}

/** A value that a double holds exactly. */
function exactly(path: FastPath, value: Expr): Outcome {
  const nearest = toNearest(path.code, formatOf(path.bits), value);
  return { nearest, excess: () => js`${nearest} - ${value}`, nonZero: value };
}

function fromFixed(signed: boolean): Lowering {
  return fast((path): Bytes => {
    const { code, bits, imm } = path;
    const bytes = path.bytes(0);
    const scaled = (value: Expr, factor: number): Expr =>
      code.let(factor === 2 ** imm ? value : js`${value} * ${factor * 2 ** -imm}`);
    // Only a half can be too small or too large for an integer.
    const finish = (outcome: Outcome): Bytes => rounded(path, { ...outcome, terms: undefined, inRange: bits > 16 });
    if (bytes.length < 8) {
      const integer = readInt(code, bytes, signed ? "sign" : "zero");
      const value = scaled(signed ? integer : unsigned(integer), 1);
      return bits === 64 ? path.number(value, false) : finish(exactly(path, value));
    }
    const pair = readPair(code, bytes);
    const [low, high] = [scaled(unsigned(pair[0]), 1), scaled(signed ? pair[1] : unsigned(pair[1]), WORD)];
    if (bits < 64) return finish(narrowSum(path, high, low));
    const nearest = code.let(js`${high} + ${low}`);
    return finish({ nearest, excess: () => sumExcess(code, high, low, nearest) });
  });
}

function toOddSingle(path: FastPath): Bytes {
  const { code } = path;
  const x = path.operand(0).value;
  const nearest = toNearest(code, SINGLE, x);
  path.slowIf(js`!(abs(${nearest}) <= ${SINGLE.largest}) || abs(${nearest}) <= ${SINGLE.smallestNormal} && ${x}`);
  path.inexactIf(js`${nearest} !== ${x}`);
  return path.words(oddBits(code, nearest, code.let(js`${nearest} - ${x}`)));
}

const convert = fast((path) => {
  if (path.rounding === Rounding.Odd) return toOddSingle(path);
  if (8 * path.bytes(0).length > path.bits) return rounded(path, exactly(path, path.operand(0).value));
  const { value } = path.ordered(0);
  // In the alternative half-precision format, what looks infinite is a number.
  if (path.fpcr & AHP) path.slowIf(js`abs(${value}) === ${Number.POSITIVE_INFINITY}`);
  return path.number(value, false);
});

/** Powers of two, by their exponents modulo the length. */
const POWERS = Float64Array.from({ length: 512 }, (_, index) => powerOfTwo((index << 23) >> 23));

const scale = fast((path) => {
  const { code } = path;
  const x = path.operand(0).value;
  const bytes = path.bytes(1);
  const power = code.let(readInt(code, bytes.slice(0, 4), "sign"));
  path.slowIf(js`${power} !== ${power} << 23 >> 23`);
  if (bytes.length === 8) path.slowIf(js`${readPair(code, bytes)[1]} !== ${power} >> 31`);
  const value = code.let(js`${x} * ${code.bind("powers", POWERS)}[${power} & 511]`);
  return rounded(path, { ...exactly(path, value), nonZero: x });
});

const toBfloat = fast((path) => {
  const { code } = path;
  const x = path.operand(0).value;
  const nearest = toNearest(code, BFLOAT, x);
  const { value } = round(path, BFLOAT, { nearest, excess: () => js`${nearest} - ${x}`, nonZero: x });
  return path.words(readInt(code, numberBytes(code, 4, value, false).slice(2), "any"));
});

const toJavaScriptInteger = fast((path) => {
  const x = path.operand(0).value;
  const whole = path.code.let(js`trunc(${x})`);
  path.slowIf(js`!(abs(${whole}) < ${2 ** 31})`);
  path.inexactIf(js`${whole} !== ${x}`);
  return path.words(js`${whole} | 0`, js`${whole} === ${x} & 1 / ${x} !== ${Number.NEGATIVE_INFINITY}`);
});

export const CONVERSIONS: Lowerings = {
  frint: roundToIntegral,
  frintBounded: roundToBounded,
  fcvts: toFixed(true),
  fcvtu: toFixed(false),
  scvtf: fromFixed(true),
  ucvtf: fromFixed(false),
  fcvt: convert,
  fscale: scale,
  bfdot: bfloatDot,
  fwiden: fast((path) => path.number(path.ordered(0).value, false)),
  bfcvt: toBfloat,
  fjcvt: toJavaScriptInteger,
};
