/** Rounding to integral values, and conversions between formats and to and from integers. */

import { times } from "../../../../runtime/bits.js";
import { AHP, IOC, Rounding } from "../../../../runtime/float/environment.js";
import { asInt, fullOf, I64, laneOf } from "../../../ir/types.js";
import type { Lowering, Lowerings } from "../context.js";
import { type Expr, wasm } from "../template.js";
import { constantOf, shapeOf } from "../values.js";
import { fast } from "./attempts.js";
import { demotion, joined, pickWords, promoted } from "./doubles.js";
import type { FastPath, Traits } from "./fast-path.js";
import type { Lanes } from "./lanes.js";
import { nanFrom, propagatingNaNs } from "./nans.js";
import { type Outcome, rounded, roundedInRange, sticky, sumOf } from "./rounding.js";

const TO_INTEGER: Traits = { ignoresDenormals: true };

/** By `Rounding`. */
const INSTRUCTIONS = ["nearest", "ceil", "floor", "trunc"];

function integral(lanes: Lanes, rounding: Rounding, x: Expr): Expr {
  const { shape } = lanes;
  if (rounding !== Rounding.TiesAway) return lanes.let([x, shape.find(INSTRUCTIONS[rounding]) as Expr]);
  // Adding a whole half would carry the number just below a half up too.
  const almostHalf = lanes.constant(0.5 - 2 ** -(lanes.precision + 1));
  const signed = lanes.isVector ? shape`${lanes.sign(x)} ${almostHalf} .or` : shape`${almostHalf} ${x} .copysign`;
  return lanes.let(shape`${x} ${signed} .add .trunc`);
}

const roundToIntegral = fast((path) => {
  const { lanes } = path;
  const [x] = path.ordered(1);
  const result = integral(lanes, path.rounding, x);
  if (path.node.imm === 1) path.inexactIf(() => lanes.andNot(lanes.compare("ne", result, x), lanes.isNaN(x)));
  return propagatingNaNs(path, [x], result);
}, TO_INTEGER);

/** Whether `whole`, the rounded `x`, fits an integer. It raises the flags of a conversion to one. */
function fits(path: FastPath, x: Expr, whole: Expr, bits: number, signed: boolean): Expr {
  const { lanes } = path;
  const { shape } = lanes;
  const [lowest, limit] = signed ? [-(2 ** (bits - 1)), 2 ** (bits - 1)] : [0, 2 ** bits];
  const isValid = lanes.condition(
    lanes.and(shape`${whole} ${lanes.constant(lowest)} .ge`, shape`${whole} ${lanes.constant(limit)} .lt`),
  );
  path.raiseIf(IOC, lanes.not(isValid));
  path.inexactIf(() => lanes.and(isValid, shape`${whole} ${x} .ne`));
  return isValid;
}

const roundToBounded = fast(
  (path) => {
    const { lanes } = path;
    const { imm } = path.node;
    const x = path.operand(0);
    const whole = integral(lanes, path.rounding, x);
    return lanes.select(fits(path, x, whole, imm, true), whole, lanes.constant(-(2 ** (imm - 1))));
  },
  { ...TO_INTEGER, inVectors: "always" },
);

function scaled(lanes: Lanes, value: Expr, power: number): Expr {
  return lanes.let(power === 0 ? value : lanes.shape`${value} ${lanes.constant(2 ** power)} .mul`);
}

