import { AH, DN, type Environment, FIZ, FZ, FZ16, IDC, IOC, raise, silent } from "./environment.js";
import { type Format, HALF } from "./format.js";
import type { Real } from "./real.js";
import { Sighting, sightings } from "./sightings.js";

export type Kind = "zero" | "denormal" | "normal" | "infinity" | "quiet" | "signalling";

/** An operand taken apart. Only denormal and normal ones have a significand other than zero. */
export interface Operand extends Real {
  readonly kind: Kind;
  readonly bits: bigint;
}

/** Arm's FPUnpack. With `alternative`, a half has no infinities or NaNs, as conversions see it under FPCR.AHP. */
export function unpack(env: Environment, format: Format, bits: bigint, alternative: boolean = false): Operand {
  const negative = bits >= format.signBit;
  const field = format.exponentField(bits);
  const fraction = bits & format.fractionMask;
  let kind: Kind = "normal";
  let significand = 0n;
  if (field === 0) {
    if (fraction !== 0n) sightings.seen |= Sighting.Denormal;
    kind = fraction === 0n || flushesInput(env, format) ? "zero" : "denormal";
    if (kind === "denormal") significand = fraction;
  } else if (field === format.specialExponent && !alternative) {
    kind = fraction === 0n ? "infinity" : fraction >= format.quietBit ? "quiet" : "signalling";
    sightings.seen |= fraction === 0n ? Sighting.Infinity : Sighting.NaN;
  } else {
    significand = fraction + format.hiddenBit;
  }
  return { negative, significand, exponent: Math.max(field, 1) - format.bias - format.fractionBits, kind, bits };
}

function flushesInput(env: Environment, format: Format): boolean {
  if (format === HALF) return (env.fpcr & FZ16) !== 0;
  if ((env.fpcr & (FZ | AH)) !== FZ) return (env.fpcr & FIZ) !== 0;
  raise(env, IDC);
  return true;
}

/** Unpacks for the operations that never report a denormal input under FPCR.AH: those that round to an integer. */
export function unpackForInteger(env: Environment, format: Format, bits: bigint): Operand {
  return unpack(env.fpcr & AH ? silent(env.fpcr) : env, format, bits);
}

export function isNaNOperand(x: Operand): boolean {
  return x.kind === "quiet" || x.kind === "signalling";
}

export function isSignalling(x: Operand): boolean {
  return x.kind === "signalling";
}

/** Arm's FPProcessDenorms: under FPCR.AH, a denormal that takes part in an operation is reported afterwards. */
export function reportDenormals(env: Environment, format: Format, ...operands: Operand[]): void {
  if (env.fpcr & AH && format !== HALF && operands.some((x) => x.kind === "denormal")) raise(env, IDC);
}

export function defaultNaN(env: Environment, format: Format): bigint {
  return format.infinity((env.fpcr & AH) !== 0) | format.quietBit;
}

/** The result of an invalid operation. */
export function invalid(env: Environment, format: Format): bigint {
  sightings.seen |= Sighting.NaN;
  raise(env, IOC);
  return defaultNaN(env, format);
}

/**
 * Arm's FPProcessNaNs: the result if any operand is a NaN. The first signalling one wins, then the first quiet one;
 * under FPCR.AH simply the first.
 */
export function propagateNaN(env: Environment, format: Format, ...operands: Operand[]): bigint | undefined {
  const first = operands.find(isNaNOperand);
  if (first === undefined) return undefined;
  const signalling = operands.find(isSignalling);
  if (signalling !== undefined) raise(env, IOC);
  if (env.fpcr & DN) return defaultNaN(env, format);
  return (env.fpcr & AH ? first : (signalling ?? first)).bits | format.quietBit;
}
