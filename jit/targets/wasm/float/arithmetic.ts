/** Arithmetic, rounded to nearest. */

import type { Lowering, Lowerings } from "../context.js";
import type { Expr } from "../template.js";
import { shapeOf } from "../values.js";
import { type FastPath, fast, ordinaryFpcr } from "./fast-path.js";

const INFINITY = Number.POSITIVE_INFINITY;

export interface Outcome {
  readonly nearest: Expr;
  /** Whether a result of zero is exact. Undefined where every tiny result is, as for a sum. */
  readonly isExactZero?: () => Expr;
  /** It is asked only of finite results, and may find more cases for the slow path. */
  readonly isInexact: () => Expr;
  /** The operands of which an infinite one makes an infinite result exact. */
  readonly infinities: readonly Expr[];
}

/** Sends a result that is not finite, or that may have been tiny before it was rounded, to the slow path. */
export function rounded(path: FastPath, { nearest, isExactZero, isInexact, infinities }: Outcome): Expr {
  const { lanes, code } = path;
  const result = lanes.let(nearest);
  const mindsTiny = isExactZero !== undefined || path.flushes;
  if (mindsTiny || !path.context.isCheckedLater(path.node)) {
    const unusual = lanes.condition(lanes.isOutside(result, mindsTiny ? 2 * lanes.smallestNormal : 0, INFINITY));
    const excuses: (() => Expr)[] = [];
    if (mindsTiny) excuses.push(() => lanes.and(lanes.isZero(result), isExactZero?.() ?? unusual));
    if (path.inlinesSlowPath && !path.reportsInexact && infinities.length > 0) {
      excuses.push(() =>
        lanes.and(lanes.isInfinite(result), lanes.or(...infinities.map((value) => lanes.isInfinite(value)))),
      );
    }
    if (excuses.length === 0) path.slowIf(unusual);
    else
      code.rarely(lanes.any(unusual), () =>
        path.slowIf(lanes.and(unusual, lanes.not(lanes.or(...excuses.map((excuse) => excuse()))))),
      );
  }
  path.inexactIf(isInexact);
  return result;
}

type Operate = (path: FastPath, a: Expr, b: Expr, c: Expr) => Outcome;

function arithmetic(arity: number, operate: Operate): Lowering {
  return fast((path) => {
    path.requireNearest();
    const [a, b, c] = path.node.args.slice(0, arity).map((_, index) => path.operand(index));
    return rounded(path, operate(path, a, b, c));
  });
}

function add(subtracts: boolean): Operate {
  return ({ lanes }, a, b) => {
    const nearest = lanes.let(subtracts ? lanes.shape`${a} ${b} .sub` : lanes.shape`${a} ${b} .add`);
    return {
      nearest,
      isInexact: () => lanes.isInexactSum(a, subtracts ? lanes.shape`${b} .neg` : b, nearest),
      infinities: [a, b],
    };
  };
}

function relaxed({ lanes }: FastPath, a: Expr, b: Expr, c: Expr): Expr {
  return lanes.let(lanes.asVector([a, b, c], (shape, ...operands) => shape`${operands} .relaxed_madd`));
}

/** By how much `product`, the rounded `a * b`, is too large. Where that cannot be found, the slow path is taken. */
function productExcess(path: FastPath, a: Expr, b: Expr, product: Expr): Expr {
  const { lanes } = path;
  const excess = path.context.options.fuses
    ? relaxed(path, lanes.shape`${a} .neg`, b, product)
    : lanes.productExcess(a, b, product);
  const underflows = lanes.and(lanes.isBelow(product, lanes.safeProduct), lanes.isNonZero(a), lanes.isNonZero(b));
  path.slowIf(lanes.or(underflows, lanes.not(lanes.isBelow(excess, INFINITY))));
  return excess;
}

/** Whether `a * b` is not exactly `c`. */
function missesProduct(path: FastPath, a: Expr, b: Expr, c: Expr): Expr {
  const { lanes } = path;
  const product = lanes.let(lanes.shape`${a} ${b} .mul`);
  return lanes.or(lanes.isNonZero(productExcess(path, a, b, product)), lanes.shape`${product} ${c} .ne`);
}

