/**
 * Floating point on JavaScript's numbers, for one lane at a time: Arm's unpacking, rounding and NaNs, as in the folder
 * above, with no bigints. It knows nothing of traps, and may decline any lane.
 */

import type { Views } from "../../registers.js";
import { halfValues } from "../../tables.js";
import { AH, DN, FIZ, FZ, IDC, IOC, IXC, OFC, Rounding, UFC } from "../environment.js";
import { BFLOAT, DOUBLE, type Format, HALF, SINGLE } from "../format.js";
import { Sighting, sightings } from "../sightings.js";
import { exponentOf, isNegative, neighbour, powerOfTwo, SMALLEST_NORMAL, withSignOf } from "./numbers.js";

const NONE = -1;
const INFINITY = Number.POSITIVE_INFINITY;

const single = new Float32Array(1);
const singleBits = new Uint32Array(single.buffer);

export function singleOf(bits: number): number {
  singleBits[0] = bits;
  return single[0];
}

/** The bits of a half or a BFloat16 that has a value exactly. */
function shortBits(format: Format, value: number): number {
  single[0] = value;
  if (format === BFLOAT) return singleBits[0] >>> 16;
  const size = Math.abs(value);
  const magnitude =
    size < 2 ** -14 ? size * 2 ** 24 : Math.min(((singleBits[0] >> 13) & 0x3ffff) - (112 << 10), 0x7c00);
  return ((singleBits[0] >>> 16) & 0x8000) | magnitude;
}

/** The top 16 bits of a lane hold the sign, the exponent and the quiet bit of every format. */
const topOf = (offset: number, { bits }: Format): number => (offset + (bits >> 3) - 2) >> 1;
const quietBitOf = ({ bits, fractionBits }: Format): number => 1 << (fractionBits + 15 - bits);

export class Unit {
  fpcr = 0;
  fpsr = 0;
  rounding: Rounding = Rounding.TiesEven;
  /** Whether an operand is a denormal that FPCR.AH would have reported. */
  hasDenormal = false;
  hasDeclined = false;
  /** Where the first operand that is a NaN is, and the first that is a signalling one. */
  private nan = NONE;
  private signalling = NONE;

  /** @param format that of the result */
  constructor(
    readonly format: Format,
    readonly imm: number,
  ) {}

  get hasSignallingNaN(): boolean {
    return this.signalling !== NONE;
  }

  begin(fpcr: number, rounding: Rounding): void {
    this.fpcr = fpcr;
    this.fpsr = 0;
    this.rounding = rounding;
    this.hasDenormal = this.hasDeclined = false;
    this.nan = this.signalling = NONE;
  }

  /** Leaves the lane to the reference function. */
  decline(): number {
    this.hasDeclined = true;
    return 0;
  }

  /** Arm's FPUnpack. Operands are to be read in the order in which their NaNs take priority. */
  read(views: Views, offset: number, format: Format): number {
    const value =
      format === DOUBLE
        ? views.f64[offset >> 3]
        : format === SINGLE
          ? views.f32[offset >> 2]
          : halfValues()[views.u16[offset >> 1]];
    const size = Math.abs(value);
    if (size < INFINITY) return size === 0 || size >= format.smallestNormal ? value : this.denormal(format, value);
    sightings.seen |= size === INFINITY ? Sighting.Infinity : Sighting.NaN;
    if (size === INFINITY) return value;
    if (this.nan === NONE) this.nan = offset;
    if (this.signalling === NONE && !(views.u16[topOf(offset, format)] & quietBitOf(format))) this.signalling = offset;
    return value;
  }

  private denormal(format: Format, value: number): number {
    const { fpcr } = this;
    sightings.seen |= Sighting.Denormal;
    if (format === HALF) return fpcr & HALF.flushControl ? value * 0 : value;
    if ((fpcr & (FZ | AH)) === FZ) this.fpsr |= IDC;
    else if (!(fpcr & FIZ)) {
      this.hasDenormal = (fpcr & AH) !== 0;
      return value;
    }
    return value * 0;
  }