/** `trunc_sat` saturates as Arm does, and makes zero of a NaN. */
function toFixed(signed: boolean): Lowering {
  const suffix = signed ? "s" : "u";
  return fast((path) => {
    const { lanes } = path;
    const { type, imm } = path.node;
    const x = scaled(lanes, path.operand(0), imm);
    const whole = integral(lanes, path.rounding, x);
    fits(path, x, whole, type.bits, signed);
    if (type.bits === 16) {
      const [lowest, highest, low] = [signed ? -0x8000 : 0, signed ? 0x7fff : 0xffff, 0xffff].map((n) =>
        lanes.pattern(n),
      );
      return lanes.integers`${whole} .trunc_sat_f32x4_s ${lowest} .max_s ${highest} .min_s ${low} .and`;
    }
    const results = shapeOf(lanes.isVector ? fullOf(type) : type);
    const instruction = results.find(`trunc_sat_${lanes.shape.prefix}_${suffix}`);
    if (instruction !== undefined) return [whole, instruction];
    const scalar = shapeOf(laneOf(type)).find(`trunc_sat_f${lanes.bits}_${suffix}`) as Expr;
    return times(type.lanes, (lane) => {
      const integer = lanes.shape`${whole} .extract_lane ${lane} ${scalar}`;
      return lane === 0 ? results`${integer} .splat` : results`${integer} .replace_lane ${lane}`;
    });
  }, TO_INTEGER);
}

/** Only the remainder by 2 ** 32 counts, and that is exact. It is a NaN for an infinity, and so gives zero. */
const toJavaScriptInteger = fast((path) => {
  const { lanes, code, context, node } = path;
  const x = path.operand(0);
  const whole = integral(lanes, Rounding.Zero, x);
  fits(path, x, whole, 32, true);
  const above = scaled(lanes, integral(lanes, Rounding.Zero, scaled(lanes, whole, -32)), 32);
  const rest = lanes.shape`${whole} ${above} .sub`;
  const remainder = lanes.isVector ? lanes.shape`${rest} .extract_lane 0` : rest;
  const word = code.let("i32", wasm`${remainder} i64.trunc_sat_f64_s .wrap_i64`);
  const own = shapeOf(I64);
  const isSame = own`${word} f64.convert_i32_s .reinterpret_f64 ${context.value(node.args[0])} .reinterpret_f64 .eq`;
  const result = own`${word} .extend_i32_u ${isSame} .extend_i32_u 32n .shl .or`;
  return lanes.isVector ? wasm`${result} i64x2.splat` : result;
}, TO_INTEGER);

/** A vector of integers, as the sum of its upper and lower bits, each of which is exact as a float. */
function sumOfParts(lanes: Lanes, x: Expr, signed: boolean, power: number): Outcome {
  const { shape, integers } = lanes;
  let high: Expr;
  let low: Expr;
  if (lanes.bits === 32) {
    const upper = signed ? integers`${x} 16 .shr_s` : integers`${x} 16 .shr_u`;
    high = scaled(lanes, shape`${upper} .convert_i32x4_s`, 16 + power);
    low = scaled(lanes, shape`${x} ${lanes.pattern(0xffff)} .and .convert_i32x4_s`, power);
  } else {
    // A word in the low bits of a power of two adds its value in that number's last places.
    const upperBase = lanes.constant(2 ** (84 + power) + (signed ? 2 ** (63 + power) : 0));
    const lowerBase = lanes.constant(2 ** (52 + power));
    high = lanes.let(shape`${integers`${x} 32 .shr_u`} ${upperBase} .xor ${upperBase} .sub`);
    low = lanes.let(shape`${x} ${lanes.pattern(0xffffffff)} .and ${lowerBase} .or ${lowerBase} .sub`);
  }
  return { ...sumOf(lanes, high, low), terms: undefined };
}

/** With no more bits of fraction than this, an integer too large for a single to hold exactly overflows a half. */
const FEW_FRACTION_BITS = 7;

/** A vector of doublewords as the nearest words. */
function saturatedWords(words: Lanes, x: Expr, signed: boolean): Expr {
  const { integers } = words;
  const [low, high] = [0, 1].map((word) => words.let(pickWords([x], [word, word + 2, word, word + 2])));
  if (!signed) return words.let(integers`${low} ${high} ${words.pattern(0)} .ne .or`);
  const limit = integers`${high} 31 .shr_s ${words.pattern(0x7fffffff)} .xor`;
  return words.select(integers`${low} 31 .shr_s ${high} .eq`, low, limit);
}

