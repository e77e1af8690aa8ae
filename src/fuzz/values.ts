/** Operands that lean to where bugs live. */

import { big, ones, times } from "../../runtime/bits.js";
import { AH, AHP, DN, FIZ, FZ, FZ16, NEP, RMODE, TRAP_ENABLES } from "../../runtime/float/environment.js";
import { BFLOAT, DOUBLE, type Format, HALF, SINGLE } from "../../runtime/float/format.js";
import type { Random } from "./random.js";

/** What the lanes of a register are taken to be: a floating-point format, or integers of a width. */
export type LaneKind = Format | number;

export const LANE_KINDS: readonly LaneKind[] = [HALF, BFLOAT, SINGLE, DOUBLE, 8, 16, 32, 64];

export function widthOf(kind: LaneKind): number {
  return typeof kind === "number" ? kind : kind.bits;
}

export function integer(random: Random, bits: number): bigint {
  const near = (value: bigint): bigint => BigInt.asUintN(bits, value + big(random.between(-2, 1)));
  switch (random.below(8)) {
    case 0:
      return near(1n);
    case 1:
      // The bounds of this width, and of the one that it narrows to.
      return near((random.chance(0.5) ? 1n : -1n) << big(random.pick([bits - 1, bits / 2, bits / 2 - 1])));
    case 2:
      return near((random.chance(0.7) ? 1n : -1n) << big(random.below(bits)));
    case 3:
      // Shift counts, in both directions.
      return near(big(random.between(-bits - 2, bits + 2)));
    case 4:
      // Two bits far apart: a tie, once converted to floating point.
      return near((1n << big(random.between(bits / 2, bits - 1))) | (1n << big(random.below(bits))));
    case 5:
      return random.bits(random.between(1, bits));
    default:
      return random.bits(bits);
  }
}

/** Few significant bits make exact results and ties; runs of ones make carries. */
function fraction(random: Random, bits: number): bigint {
  const kept = random.between(0, bits);
  const leading = random.bits(kept) << big(bits - kept);
  const choices = [0n, ones(bits), 1n << big(random.below(bits)), leading, leading, leading | 1n];
  return choices[random.below(8)] ?? (random.chance(0.3) ? leading | ones(bits - kept) : random.bits(bits));
}

/** Exponents at which an integer type or a narrower format runs out, or a fast path does. */
const EDGES = [7, 15, 16, 23, 31, 32, 51, 52, 63, 64, 127, 996, -14, -24, -126, -149, -450, -900];

function exponentField(random: Random, { bias, specialExponent, fractionBits }: Format): number {
  const choices = [
    0,
    specialExponent,
    random.between(1, 2),
    specialExponent - random.between(1, 2),
    bias + random.pick(EDGES) + random.between(-1, 0),
    // Squares of these are on the edge of the range.
    bias + random.pick([1, -1]) * ((bias >> 1) + random.between(-1, 1)),
    bias + random.pick([1, -1]) * (fractionBits + random.between(-1, 2)),
    random.below(specialExponent),
  ];
  return Math.max(0, Math.min(choices[random.below(12)] ?? bias + random.between(-2, 3), specialExponent));
}

/** @param ordinary whether to keep to moderate numbers, on which compiled code stays on its fast paths */
function float(random: Random, format: Format, ordinary: boolean): bigint {
  const spread = random.chance(0.7) ? 3 : Math.min(format.fractionBits + 2, format.bias >> 2);
  const exponent = ordinary ? format.bias + random.between(-spread, spread) : exponentField(random, format);
  const magnitude = (big(exponent) << format.fractionShift) | fraction(random, format.fractionBits);
  return format.zero(random.chance(0.5)) | (random.chance(0.04) ? 0n : magnitude);
}

/** The product of two normal numbers, truncated: an addend that all but cancels it is the hard case of a fused sum. */
function product(format: Format, a: bigint, b: bigint): bigint {
  const { fractionShift, fractionMask, hiddenBit, bias } = format;
  const significand = (((a & fractionMask) | hiddenBit) * ((b & fractionMask) | hiddenBit)) >> fractionShift;
  const carry = significand >> (fractionShift + 1n);
  const exponent = big(format.exponentField(a) + format.exponentField(b) - bias) + carry;
  return BigInt.asUintN(format.bits - 1, (exponent << fractionShift) | ((significand >> carry) & fractionMask));
}

/** The same lane of several registers, some of whose values cancel or equal each other. */
export function relatedLanes(random: Random, kind: LaneKind, count: number, ordinary: boolean): bigint[] {
  const bits = widthOf(kind);
  const lanes = times(count, () => (typeof kind === "number" ? integer(random, bits) : float(random, kind, ordinary)));
  if (count < 2 || !random.chance(0.3)) return lanes;
  const target = random.below(count);
  const [a, b] = [lanes[(target + 1) % count], lanes[(target + count - 1) % count]];
  const flip = random.chance(0.5);
  const model =
    typeof kind === "number" ? (flip ? -a : a) : (random.chance(0.5) ? a : product(kind, a, b)) ^ kind.zero(flip);
  lanes[target] = BigInt.asUintN(bits, model + (random.chance(0.5) ? 0n : big(random.between(-2, 2))));
  return lanes;
}

/** All true, all false, true up to some lane, true in a few places, or random. */
export function predicate(random: Random, bits: number): bigint {
  const few = times(random.between(1, 3), () => 1n << big(random.below(bits) & -random.pick([1, 4, 8])));
  const choices = [ones(bits), ones(bits), 0n, ones(random.below(bits)), few.reduce((a, b) => a | b)];
  return choices[random.below(8)] ?? times(bits / 16, () => random.bits(16)).reduce((a, b) => (a << 16n) | b);
}

export function controls(random: Random): number {
  if (random.chance(0.3)) return 0;
  const flags = [FZ, FZ16, DN, AHP, AH, FIZ, NEP].filter(() => random.chance(0.3)).reduce((a, b) => a | b, 0);
  const traps = random.chance(0.15) ? random.word() & TRAP_ENABLES : 0;
  return flags | traps | (random.chance(0.6) ? random.word() & RMODE : 0);
}