  /** Writes a result that has been rounded. A NaN stands for an operand's, or else for an invalid operation. */
  write(views: Views, offset: number, value: number): void {
    const { format } = this;
    if (Number.isNaN(value)) this.writeNaN(views, offset);
    else if (format === DOUBLE) views.f64[offset >> 3] = value;
    else if (format === SINGLE) views.f32[offset >> 2] = value;
    else views.u16[offset >> 1] = shortBits(format, value);
  }

  private writeNaN(views: Views, offset: number): void {
    const { format, fpcr, nan, signalling } = this;
    sightings.seen |= Sighting.NaN;
    this.hasDenormal = false;
    if (nan === NONE || signalling !== NONE) this.fpsr |= IOC;
    if (nan === NONE || fpcr & DN) {
      this.write(views, offset, fpcr & AH ? -INFINITY : INFINITY);
    } else {
      const source = signalling === NONE || fpcr & AH ? nan : signalling;
      for (let at = 0; at < format.bits >> 4; at++) views.u16[(offset >> 1) + at] = views.u16[(source >> 1) + at];
    }
    views.u16[topOf(offset, format)] |= quietBitOf(format);
  }

  private roundsOutwards(x: number): boolean {
    return this.rounding === (isNegative(x) ? Rounding.Down : Rounding.Up);
  }

  overflow(x: number): number {
    sightings.seen |= Sighting.Infinity;
    this.fpsr |= OFC | IXC;
    return withSignOf(
      x,
      this.rounding === Rounding.TiesEven || this.roundsOutwards(x) ? INFINITY : this.format.largest,
    );
  }

  /** Notes a tiny result, and says whether it is flushed. */
  private underflows(isInexact: boolean): boolean {
    const flushes = (this.fpcr & this.format.flushControl) !== 0;
    sightings.seen |= Sighting.Denormal;
    if (flushes || isInexact) this.fpsr |= UFC;
    if (flushes && this.fpcr & AH) this.fpsr |= IXC;
    return flushes;
  }

  /** The integer to which the magnitude of `x` rounds, given as `size`. */
  roundSize(x: number, size: number): number {
    const whole = Math.floor(size);
    const rest = size - whole;
    if (!(rest > 0)) return whole;
    const isOdd = Math.floor(whole / 2) * 2 !== whole;
    switch (this.rounding) {
      case Rounding.TiesEven:
        return rest > 0.5 || (rest === 0.5 && isOdd) ? whole + 1 : whole;
      case Rounding.TiesAway:
        return rest >= 0.5 ? whole + 1 : whole;
      case Rounding.Odd:
        return isOdd ? whole : whole + 1;
      default:
        return this.roundsOutwards(x) ? whole + 1 : whole;
    }
  }

  /** Arm's FPRound, to a format narrower than a double, of a number that is exact or rounded to odd. */
  narrow(x: number): number {
    const { format } = this;
    const size = Math.abs(x);
    if (!(size > 0 && size < INFINITY)) return x;
    const place = powerOfTwo(Math.max(exponentOf(size), format.minExponent) - format.fractionBits);
    const result = this.roundSize(x, size / place) * place;
    if (size < format.smallestNormal) {
      // FPCR.AH judges tininess after rounding.
      if (this.fpcr & AH && size > format.smallestNormal - place) return this.decline();
      if (this.underflows(result !== size)) return x * 0;
    }
    if (result > format.largest) return this.overflow(x);
    if (result !== size) this.fpsr |= IXC;
    return x < 0 ? -result : result;
  }

  /**
   * Arm's FPRound to a double, of an exact result that is finite and not zero.
   *
   * @param lack has the sign of the exact result less `nearest`
   */
  adjust(nearest: number, lack: number): number {
    const size = Math.abs(nearest);
    if (size === INFINITY && this.rounding === Rounding.TiesEven) return this.overflow(nearest);
    if (!(size < DOUBLE.largest) || size === SMALLEST_NORMAL || !Number.isFinite(lack)) return this.decline();
    if (size < SMALLEST_NORMAL && this.underflows(lack !== 0)) return nearest * 0;
    if (lack === 0) return nearest;
    this.fpsr |= IXC;
    if (this.rounding === Rounding.TiesEven) return nearest;
    return (lack < 0 === isNegative(nearest)) === this.roundsOutwards(nearest) ? neighbour(nearest, lack) : nearest;
  }
}