function fromFixed(signed: boolean): Lowering {
  return fast(
    (path) => {
      const { lanes, code } = path;
      const { args, imm } = path.node;
      const type = laneOf(args[0].type);
      const x = path.filled(0, signed);
      if (path.givesHalves && (type.bits === 16 || imm <= FEW_FRACTION_BITS)) {
        const words = type.bits === 64 ? saturatedWords(lanes, x, signed) : x;
        const small = signed ? words : lanes.integers`${words} ${lanes.pattern(0x7fffffff)} .min_u`;
        return rounded(path, exactly(lanes, scaled(lanes, lanes.shape`${small} .convert_i32x4_s`, -imm)));
      }
      const source = path.lanesOf(type.bits);
      const isExact = type.bits < lanes.precision;
      const low = lanes.isVector && source.bits < lanes.bits ? "low_" : "";
      const instruction = lanes.shape.find(`convert_${low}${source.integers.prefix}_${signed ? "s" : "u"}`);
      const suffices =
        isExact || (path.roundsToNearest && !path.givesHalves && !(lanes.isVector && path.reportsInexact));
      if (instruction === undefined || !suffices) {
        const sum = sumOfParts(source, x, signed, -imm);
        return roundedInRange(path, source.bits > lanes.bits ? demotion(path, [sticky(source, sum)]) : sum);
      }
      if (!isExact) {
        path.inexactIf(() => {
          const own = shapeOf(asInt(type));
          const zero = constantOf(type, 0n);
          const magnitude = signed ? code.let(own.type, own`${zero} ${x} .sub ${x} ${x} ${zero} .lt_s select`) : x;
          return own`${magnitude} .clz ${magnitude} .ctz .add ${constantOf(type, BigInt(type.bits - lanes.precision))} .lt_u`;
        });
      }
      return scaled(lanes, [x, instruction], -imm);
    },
    { inVectors: "if directed", isFinite: true },
  );
}

function exactly(lanes: Lanes, value: Expr): Outcome {
  return { nearest: value, compare: () => () => lanes.constant(0), roundsTwice: "always" };
}

/** Infinities and NaNs in other lanes, with as much of the top of the payload as fits. */
function moved(from: Lanes, to: Lanes, value: Expr): Expr {
  if (from.bits === to.bits) return value;
  const infinity = to.constant(Number.POSITIVE_INFINITY);
  if (to.bits === 64) return to.integers`${pickWords([value], [0, 0, 1, 1])} 32 .shl 3 .shr_s ${infinity} .or`;
  const top = from.let(from.integers`${value} 4 .shl 1 .shr_u ${from.sign(value)} .or`);
  return to.shape`${pickWords([top], [1, 3, 1, 3])} ${infinity} .or`;
}

const convert = fast(
  (path) => {
    const { lanes, node } = path;
    const source = path.lanesOf(node.args[0].type.bits);
    const narrows = node.type.bits < node.args[0].type.bits;
    const finite = (value: Expr): Expr => {
      if (!narrows) return source.bits < lanes.bits ? promoted(path, value)[0] : value;
      return rounded(path, source.bits > lanes.bits ? demotion(path, [value]) : exactly(lanes, value));
    };
    if (!path.isThorough) return finite(narrows ? path.operand(0) : path.ordered(1)[0]);

    const x = path.operand(0);
    const isNumber = source.condition(source.isFinite(x));
    if (path.givesHalves && path.fpcr & AHP) path.slowIf(source.not(isNumber));
    path.reportDenormals(source.constant(0));
    const special = source.select(source.isNaN(x), nanFrom(path, [x], source), x);
    const where =
      source.bits === lanes.bits ? isNumber : narrows ? joined(path, [isNumber]) : pickWords([isNumber], [0, 0, 1, 1]);
    return lanes.select(where, finite(source.let(source.and(x, isNumber))), moved(source, lanes, special));
  },
  { inVectors: "if directed", isFinite: true },
);

export const CONVERSIONS: Lowerings = {
  frint: roundToIntegral,
  frintBounded: roundToBounded,
  fcvts: toFixed(true),
  fcvtu: toFixed(false),
  fjcvt: toJavaScriptInteger,
  scvtf: fromFixed(true),
  ucvtf: fromFixed(false),
  fcvt: convert,
  fwiden: fast((path) => path.operand(0)),
};
