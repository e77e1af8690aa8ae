/** Each operation of arithmetic as the host rounds it, with an error-free transformation that tells which way that was. */

import { Rounding } from "../../../../runtime/float/environment.js";
import { type Expr, wasm } from "../template.js";
import { demotion, joined, promoted } from "./doubles.js";
import type { FastPath } from "./fast-path.js";
import type { Comparison } from "./lanes.js";
import { type Outcome, sticky, sumOf, withSignedZero } from "./rounding.js";

export type Operate = (path: FastPath, a: Expr, b: Expr, c: Expr) => Outcome;

export const add: Operate = ({ lanes }, a, b) => ({ ...sumOf(lanes, a, b), roundsTwice: "to nearest" });

export const subtract: Operate = ({ lanes }, a, b) => ({
  ...sumOf(lanes, a, lanes.shape`${b} .neg`, lanes.let(lanes.shape`${a} ${b} .sub`)),
  roundsTwice: "to nearest",
});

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
  path.slowIf(lanes.or(underflows, lanes.not(lanes.isFinite(excess))));
  return excess;
}

/** A number with the sign of `a * b - c`. */
function residual(path: FastPath, a: Expr, b: Expr, c: Expr): Expr {
  const { lanes } = path;
  const product = lanes.let(lanes.shape`${a} ${b} .mul`);
  return lanes.let(lanes.shape`${product} ${c} .sub ${productExcess(path, a, b, product)} .sub`);
}

function bySign({ lanes }: FastPath, excess: Expr): Comparison {
  return (relation) => lanes.compare(relation, excess, lanes.constant(0));
}

/** Doubles whose product is very small or very large are scaled, so that its error is in range. */
function productOfAnySize(path: FastPath, a: Expr, b: Expr, nearest: Expr): Pick<Outcome, "compare" | "isHuge"> {
  const { lanes } = path;
  const { shape } = lanes;
  const isModerate = lanes.isBelow(nearest, 2 ** 990);
  const measure = (): { excess: Expr; isBeyond: Expr } => {
    const isSmall = lanes.and(lanes.isBelow(nearest, 2 * lanes.safeProduct), lanes.isNonZero(a), lanes.isNonZero(b));
    const unlessLarge = lanes.select(isSmall, lanes.constant(2 ** 600), lanes.constant(1));
    const factor = lanes.select(isModerate, unlessLarge, lanes.constant(2 ** -520));
    const [x, y] = [a, b].map((value) => lanes.let(shape`${value} ${factor} .mul`));
    const product = lanes.let(shape`${x} ${y} .mul`);
    const ofProduct = productExcess(path, x, y, product);
    return {
      excess: lanes.let(shape`${nearest} ${factor} .mul ${factor} .mul ${product} .sub ${ofProduct} .add`),
      // The limit, as it is once scaled. The error tells on which side of it a product that was rounded to it lies.
      isBeyond: shape`${product} .abs ${lanes.constant(2 ** -16)} .sub ${ofProduct} ${lanes.sign(product)} .xor .ge`,
    };
  };
  let measured: ReturnType<typeof measure> | undefined;
  const once = (): ReturnType<typeof measure> => {
    measured ??= measure();
    return measured;
  };
  return { compare: () => bySign(path, once().excess), isHuge: () => lanes.andNot(once().isBeyond, isModerate) };
}

export const multiply: Operate = (path, a, b) => {
  const { lanes } = path;
  // A product of singles is exact as a double, however small.
  if (path.isThorough && path.node.type.bits === 32) return demotion(path, products(path, a, b));
  const nearest = lanes.let(lanes.shape`${a} ${b} .mul`);
  return {
    nearest,
    compare: () => bySign(path, productExcess(path, a, b, nearest)),
    isExactZero: () => lanes.or(lanes.isZero(a), lanes.isZero(b)),
    roundsTwice: "always",
    ...(path.isThorough && lanes.bits === 64 && productOfAnySize(path, a, b, nearest)),
  };
};

