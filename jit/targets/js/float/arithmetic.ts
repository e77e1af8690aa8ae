/**
 * Arithmetic. A double has more than twice the precision of a single, so the sum, product, quotient or root of
 * singles or halves can be rounded to a double first without changing the result.
 */

import { AH, DZC } from "../../../../runtime/float/environment.js";
import { formatOf } from "../../../../runtime/float/format.js";
import { bytesOf, mapWords } from "../bytes.js";
import { and, xor } from "../integer/words.js";
import type { Lowering, Lowerings } from "../lane.js";
import { bitsIfNaN, type Float, FloatCell, isNumeric, readFloat } from "../numbers.js";
import { type Expr, js } from "../template.js";
import { isInexactSum, leadingBits, productExcess, SAFE_PRODUCT, sumExcess } from "./exact.js";
import { type FastPath, fast } from "./fast-path.js";
import { narrowSum, type Outcome, rounded, toNearest } from "./rounding.js";

type Operate = (path: FastPath, a: Expr, b: Expr, c: Expr) => Outcome;

function arithmetic(arity: number, operate: Operate): Lowering {
  return fast((path) => {
    const [a, b, c] = Array.from({ length: arity }, (_, index) => path.operand(index).value);
    return rounded(path, operate(path, a, b, c));
  });
}

function nearestOf(path: FastPath, value: Expr): Expr {
  return toNearest(path.code, formatOf(path.bits), value);
}

function negative(path: FastPath, value: Expr): Expr {
  return typeof value === "number" ? -value : path.code.derive(value, "negative", () => js`-${value}`);
}

function add(subtracts: boolean): Operate {
  return (path, a, b) => {
    const { code } = path;
    const sum = code.let(subtracts ? js`${a} - ${b}` : js`${a} + ${b}`);
    const nearest = nearestOf(path, sum);
    const term = subtracts ? js`-${b}` : b;
    const excess = (): Expr => js`${nearest} - ${sum} + ${sumExcess(code, a, term, sum)}`;
    return { nearest, excess, terms: [a, term], infinities: [a, b] };
  };
}

/** The excess of a product of doubles. One so small that this would underflow is left to the slow path. */
function checkedProductExcess(path: FastPath, a: Expr, b: Expr, product: Expr): Expr {
  path.slowIf(js`abs(${product}) < ${SAFE_PRODUCT} && ${a} && ${b}`);
  return productExcess(path.code, a, b, product);
}

const multiply: Operate = (path, a, b) => {
  const product = path.code.let(js`${a} * ${b}`);
  const nearest = nearestOf(path, product);
  const excess = (): Expr =>
    path.bits === 64 ? checkedProductExcess(path, a, b, product) : js`${nearest} - ${product}`;
  return { nearest, excess, nonZero: js`${a} && ${b}`, infinities: [a, b] };
};

/** A number with the sign of `a * b - c`, where that product is within a rounding of `c`. */
function residual(path: FastPath, a: Expr, b: Expr, c: Expr): Expr {
  if (path.bits < 64) return js`${a} * ${b} - ${c}`;
  const product = path.code.let(js`${a} * ${b}`);
  return js`${product} - ${c} - ${checkedProductExcess(path, a, b, product)}`;
}

const divide: Operate = (path, a, b) => {
  const nearest = nearestOf(path, js`${a} / ${b}`);
  const outcome = { nearest, excess: () => js`${residual(path, nearest, b, a)} * sign(${b})`, nonZero: a };
  if (!path.inlinesSlowPath) return outcome;
  // Where special values are common, zeros are commoner.
  const isZero = path.code.let(js`${b} === 0`);
  path.raiseIf(DZC, js`${isZero} & abs(${a}) < ${Number.POSITIVE_INFINITY}`);
  return { ...outcome, infinities: [a, js`${isZero} ? ${Number.POSITIVE_INFINITY} : 0`] };
};

