/** Arithmetic on plain numbers. A double holds any product of narrower ones, and is close enough to any quotient or root. */

import { AH, DZC, Rounding } from "../environment.js";
import { DOUBLE } from "../format.js";
import {
  exponentOf,
  leadingBits,
  productLack,
  scaledBy,
  significandOf,
  stickySum,
  sumLack,
  withSignOf,
} from "./numbers.js";
import type { Unit } from "./unit.js";

/** Below this, the error of a product may itself underflow. */
const SAFE_PRODUCT = 2 ** -960;
/** Further than this, any number of any format has overflowed, or is far below the smallest denormal. */
const MAX_EXPONENT = { narrow: 300, double: 1100 } as const;

const isOrdinary = (x: number): boolean => x !== 0 && Number.isFinite(x);

export function isInfinityTimesZero(a: number, b: number): boolean {
  return (a === 0 && Math.abs(b) === Number.POSITIVE_INFINITY) || (b === 0 && Math.abs(a) === Number.POSITIVE_INFINITY);
}

/** Rounds `(significand + lack) * 2 ** exponent`, where the significand is the nearest double, and is near one. */
function roundParts(unit: Unit, significand: number, lack: number, exponent: number): number {
  const power = Math.max(-MAX_EXPONENT.double, Math.min(exponent, MAX_EXPONENT.double));
  let nearest = scaledBy(significand, power);
  if (!Number.isFinite(nearest) && exponentOf(significand) + power > DOUBLE.bias + 1) return unit.overflow(nearest);
  let lost = significand - scaledBy(nearest, -power);
  // A denormal has been rounded twice, and the first time may have made a tie of it.
  if (Math.abs(lost) === scaledBy(0.5, -1074 - power) && lack !== 0 && lost < 0 === lack < 0) {
    nearest = scaledBy(significand + lost, power);
    lost = -lost;
  }
  return unit.adjust(nearest, lost === 0 ? lack : lost);
}

export function add(unit: Unit, a: number, b: number): number {
  const sum = a + b;
  if (sum === 0) return unit.rounding === Rounding.Down ? -(-a - b) : sum;
  if (unit.format !== DOUBLE) return unit.narrow(stickySum(a, b));
  return Number.isFinite(a) && Number.isFinite(b) ? unit.adjust(sum, sumLack(a, b, sum)) : sum;
}

export function multiply(unit: Unit, a: number, b: number): number {
  if (unit.format !== DOUBLE) return unit.narrow(a * b);
  if (!isOrdinary(a) || !isOrdinary(b)) return a * b;
  const x = significandOf(a);
  const y = significandOf(b);
  return roundParts(unit, x * y, productLack(x, y, x * y), exponentOf(a) + exponentOf(b));
}

export function multiplyExtended(unit: Unit, a: number, b: number): number {
  return isInfinityTimesZero(a, b) ? withSignOf(a, withSignOf(b, 2)) : multiply(unit, a, b);
}

export function divide(unit: Unit, a: number, b: number): number {
  if (b === 0) {
    unit.hasDenormal = false;
    if (isOrdinary(a)) unit.fpsr |= DZC;
  }
  if (unit.format !== DOUBLE) return unit.narrow(a / b);
  if (!isOrdinary(a) || !isOrdinary(b)) return a / b;
  const x = significandOf(a);
  const y = significandOf(b);
  const quotient = x / y;
  const remainder = x - quotient * y - productLack(quotient, y, quotient * y);
  return roundParts(unit, quotient, remainder * y, exponentOf(a) - exponentOf(b));
}

export function squareRoot(unit: Unit, a: number): number {
  if (unit.format !== DOUBLE) return unit.narrow(Math.sqrt(a));
  if (!isOrdinary(a) || a < 0) return Math.sqrt(a);
  const exponent = exponentOf(a);
  const x = significandOf(a) * (1 + (exponent & 1));
  const root = Math.sqrt(x);
  return roundParts(unit, root, x - root * root - productLack(root, root, root * root), exponent >> 1);
}

export function scale(unit: Unit, a: number, power: number): number {
  if (!isOrdinary(a)) return a;
  if (unit.format === DOUBLE) return roundParts(unit, significandOf(a), 0, exponentOf(a) + power);
  return unit.narrow(scaledBy(a, Math.max(-MAX_EXPONENT.narrow, Math.min(power, MAX_EXPONENT.narrow))));
}

function fusedDoubles(unit: Unit, c: number, a: number, b: number): number {
  if (c === 0) return multiply(unit, a, b);
  const product = a * b;
  if (Math.abs(product) < SAFE_PRODUCT) {
    // It can do no more than nudge a large addend.
    return Math.abs(c) > SAFE_PRODUCT * 2 ** 56 ? unit.adjust(c, withSignOf(product, 1)) : unit.decline();
  }
  const ofProduct = productLack(a, b, product);
  const sum = product + c;
  const ofSum = sumLack(product, c, sum);
  const both = ofProduct + ofSum;
  const ofBoth = sumLack(ofProduct, ofSum, both);
  const nearest = sum + both;
  // Rounding `both` can mislead the last rounding only by landing on one of its ties, which has three bits at most.
  if (!Number.isFinite(nearest) || (ofBoth !== 0 && leadingBits(both, 3) === both)) return unit.decline();
  return nearest === 0 ? add(unit, product, c) : unit.adjust(nearest, sumLack(sum, both, nearest) + ofBoth);
}

export function multiplyAdd(unit: Unit, c: number, a: number, b: number): number {
  if (Number.isNaN(c) && isInfinityTimesZero(a, b)) return unit.decline();
  if (unit.format !== DOUBLE || !isOrdinary(a) || !isOrdinary(b)) return add(unit, a * b, c);
  return Number.isFinite(c) ? fusedDoubles(unit, c, a, b) : c;
}

/** `(constant - a * b) * factor`, where infinity times zero is zero. */
export function step(constant: number, factor: number): (unit: Unit, a: number, b: number) => number {
  return (unit, a, b) => {
    if (Number.isNaN(a) && !(unit.fpcr & AH)) return unit.decline(); // The NaN is negated.
    if (isInfinityTimesZero(a, b)) return constant * factor;
    if (unit.format !== DOUBLE) return add(unit, -a * b * factor, constant * factor);
    // The difference is never tiny, and one that overflows is declined, so it can be scaled last.
    return multiplyAdd(unit, constant, -a, b) * factor;
  };
}