const multiply: Operate = (path, a, b) => {
  const { lanes } = path;
  const nearest = lanes.let(lanes.shape`${a} ${b} .mul`);
  const isExactZero = (): Expr => lanes.or(lanes.isZero(a), lanes.isZero(b));
  return { nearest, isExactZero, isInexact: () => missesProduct(path, a, b, nearest), infinities: [a, b] };
};

const divide: Operate = (path, a, b) => {
  const { lanes } = path;
  const nearest = lanes.let(lanes.shape`${a} ${b} .div`);
  return {
    nearest,
    isExactZero: () => lanes.isZero(a),
    isInexact: () => missesProduct(path, nearest, b, a),
    infinities: [],
  };
};

const squareRoot: Operate = (path, a) => {
  const nearest = path.lanes.let(path.lanes.shape`${a} .sqrt`);
  return { nearest, isInexact: () => missesProduct(path, nearest, nearest, a), infinities: [a] };
};

/** `a * b + c` is exactly `sum - (ofProduct + ofSum)`, and `both` is that bracket rounded. */
function splitFused(
  path: FastPath,
  c: Expr,
  a: Expr,
  b: Expr,
): { nearest: Expr; both: Expr; isLossy: Expr; isInexact: Expr } {
  const { lanes } = path;
  const { shape } = lanes;
  const product = lanes.let(shape`${a} ${b} .mul`);
  const ofProduct = productExcess(path, a, b, product);
  const sum = lanes.let(shape`${product} ${c} .add`);
  const ofSum = lanes.let(shape`${lanes.sumError(product, c, sum)} .neg`);
  const both = lanes.let(shape`${ofProduct} ${ofSum} .add`);
  const nearest = lanes.let(shape`${sum} ${both} .sub`);
  const isLossy = lanes.isInexactSum(ofProduct, ofSum, both);
  return {
    nearest,
    both,
    isLossy,
    isInexact: lanes.or(isLossy, lanes.isInexactSum(sum, shape`${both} .neg`, nearest)),
  };
}

const fused: Operate = (path, c, a, b) => {
  const { lanes } = path;
  // An addend that is not small cancels only a product that is not, and then leaves nothing tiny behind.
  const isExactZero = (): Expr =>
    lanes.or(lanes.isZero(a), lanes.isZero(b), lanes.not(lanes.isBelow(c, lanes.safeProduct)));
  if (path.context.options.fuses && !path.reportsInexact) {
    return { nearest: relaxed(path, a, b, c), isExactZero, isInexact: () => 0, infinities: [a, b, c] };
  }
  // Rounding the bracket can mislead the final rounding only by landing on one of its ties, which has three bits at most.
  const { nearest, both, isLossy, isInexact } = splitFused(path, c, a, b);
  const mayTie = lanes.condition(lanes.shape`${lanes.leadingBits(both, 3)} ${both} .eq`);
  path.code.rarely(lanes.any(mayTie), () => path.slowIf(lanes.and(mayTie, isLossy)));
  return { nearest, isExactZero, isInexact: () => isInexact, infinities: [] };
};

/** `(constant - a * b) * scale`. That difference is never tiny, so it can be scaled last. */
function step(constant: number, scale: number): Lowering {
  return fast((path) => {
    const { lanes } = path;
    path.requireNearest();
    const [a, b] = [lanes.let(lanes.shape`${path.operand(0)} .neg`), path.operand(1)];
    const result = rounded(path, fused(path, lanes.constant(constant), a, b));
    return scale === 1 ? result : lanes.shape`${result} ${lanes.constant(scale)} .mul`;
  });
}

/** These two are bit operations in WebAssembly too, even on a NaN. */
function signOperation(name: string): Lowering {
  return (context, node) => {
    ordinaryFpcr(node);
    return [context.operand(node.args[0], node.type.lanes), shapeOf(node.type).find(name) as Expr];
  };
}

export const ARITHMETIC: Lowerings = {
  fneg: signOperation("neg"),
  fabs: signOperation("abs"),
  fadd: arithmetic(2, add(false)),
  fsub: arithmetic(2, add(true)),
  fmul: arithmetic(2, multiply),
  fmulx: arithmetic(2, multiply),
  fdiv: arithmetic(2, divide),
  fsqrt: arithmetic(1, squareRoot),
  fma: arithmetic(3, fused),
  frecps: step(2, 1),
  frsqrts: step(3, 0.5),
};
