import { ones, wordOf } from "../bits.js";
import { FZ, FZ16 } from "./environment.js";

/** A binary floating-point format, and the bit patterns of its special values. */
export class Format {
  readonly bias: number;
  /** The exponent of the smallest normal number. */
  readonly minExponent: number;
  /** The exponent field of infinities and NaNs. */
  readonly specialExponent: number;
  readonly smallestNormal: number;
  readonly largest: number;
  readonly fractionShift: bigint;
  readonly fractionMask: bigint;
  readonly hiddenBit: bigint;
  readonly signBit: bigint;
  readonly quietBit: bigint;
  readonly infinityBits: bigint;

  constructor(
    readonly bits: number,
    readonly fractionBits: number,
    /** The FPCR bit that flushes this format's denormals to zero. */
    readonly flushControl: number,
  ) {
    this.specialExponent = 2 ** (bits - 1 - fractionBits) - 1;
    this.bias = this.specialExponent >> 1;
    this.minExponent = 1 - this.bias;
    this.smallestNormal = 2 ** this.minExponent;
    this.largest = 2 ** this.bias * (2 - 2 ** -fractionBits);
    this.fractionShift = BigInt(fractionBits);
    this.fractionMask = ones(fractionBits);
    this.hiddenBit = this.fractionMask + 1n;
    this.signBit = 1n << BigInt(bits - 1);
    this.quietBit = 1n << (this.fractionShift - 1n);
    this.infinityBits = BigInt(this.specialExponent) << this.fractionShift;
  }

  zero(negative: boolean): bigint {
    return negative ? this.signBit : 0n;
  }

  infinity(negative: boolean): bigint {
    return this.zero(negative) | this.infinityBits;
  }

  maxNormal(negative: boolean): bigint {
    return this.infinity(negative) - 1n;
  }

  powerOfTwo(negative: boolean, exponent: number): bigint {
    return this.zero(negative) | (BigInt(exponent + this.bias) << this.fractionShift);
  }

  exponentField(value: bigint): number {
    return (wordOf(value, this.bits === 64 ? 1 : 0) >> (this.fractionBits & 31)) & this.specialExponent;
  }

  isNaN(value: bigint): boolean {
    return (value & ~this.signBit) > this.infinityBits;
  }
}

export const HALF: Format = new Format(16, 10, FZ16);
export const SINGLE: Format = new Format(32, 23, FZ);
export const DOUBLE: Format = new Format(64, 52, FZ);
export const BFLOAT: Format = new Format(16, 7, FZ);

/** The IEEE format of that width. */
export function formatOf(bits: number): Format {
  return bits === 64 ? DOUBLE : bits === 32 ? SINGLE : HALF;
}
