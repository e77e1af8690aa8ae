/** The floating-point operations that have a version on plain numbers, by their names in the IR. */

import { EQUAL, GREATER, LESS, UNORDERED } from "../compare.js";
import { AH, DZC, FZ, IOC, IXC, Rounding } from "../environment.js";
import { reciprocalSqrtTable, reciprocalTable } from "../estimate.js";
import { DOUBLE, SINGLE } from "../format.js";
import { add, divide, multiply, multiplyAdd, multiplyExtended, scale, squareRoot, step } from "./arithmetic.js";
import { exponentOf, powerOfTwo, scaledBy, significandOf, stickySum, withSignOf } from "./numbers.js";
import { singleOf, type Unit } from "./unit.js";

/** From the operands, of which integers are signed, to the result. */
type Compute = (unit: Unit, a: number, b: number, c: number) => number;

export interface PlainOperation {
  readonly compute: Compute;
  /** Whether its first operand is an addend, whose NaN comes last under FPCR.AH. */
  readonly hasAddend?: boolean;
}

function compare(unit: Unit, a: number, b: number, signalling: boolean): number {
  if (!Number.isNaN(a) && !Number.isNaN(b)) return a < b ? LESS : a === b ? EQUAL : GREATER;
  unit.hasDenormal = false;
  if (signalling || unit.hasSignallingNaN) unit.fpsr |= IOC;
  return UNORDERED;
}

/** `Math.min` and `Math.max` order the zeros as Arm does. Under FPCR.AH a NaN, or a pair of zeros, gives the second operand. */
function extreme(least: boolean): Compute {
  return (unit, a, b) => {
    if (!(unit.fpcr & AH)) return least ? Math.min(a, b) : Math.max(a, b);
    if (Number.isNaN(b)) return unit.decline();
    return compare(unit, a, b, true) === (least ? LESS : GREATER) ? a : b;
  };
}

function extremeNumber(least: boolean): Compute {
  return (unit, a, b) => {
    if (unit.hasDenormal && unit.fpcr & FZ) return unit.decline();
    if (!unit.hasSignallingNaN && (Number.isNaN(a) || Number.isNaN(b))) return Number.isNaN(a) ? b : a;
    return least ? Math.min(a, b) : Math.max(a, b);
  };
}

function integral(unit: Unit, a: number): number {
  unit.hasDenormal = false;
  return withSignOf(a, unit.roundSize(a, Math.abs(a)));
}

function roundToIntegral(unit: Unit, a: number): number {
  const whole = integral(unit, a);
  if (unit.imm === 1 && Math.abs(whole - a) > 0) unit.fpsr |= IXC;
  return whole;
}

/** `unit.format` has the width of the integer. */
function toFixed(signed: boolean): Compute {
  return (unit, a) => {
    const x = a * powerOfTwo(unit.imm);
    const whole = integral(unit, x);
    const limit = powerOfTwo(unit.format.bits - Number(signed));
    const lowest = signed ? -limit : 0;
    const fits = whole >= lowest && whole < limit;
    unit.fpsr |= !fits ? IOC : whole === x ? 0 : IXC;
    if (fits || Number.isNaN(whole)) return whole || 0;
    return whole < 0 ? lowest : unit.format === DOUBLE ? unit.decline() : limit - 1;
  };
}

function convert(unit: Unit, a: number): number {
  if (Number.isNaN(a)) return unit.decline(); // Its payload moves.
  return unit.format === DOUBLE ? a : unit.narrow(a);
}

const estimateBits = (unit: Unit): number => (unit.imm === 1 && unit.format === SINGLE && unit.fpcr & AH ? 12 : 8);

/** The estimate of a zero, an infinity or a NaN. */
function inverseOfSpecial(unit: Unit, a: number): number {
  if (a === 0) unit.fpsr |= DZC;
  return 1 / a;
}

function reciprocalEstimate(unit: Unit, a: number): number {
  if (a === 0 || !Number.isFinite(a)) return inverseOfSpecial(unit, a);
  const exponent = -exponentOf(a) - 1;
  if (exponent > unit.format.bias) return unit.overflow(a);
  if (exponent < unit.format.minExponent) return unit.decline();
  const bits = estimateBits(unit);
  const leading = Math.floor(Math.abs(significandOf(a)) * (bits === 8 ? 256 : 2048));
  return withSignOf(a, scaledBy(reciprocalTable(leading, bits), exponent - bits));
}

