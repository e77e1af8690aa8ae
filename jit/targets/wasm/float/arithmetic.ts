/** Arithmetic: each operation's outcome, and what it makes of special operands. */

import { times } from "../../../../runtime/bits.js";
import { AH, DZC } from "../../../../runtime/float/environment.js";
import { formatOf } from "../../../../runtime/float/format.js";
import { asInt } from "../../../ir/types.js";
import { fpcrOf, hasFixedControls } from "../../shared/float-controls.js";
import type { Lowering, Lowerings } from "../context.js";
import { callReference } from "../reference.js";
import type { Expr } from "../template.js";
import { shapeOf } from "../values.js";
import { fast } from "./attempts.js";
import type { FastPath, Traits } from "./fast-path.js";
import type { Lanes } from "./lanes.js";
import { correctingNaNs, isQuiet, isUnordered } from "./nans.js";
import { add, divide, fused, multiply, type Operate, scale, squareRoot, subtract } from "./outcomes.js";
import { rounded } from "./rounding.js";

const ROUNDS: Traits = { inVectors: "if directed", isFinite: true };

/** What an operation gives where there is nothing to round. */
interface Special {
  /** It is right wherever an operand is not finite, but that any NaN is the host's. */
  readonly value: Expr;
  /** Where it is the result although the operands are finite. */
  readonly isAlso?: Expr;
}

/**
 * In the thorough path, the special lanes are given their results, and `ordinary` has ones in their place, which raise
 * nothing.
 *
 * @param operands in the order in which their NaNs take priority
 */
function withSpecials(
  path: FastPath,
  operands: readonly Expr[],
  special: () => Special,
  ordinary: (...operands: Expr[]) => Expr,
): Expr {
  if (!path.isThorough) return ordinary(...operands);
  const { lanes } = path;
  const { value, isAlso = lanes.constant(0) } = special();
  const isOrdinary = lanes.condition(lanes.andNot(lanes.and(...operands.map((x) => lanes.isFinite(x))), isAlso));
  const result = lanes.select(
    isOrdinary,
    ordinary(...operands.map((operand) => lanes.select(isOrdinary, operand, lanes.constant(1)))),
    value,
  );
  path.reportDenormals(lanes.or(lanes.isNaN(result), isAlso));
  return correctingNaNs(path, operands, result);
}

function arithmetic(arity: number, operate: Operate, special: (path: FastPath, a: Expr, b: Expr) => Special): Lowering {
  return fast((path) => {
    const operands = times(arity, (index) => path.operand(index));
    const ordinary = (a: Expr, b: Expr): Expr => rounded(path, operate(path, a, b, []));
    return withSpecials(path, operands, () => special(path, operands[0], operands[1]), ordinary);
  }, ROUNDS);
}

const byHost =
  (name: string) =>
  ({ lanes }: FastPath, a: Expr, b: Expr): Special => ({ value: [a, b, lanes.shape.find(name) as Expr] });

function isInfinityTimesZero(lanes: Lanes, a: Expr, b: Expr): Expr {
  return lanes.condition(
    lanes.or(lanes.and(lanes.isInfinite(a), lanes.isZero(b)), lanes.and(lanes.isZero(a), lanes.isInfinite(b))),
  );
}

function extendedProduct({ lanes }: FastPath, a: Expr, b: Expr): Special {
  const { shape } = lanes;
  const two = shape`${lanes.sign(shape`${a} ${b} .xor`)} ${lanes.constant(2)} .or`;
  return { value: lanes.select(isInfinityTimesZero(lanes, a, b), two, shape`${a} ${b} .mul`) };
}

function specialQuotient(path: FastPath, a: Expr, b: Expr): Special {
  const { lanes } = path;
  const isAlso = lanes.condition(lanes.isZero(b));
  path.raiseIf(DZC, lanes.and(isAlso, lanes.isFinite(a), lanes.isNonZero(a)));
  return { value: lanes.shape`${a} ${b} .div`, isAlso };
}

function specialRoot({ lanes }: FastPath, a: Expr): Special {
  const isAlso = lanes.condition(lanes.shape`${a} ${lanes.constant(0)} .lt`);
  // A mask is a NaN.
  return { value: lanes.or(a, isAlso), isAlso };
}

