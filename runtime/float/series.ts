/** The constants of SVE's FTMAD and FEXPA. */

import { bitLength } from "../bits.js";
import { formatOf } from "./format.js";

/** By width, the bits of the coefficients that the architecture fixes. They are close to Taylor's, but not equal. */
const COEFFICIENTS: Readonly<Record<"sine" | "cosine", Readonly<Record<number, string>>>> = {
  sine: {
    16: "3c00 b155 2030",
    32: "3f800000 be2aaaab 3c088886 b95008b9 36369d6d",
    64: "3ff0000000000000 bfc5555555555543 3f8111111110f30c bf2a01a019b92fc6 3ec71de351f3d22b be5ae5e2b60f7b91 3de5d8408868552f",
  },
  cosine: {
    16: "3c00 b800 293a",
    32: "3f800000 bf000000 3d2aaaa6 bab60705 37cd37cc",
    64: "3ff0000000000000 bfe0000000000000 3fa5555555555536 bf56c16c16c13a0b 3efa01a019b1e8d8 be927e4f7282f468 3e21ee96d2641b13 bda8f76380fbb401",
  },
};

export function trigonometricCoefficient(bits: number, series: "sine" | "cosine", term: number): bigint {
  return BigInt(`0x${COEFFICIENTS[series][bits].split(" ")[term] ?? 0}`);
}

function integerSquareRoot(square: bigint): bigint {
  let root = 1n << BigInt((bitLength(square) + 1) >> 1);
  while (root * root > square) root = (root + square / root) >> 1n;
  return root;
}

/** The fraction field of `2 ** (sixtyFourths / 64)`, rounded to nearest: six square roots, with 128 bits kept. */
function fractionOfPower(bits: number, sixtyFourths: number): bigint {
  const { fractionShift, fractionMask } = formatOf(bits);
  let power = 1n << BigInt(128 + sixtyFourths);
  for (let step = 0; step < 6; step++) power = integerSquareRoot(power << 128n);
  return (((power >> (127n - fractionShift)) + 1n) >> 1n) & fractionMask;
}

/** Where FEXPA's table has the fractions of each width: 32 halves, 64 singles, then the low and high words of 64 doubles. */
export const EXPONENTIAL_STARTS: Readonly<Record<number, number>> = { 16: 0, 32: 32, 64: 96 };
export const EXPONENTIAL_ENTRIES = 224;

export function exponentialEntry(index: number): number {
  if (index < EXPONENTIAL_STARTS[32]) return Number(fractionOfPower(16, 2 * index));
  if (index < EXPONENTIAL_STARTS[64]) return Number(fractionOfPower(32, index - EXPONENTIAL_STARTS[32]));
  const word = index - EXPONENTIAL_STARTS[64];
  return Number(BigInt.asIntN(32, fractionOfPower(64, word % 64) >> (word < 64 ? 0n : 32n)));
}