const squareRoot: Operate = (path, a) => {
  const nearest = nearestOf(path, js`sqrt(${a})`);
  return { nearest, excess: () => residual(path, nearest, nearest, a) };
};

/**
 * The exact result is `sum - (ofProduct + ofSum)`. Rounding that bracket can mislead the final rounding only by
 * landing on one of its ties, and a tie is a few quarters of a last place away from `sum`: three bits at most.
 */
const fusedDouble: Operate = (path, c, a, b) => {
  const { code } = path;
  const product = code.let(js`${a} * ${b}`);
  const ofProduct = checkedProductExcess(path, a, b, product);
  const sum = code.let(js`${product} + ${c}`);
  const ofSum = sumExcess(code, product, c, sum);
  const both = code.let(js`${ofProduct} + ${ofSum}`);
  const nearest = code.let(js`${sum} - ${both}`);
  path.slowIf(js`${leadingBits(code, both, 3)} === ${both} && ${isInexactSum(code, ofProduct, ofSum, both)}`);
  const excess = (): Expr =>
    js`${sumExcess(code, sum, js`-${both}`, nearest)} - ${sumExcess(code, ofProduct, ofSum, both)}`;
  // With the product no smaller than it is, a tiny result is just the addend.
  return { nearest, excess, terms: [product, c] };
};

/** The product of two singles or halves is exact as a double. */
const fused: Operate = (path, c, a, b) =>
  path.bits === 64 ? fusedDouble(path, c, a, b) : narrowSum(path, path.code.let(js`${a} * ${b}`), c);

/** `(3 - a * b) / 2`. A double can be halved last, since that difference is never tiny. */
const reciprocalSqrtStep: Operate = (path, a, b) => {
  if (path.bits < 64) return narrowSum(path, path.code.let(js`${a} * ${b} * -0.5`), 1.5);
  const whole = fusedDouble(path, 3, negative(path, a), b);
  return { ...whole, nearest: path.code.let(js`${whole.nearest} * 0.5`) };
};

/** FNEG and FABS work on whichever form the lane has. Under FPCR.AH they leave a NaN as it is. */
function signOperation(onNumber: (value: Expr) => Expr, onTopWord: (word: Expr, sign: number) => Expr): Lowering {
  return ({ code, node, operands: [a] }) => {
    const fpcr = node.args[1];
    if (!fpcr.isConstant) return undefined;
    const float = (): Float => {
      const operand = readFloat(code, a);
      return { ...operand, value: code.let(onNumber(operand.value)) };
    };
    let side = bitsIfNaN(a);
    if (Number(fpcr.value) & AH) return bytesOf(new FloatCell(code, a.length, float, side));
    if (side !== undefined) {
      const top = Math.max(a.length - 4, 0);
      const sign = 1 << (8 * (a.length - top) - 1);
      side = [...side.slice(0, top), ...mapWords(code, [side.slice(top)], (word) => onTopWord(word, sign))];
    }
    return bytesOf(new FloatCell(code, a.length, float, side, !isNumeric(a)));
  };
}

export const ARITHMETIC: Lowerings = {
  fneg: signOperation((value) => (typeof value === "number" ? -value : js`-${value}`), xor),
  fabs: signOperation(
    (value) => js`abs(${value})`,
    (word, sign) => and(word, ~sign),
  ),
  fadd: arithmetic(2, add(false)),
  fsub: arithmetic(2, add(true)),
  fmul: arithmetic(2, multiply),
  fmulx: arithmetic(2, multiply),
  fdiv: arithmetic(2, divide),
  fsqrt: arithmetic(1, squareRoot),
  fma: arithmetic(3, fused),
  bfma: arithmetic(3, fused),
  faddZa: arithmetic(2, add(false)),
  fmulZa: arithmetic(2, multiply),
  fmaZa: arithmetic(3, fused),
  frecps: arithmetic(2, (path, a, b) => fused(path, 2, negative(path, a), b)),
  frsqrts: arithmetic(2, reciprocalSqrtStep),
};