/** A quotient or a root of halves that is not exact is too far from any half to be rounded to one as a single. */
export const divide: Operate = (path, a, b) => {
  const { lanes, isThorough } = path;
  const { shape } = lanes;
  const nearest = lanes.let(shape`${a} ${b} .div`);
  const signed = (excess: Expr): Expr =>
    path.roundsToNearest ? excess : lanes.let(shape`${excess} ${lanes.sign(b)} .xor`);
  const outcome = { nearest, isExactZero: () => lanes.isZero(a), roundsTwice: "always" } as const;
  if (!isThorough) return { ...outcome, compare: () => bySign(path, signed(residual(path, nearest, b, a))) };
  // No quotient lies between the largest number and the next power of two.
  const isHuge = (): Expr => lanes.isInfinite(nearest);
  const compare = (): Comparison => {
    const lift = (lanes.safeProduct / lanes.smallestNormal) * 2 ** lanes.precision;
    const factor = lanes.select(lanes.isBelow(a, lanes.safeProduct), lanes.constant(lift), lanes.constant(1));
    const quotient = lanes.let(shape`${lanes.andNot(nearest, isHuge())} ${factor} .mul`);
    const excess = signed(residual(path, quotient, b, shape`${a} ${factor} .mul`));
    return bySign(path, lanes.select(isHuge(), nearest, excess));
  };
  return { ...outcome, compare, isHuge };
};

export const squareRoot: Operate = (path, a) => {
  const { lanes } = path;
  const { shape } = lanes;
  const nearest = lanes.let(shape`${a} .sqrt`);
  const compare = (): Comparison => {
    if (!path.isThorough) return bySign(path, residual(path, nearest, nearest, a));
    const scale = lanes.select(lanes.isBelow(a, 1), lanes.constant(2 ** 60), lanes.constant(1));
    const root = lanes.let(shape`${nearest} ${scale} .mul`);
    return bySign(path, residual(path, root, root, shape`${a} ${scale} .mul ${scale} .mul`));
  };
  return { nearest, compare, roundsTwice: "always" };
};

export function products(path: FastPath, a: Expr, b: Expr): Expr[] {
  const doubles = path.lanesOf(64);
  const factors = promoted(path, b);
  return promoted(path, a).map((part, index) => doubles.let(doubles.shape`${part} ${factors[index]} .mul`));
}

/** The low 29 bits of a double that is half way between two normal singles. */
const [BELOW_SINGLE, TIE] = [2 ** 29 - 1, 2 ** 28];

const fusedAsDoubles: Operate = (path, c, a, b) => {
  const { lanes, code, rounding } = path;
  const doubles = path.lanesOf(64);
  const addends = promoted(path, c);
  const sums = products(path, a, b).map((product, index) => sumOf(doubles, product, addends[index]));
  if (path.isThorough || rounding !== Rounding.TiesEven) {
    return demotion(
      path,
      sums.map((sum) => withSignedZero(doubles, rounding, sum, sticky(doubles, sum))),
    );
  }
  // Rounding to a double first can mislead only by landing on a tie.
  const parts = sums.map(({ nearest }) => nearest);
  const isTie = lanes.condition(
    lanes.isVector
      ? lanes.integers`${joined(path, parts)} ${lanes.pattern(BELOW_SINGLE)} .and ${lanes.pattern(TIE)} .eq`
      : wasm`${parts[0]} i64.reinterpret_f64 .wrap_i64 ${BELOW_SINGLE} .and ${TIE} .eq`,
  );
  code.rarely(lanes.any(isTie), () => {
    const inexact = sums.map(({ compare }) => compare()("ne"));
    path.slowIf(lanes.and(isTie, joined(path, inexact)));
  });
  return demotion(path, parts);
};

/**
 * A factor, or in place of one that makes the product far too small to do more than nudge the addend, another that does
 * the same with an error that does not underflow.
 */
function withoutTinyProducts({ lanes }: FastPath, c: Expr, a: Expr, b: Expr): [Expr, Expr] {
  const { shape, safeProduct } = lanes;
  const isTiny = lanes.and(lanes.isBelow(shape`${a} ${b} .mul`, safeProduct), lanes.isNonZero(a), lanes.isNonZero(b));
  const nudges = lanes.condition(lanes.andNot(isTiny, lanes.isBelow(c, safeProduct * 2 ** (lanes.precision + 3))));
  const replaced = (factor: Expr, size: number): Expr =>
    lanes.select(nudges, shape`${lanes.sign(factor)} ${lanes.constant(size)} .or`, factor);
  return [replaced(a, safeProduct), replaced(b, 1)];
}

