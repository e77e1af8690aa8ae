/** Rounding to integral values, and conversions between formats and to and from integers. */

import { IOC, Rounding } from "../../../../runtime/float/environment.js";
import { asInt, int } from "../../../ir/types.js";
import type { Lowering, Lowerings } from "../context.js";
import { repeat } from "../shuffle.js";
import { type Expr, wasm } from "../template.js";
import { constantOf, shapeOf } from "../values.js";
import { rounded } from "./arithmetic.js";
import { type FastPath, fast } from "./fast-path.js";

/** By `Rounding`. */
const INSTRUCTIONS = ["nearest", "ceil", "floor", "trunc"];

function integral({ lanes, rounding }: FastPath, x: Expr): Expr {
  const { shape } = lanes;
  if (rounding !== Rounding.TiesAway) return lanes.let([x, shape.find(INSTRUCTIONS[rounding]) as Expr]);
  // Adding a whole half would carry the number just below a half up too.
  const almostHalf = lanes.constant(0.5 - 2 ** -(lanes.precision + 1));
  const signed = lanes.isVector
    ? shape`${x} ${lanes.constant(-0)} .and ${almostHalf} .or`
    : shape`${almostHalf} ${x} .copysign`;
  return lanes.let(shape`${x} ${signed} .add .trunc`);
}

const roundToIntegral = fast((path) => {
  const [x] = path.ordered(1);
  const result = integral(path, x);
  if (path.node.imm === 1) path.inexactIf(() => path.lanes.shape`${result} ${x} .ne`);
  return result;
});

const roundToBounded = fast((path) => {
  const { lanes } = path;
  const x = path.operand(0);
  const result = integral(path, x);
  path.slowIf(lanes.not(lanes.isBelow(result, 2 ** (path.node.imm - 1))));
  path.inexactIf(() => lanes.shape`${result} ${x} .ne`);
  return result;
});

function scaled({ lanes }: FastPath, value: Expr, power: number): Expr {
  return power === 0 ? value : lanes.let(lanes.shape`${value} ${lanes.constant(2 ** power)} .mul`);
}

/** `trunc_sat` saturates as Arm does, and makes zero of a NaN. */
function toFixed(signed: boolean): Lowering {
  const instructionOf = ({ node, lanes }: FastPath): Expr | undefined =>
    shapeOf(node.type).find(`trunc_sat_${lanes.shape.prefix}_${signed ? "s" : "u"}`);
  return fast(
    (path) => {
      const { lanes } = path;
      const { type, imm } = path.node;
      const x = scaled(path, path.operand(0), imm);
      const whole = integral(path, x);
      const [lowest, limit] = signed ? [-(2 ** (type.bits - 1)), 2 ** (type.bits - 1)] : [0, 2 ** type.bits];
      const { shape } = lanes;
      const isValid = lanes.condition(
        lanes.and(shape`${whole} ${lanes.constant(lowest)} .ge`, shape`${whole} ${lanes.constant(limit)} .lt`),
      );
      if (path.fpcr & (IOC << 8)) path.slowIf(lanes.not(isValid));
      else path.raiseIf(IOC, lanes.not(isValid));
      path.inexactIf(() => lanes.and(isValid, shape`${whole} ${x} .ne`));
      return [whole, instructionOf(path) as Expr];
    },
    (path) => instructionOf(path) !== undefined,
  );
}

function fromFixed(signed: boolean): Lowering {
  const instructionOf = ({ node, lanes }: FastPath): Expr | undefined => {
    const { type } = node.args[0];
    const from = shapeOf(int(type.bits, node.type.lanes)).prefix;
    return lanes.shape.find(
      `convert_${lanes.isVector && type.bits < lanes.bits ? "low_" : ""}${from}_${signed ? "s" : "u"}`,
    );
  };
  return fast(
    (path) => {
      const { lanes, code } = path;
      const { args, imm } = path.node;
      const { type } = args[0];
      path.requireNearest();
      const x = path.filled(0);
      if (type.bits > lanes.precision) {
        path.inexactIf(() => {
          const own = shapeOf(asInt(type));
          const zero = constantOf(type, 0n);
          const magnitude = signed ? code.let(own.type, own`${zero} ${x} .sub ${x} ${x} ${zero} .lt_s select`) : x;
          return own`${magnitude} .clz ${magnitude} .ctz .add ${constantOf(type, BigInt(type.bits - lanes.precision))} .lt_u`;
        });
      }
      return scaled(path, [x, instructionOf(path) as Expr], -imm);
    },
    (path) => instructionOf(path) !== undefined && !(path.lanes.isVector && path.reportsInexact),
  );
}

const convert = fast(
  (path) => {
    const { lanes } = path;
    const promoted = (single: Expr): Expr =>
      lanes.isVector ? wasm`${single} f64x2.promote_low_f32x4` : wasm`${single} f64.promote_f32`;
    if (lanes.bits === 64) return promoted(path.ordered(1)[0]);
    path.requireNearest();
    const x = path.operand(0);
    const nearest = lanes.let(
      lanes.isVector ? repeat(lanes.let(wasm`${x} f32x4.demote_f64x2_zero`), 8) : wasm`${x} f32.demote_f64`,
    );
    const doubles = path.lanesOf(path.node.args[0]);
    const isInexact = (): Expr => doubles.shape`${promoted(nearest)} ${x} .ne`;
    // The masks of the two formats do not line up, so a zero is excused only when no lane has lost anything.
    const isExactZero = (): Expr => {
      const allExact = wasm`${lanes.any(doubles.and(doubles.isNonZero(x), doubles.isZero(promoted(nearest))))} .eqz`;
      return lanes.isVector ? wasm`0 ${allExact} .sub i32x4.splat` : allExact;
    };
    return rounded(path, { nearest, isExactZero, isInexact, infinities: [] });
  },
  ({ node }) => node.type.bits !== node.args[0].type.bits,
);

export const CONVERSIONS: Lowerings = {
  frint: roundToIntegral,
  frintBounded: roundToBounded,
  fcvts: toFixed(true),
  fcvtu: toFixed(false),
  scvtf: fromFixed(true),
  ucvtf: fromFixed(false),
  fcvt: convert,
};
