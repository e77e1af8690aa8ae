import { big, bitLength } from "../bits.js";
import { Rounding } from "./environment.js";

/** An exact number: `significand * 2 ** exponent`, negated if `negative`. The significand is never negative. */
export interface Real {
  readonly negative: boolean;
  readonly significand: bigint;
  readonly exponent: number;
}

export function fromInteger(value: bigint, exponent: number = 0): Real {
  return { negative: value < 0n, significand: value < 0n ? -value : value, exponent };
}

/** The exponent of the leading bit of a non-zero number. */
export function magnitude(x: Real): number {
  return x.exponent + bitLength(x.significand) - 1;
}

export function sum(x: Real, y: Real): Real {
  if (x.significand === 0n) return y;
  if (y.significand === 0n) return x;
  const exponent = Math.min(x.exponent, y.exponent);
  return fromInteger(scaledTo(x, exponent) + scaledTo(y, exponent), exponent);
}

function scaledTo(x: Real, exponent: number): bigint {
  return (x.negative ? -x.significand : x.significand) << big(x.exponent - exponent);
}

export function product(x: Real, y: Real): Real {
  return {
    negative: x.negative !== y.negative,
    significand: x.significand * y.significand,
    exponent: x.exponent + y.exponent,
  };
}

/**
 * A quotient or a root has no finite form. It is cut far below any format's last place, with one more bit that says
 * whether anything was lost: that rounds exactly as the true value does.
 */
function cut(negative: boolean, significand: bigint, exponent: number, lost: boolean): Real {
  return { negative, significand: (significand << 1n) | (lost ? 1n : 0n), exponent: exponent - 1 };
}

export function quotient(x: Real, y: Real): Real {
  const dividend = x.significand << 112n;
  const whole = dividend / y.significand;
  return cut(x.negative !== y.negative, whole, x.exponent - y.exponent - 112, whole * y.significand !== dividend);
}

export function squareRoot(x: Real): Real {
  const shift = 112 + (x.exponent & 1);
  const square = x.significand << big(shift);
  // One Newton step from a double's 53 bits lands on the integer root or just above it.
  let root = BigInt(Math.floor(Math.sqrt(Number(square))));
  root = (root + square / root) >> 1n;
  while (root * root > square) root--;
  return cut(false, root, (x.exponent - shift) / 2, root * root !== square);
}

export interface Rounded {
  /** The magnitude of the result, in units of the chosen place. */
  readonly units: bigint;
  readonly inexact: boolean;
}

/** Rounds to a whole multiple of `2 ** place`. */
export function roundAt(x: Real, place: number, rounding: Rounding): Rounded {
  const shift = big(place - x.exponent);
  if (shift <= 0n) return { units: x.significand << -shift, inexact: false };
  const units = x.significand >> shift;
  const rest = x.significand - (units << shift);
  if (rest === 0n) return { units, inexact: false };
  const half = 1n << (shift - 1n);
  let up: boolean;
  switch (rounding) {
    case Rounding.TiesEven:
      up = rest > half || (rest === half && (units & 1n) === 1n);
      break;
    case Rounding.TiesAway:
      up = rest >= half;
      break;
    case Rounding.Odd:
      up = (units & 1n) === 0n;
      break;
    default:
      up = rounding === (x.negative ? Rounding.Down : Rounding.Up);
  }
  return { units: up ? units + 1n : units, inexact: true };
}