/** `a * b + c` is exactly `sum - (ofProduct + ofSum)`, and `both` is that bracket rounded. */
const fusedInParts: Operate = (path, c, ...factors) => {
  const { lanes } = path;
  const { shape } = lanes;
  const [a, b] = path.isThorough ? withoutTinyProducts(path, c, ...factors) : factors;
  const product = lanes.let(shape`${a} ${b} .mul`);
  const ofProduct = productExcess(path, a, b, product);
  const sum = lanes.let(shape`${product} ${c} .add`);
  const ofSum = lanes.let(shape`${lanes.sumError(product, c, sum)} .neg`);
  const both = lanes.let(shape`${ofProduct} ${ofSum} .add`);
  const nearest = lanes.let(shape`${sum} ${both} .sub`);
  const isLossy = (): Expr => lanes.compareSum(ofProduct, ofSum, both)("ne");
  if (path.roundsToNearest) {
    // Rounding the bracket can mislead the final rounding only by landing on one of its ties, which has three bits at most.
    const mayTie = lanes.condition(lanes.and(shape`${lanes.leadingBits(both, 3)} ${both} .eq`, lanes.isNonZero(both)));
    path.code.rarely(lanes.any(mayTie), () => path.slowIf(lanes.and(mayTie, isLossy())));
  }
  // The sum is a multiple of the last place of the bracket, so taking it away again is exact.
  const compare = (): Comparison =>
    bySign(path, lanes.let(shape`${nearest} ${sum} .sub ${both} .add ${lanes.sumError(ofProduct, ofSum, both)} .add`));
  return { nearest, compare, terms: [product, c], mayOverflowEarly: true };
};

/** The addend comes first. */
export const fused: Operate = (path, c, a, b) => {
  const { lanes, reportsInexact } = path;
  const { fuses } = path.context.options;
  const product = lanes.shape`${a} ${b} .mul`;
  if (path.givesHalves) return sumOf(lanes, lanes.let(product), c);
  // An addend that is not small cancels only a product that is not, and then leaves nothing tiny behind.
  const isExactZero = (): Expr =>
    lanes.or(lanes.isZero(a), lanes.isZero(b), lanes.not(lanes.isBelow(c, lanes.safeProduct)));
  if (fuses && path.roundsToNearest && !reportsInexact) {
    const compare = (): Comparison => fusedInParts(path, c, a, b).compare();
    return { nearest: relaxed(path, a, b, c), compare, isExactZero, terms: [product, c] };
  }
  if (lanes.bits === 32 && (path.isThorough || !(fuses || reportsInexact))) return fusedAsDoubles(path, c, a, b);
  return { ...fusedInParts(path, c, a, b), isExactZero };
};

/** What a denormal is scaled by to be normal, and a small result to be exact, as a power of two. */
const HEADROOM = 64;

/** `a * 2 ** power`. The exponent is set as an integer, but for a last factor, by which the host rounds. */
export const scale: Operate = (path, a, power) => {
  const { lanes } = path;
  const { shape, integers } = lanes;
  const { fractionBits, specialExponent, bias, infinityBits } = lanes.format;
  const clamped = (value: Expr, low: number, high: number): Expr => {
    const raised = lanes.select(integers`${lanes.pattern(low)} ${value} .gt_s`, lanes.pattern(low), value);
    return lanes.select(integers`${raised} ${lanes.pattern(high)} .gt_s`, lanes.pattern(high), raised);
  };
  const reach = path.givesHalves ? HEADROOM : 2 * specialExponent;
  const isSmall = lanes.condition(lanes.isBelow(a, lanes.smallestNormal));
  const normal = lanes.select(isSmall, shape`${a} ${lanes.constant(2 ** HEADROOM)} .mul`, a);
  const own = integers`${shape`${normal} .abs`} ${fractionBits} .shr_u ${isSmall} ${lanes.pattern(HEADROOM)} .and .sub`;
  const wanted = lanes.let(integers`${own} ${clamped(power, -reach, reach)} .add`);
  const field = clamped(wanted, -lanes.precision - 2, specialExponent);
  const isLow = lanes.condition(integers`${lanes.pattern(bias)} ${field} .gt_s`);
  const by = (low: Expr, high: Expr): Expr => lanes.select(isLow, low, high);
  const exponent = integers`${field} ${by(lanes.pattern(HEADROOM), lanes.pattern(-1))} .add ${fractionBits} .shl`;
  const exact = lanes.select(
    lanes.isZero(a),
    a,
    shape`${normal} ${lanes.pattern(infinityBits)} .andnot ${exponent} .or`,
  );
  const nearest = lanes.let(shape`${exact} ${by(lanes.constant(2 ** -HEADROOM), lanes.constant(2))} .mul`);
  if (!path.isThorough) path.slowIf(lanes.not(lanes.isFinite(a)));
  return {
    nearest,
    compare() {
      const back = lanes.let(shape`${nearest} ${by(lanes.constant(2 ** HEADROOM), lanes.constant(0.5))} .mul`);
      return (relation) => lanes.compare(relation, back, exact);
    },
    isExactZero: () => lanes.isZero(a),
    isHuge: () => lanes.isInfinite(nearest),
    roundsTwice: "always",
  };
};