function reciprocalSqrtEstimate(unit: Unit, a: number): number {
  if (!(a > 0 && Number.isFinite(a))) return inverseOfSpecial(unit, Math.sqrt(a));
  const exponent = exponentOf(a);
  const bits = estimateBits(unit);
  const leading = Math.floor(significandOf(a) * ((bits === 8 ? 128 : 1024) << (exponent & 1)));
  return scaledBy(reciprocalSqrtTable(leading, bits), -(exponent >> 1) - 1 - bits);
}

function reciprocalExponent({ format }: Unit, a: number): number {
  if (!Number.isFinite(a)) return 1 / a;
  return withSignOf(a, powerOfTwo(1 - exponentOf(Math.max(Math.abs(a), format.smallestNormal))));
}

function logarithm(unit: Unit, a: number): number {
  if (a !== 0 && Number.isFinite(a)) return exponentOf(a);
  const limit = powerOfTwo(unit.format.bits - 1);
  if (Math.abs(a) > 0) return unit.format === DOUBLE ? unit.decline() : limit - 1;
  unit.fpsr |= IOC;
  return -limit;
}

/** A step of BFDOT: it flushes, rounds to odd, and overflows to infinity. */
function dotStep(unit: Unit, exact: number): number {
  const size = Math.abs(exact);
  if (size < SINGLE.smallestNormal) return exact * 0;
  return size < 2 ** 128 ? unit.narrow(exact) : exact * Number.POSITIVE_INFINITY;
}

/** `a` and `b` each hold two BFloat16 values. */
function bfloatDot(unit: Unit, addend: number, a: number, b: number): number {
  unit.begin(unit.fpcr & AH, Rounding.Odd);
  const factor = (bits: number): number => singleOf(bits & 0x7f800000 ? bits : bits & 0x80000000);
  const low = dotStep(unit, factor(a << 16) * factor(b << 16));
  const high = dotStep(unit, factor(a & ~0xffff) * factor(b & ~0xffff));
  return dotStep(unit, stickySum(dotStep(unit, addend), dotStep(unit, stickySum(low, high))));
}

export const PLAIN_OPERATIONS = {
  fadd: { compute: add },
  fsub: { compute: (unit, a, b) => add(unit, a, -b) },
  fmul: { compute: multiply },
  fmulx: { compute: multiplyExtended },
  fdiv: { compute: divide },
  fsqrt: { compute: squareRoot },
  fma: { compute: multiplyAdd, hasAddend: true },
  fscale: { compute: scale },
  fmin: { compute: extreme(true) },
  fmax: { compute: extreme(false) },
  fminnm: { compute: extremeNumber(true) },
  fmaxnm: { compute: extremeNumber(false) },
  frecps: { compute: step(2, 1) },
  frsqrts: { compute: step(3, 0.5) },
  frecpx: { compute: reciprocalExponent },
  flogb: { compute: logarithm },
  frecpe: { compute: reciprocalEstimate },
  frsqrte: { compute: reciprocalSqrtEstimate },
  feq: { compute: (unit, a, b) => Number(compare(unit, a, b, false) === EQUAL) },
  fge: { compute: (unit, a, b) => Number(compare(unit, a, b, true) !== UNORDERED && a >= b) },
  fgt: { compute: (unit, a, b) => Number(compare(unit, a, b, true) === GREATER) },
  fcompare: { compute: (unit, a, b) => compare(unit, a, b, unit.imm === 1) },
  frint: { compute: roundToIntegral },
  fcvt: { compute: convert },
  fcvts: { compute: toFixed(true) },
  fcvtu: { compute: toFixed(false) },
  bfcvt: { compute: convert },
  bfma: { compute: multiplyAdd, hasAddend: true },
  bfdot: { compute: bfloatDot },
  faddZa: { compute: add },
  fmulZa: { compute: multiply },
  fmaZa: { compute: multiplyAdd, hasAddend: true },
} satisfies Record<string, PlainOperation>;