function multiplyAdd(path: FastPath): Expr {
  const { lanes } = path;
  const [addend, a, b] = times(3, (index) => path.operand(index));
  // An invalid product wins over a quiet NaN, unless FPCR.AH is set.
  const c =
    path.isThorough && !(path.fpcr & AH)
      ? lanes.let(lanes.andNot(addend, lanes.and(isQuiet(lanes, addend), isInfinityTimesZero(lanes, a, b))))
      : addend;
  // The host's product of finite factors may overflow.
  const special = (): Special => ({
    value: lanes.select(lanes.and(lanes.isFinite(a), lanes.isFinite(b)), c, lanes.shape`${a} ${b} .mul ${c} .add`),
  });
  return path.fpcr & AH
    ? withSpecials(path, [a, b, c], special, (x, y, z) => rounded(path, fused(path, z, x, y)))
    : withSpecials(path, [c, a, b], special, (z, x, y) => rounded(path, fused(path, z, x, y)));
}

/** `(constant - a * b) * factor`, where infinity times zero is zero. */
function step(constant: number, factor: number): Lowering {
  return fast((path) => {
    const { lanes } = path;
    const { shape } = lanes;
    const [first, second] = times(2, (index) => path.operand(index));
    let operands = [lanes.let(shape`${first} .neg`), second];
    if (path.isThorough) {
      if (path.fpcr & AH) operands[0] = lanes.select(isUnordered(lanes, [first]), first, operands[0]);
      const vanishes = isInfinityTimesZero(lanes, first, second);
      operands = operands.map((operand) => lanes.let(lanes.andNot(operand, vanishes)));
    }
    const scaled = (value: Expr): Expr => lanes.let(shape`${value} ${lanes.constant(factor)} .mul`);
    const ordinary = (a: Expr, b: Expr): Expr => {
      if (factor === 1) return rounded(path, fused(path, lanes.constant(constant), a, b));
      if (path.givesHalves) return rounded(path, fused(path, lanes.constant(constant * factor), scaled(a), b));
      // The difference is never tiny, so it can be scaled last.
      const whole = fused(path, lanes.constant(constant), a, b);
      return scaled(rounded(path, { ...whole, mayOverflowEarly: true, isHuge: undefined }));
    };
    return withSpecials(path, operands, () => ({ value: shape`${operands} .mul` }), ordinary);
  }, ROUNDS);
}

const scaleByPower = fast(
  (path) => {
    const { lanes } = path;
    const a = path.operand(0);
    // The stand-in for a special lane must not be scaled, or it could overflow.
    const power = path.isThorough
      ? lanes.let(lanes.and(path.filled(1, true), lanes.isFinite(a)))
      : path.filled(1, true);
    return withSpecials(
      path,
      [a],
      () => ({ value: a }),
      (x) => rounded(path, scale(path, x, power, [])),
    );
  },
  { ...ROUNDS, inVectors: "always" },
);

/** These two are bit operations in WebAssembly too, even on a NaN. Under FPCR.AH they leave a NaN as it is. */
function signOperation(name: "neg" | "abs"): Lowering {
  return (context, node) => {
    if (!hasFixedControls(node)) return callReference(context, node);
    const { ir } = context;
    const { type } = node;
    const value = context.operand(node.args[0], type.lanes);
    const sparesNaNs = (fpcrOf(node) & AH) !== 0;
    if (type.bits > 16 && !sparesNaNs) return [value, shapeOf(type).find(name) as Expr];
    const { signBit, infinityBits } = formatOf(type.bits);
    const bits = ir.cast(asInt(type), context.adopt(type, value));
    const magnitude = ir.and(bits, signBit - 1n);
    const changed = name === "neg" ? ir.xor(bits, signBit) : magnitude;
    if (!sparesNaNs) return ir.cast(type, changed);
    return ir.cast(type, ir.select(ir.compare("slt", ir.constant(bits.type, infinityBits), magnitude), bits, changed));
  };
}

export const ARITHMETIC: Lowerings = {
  fneg: signOperation("neg"),
  fabs: signOperation("abs"),
  fadd: arithmetic(2, add, byHost("add")),
  fsub: arithmetic(2, subtract, byHost("sub")),
  fmul: arithmetic(2, multiply, byHost("mul")),
  fmulx: arithmetic(2, multiply, extendedProduct),
  fdiv: arithmetic(2, divide, specialQuotient),
  fsqrt: arithmetic(1, squareRoot, specialRoot),
  fma: fast(multiplyAdd, ROUNDS),
  bfma: fast(multiplyAdd, ROUNDS),
  frecps: step(2, 1),
  frsqrts: step(3, 0.5),
  fscale: scaleByPower,
};
