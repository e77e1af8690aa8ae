/** The estimates and FLOGB, on the bits of operands that are zero, or are normal and have a normal result. */

import { AH, DZC } from "../../../../runtime/float/environment.js";
import { type Format, formatOf } from "../../../../runtime/float/format.js";
import { readInt } from "../bytes.js";
import { table } from "../integer/narrow.js";
import type { Lowering, Lowerings } from "../lane.js";
import { type Expr, js } from "../template.js";
import { type FastPath, fast } from "./fast-path.js";

/** The word of a lane that holds its sign and exponent, taken apart. */
interface Top {
  readonly format: Format;
  readonly sign: Expr;
  readonly exponent: Expr;
  /** Whether the estimate has 12 bits of fraction, as FEAT_RPRES gives, rather than 8. */
  readonly isPrecise: boolean;
  /** The leading one and the bits of the fraction that count: 8, or 11 for a precise estimate. */
  readonly leading: Expr;
}

interface Estimate {
  /** The largest exponent field of an operand that it is right for. */
  readonly highest: number;
  readonly exponent: Expr;
  /** With or without its leading one. */
  readonly significand: Expr;
}

/** @param isInverse whether a zero gives an infinity, as a division by it does */
function onTopWord(isInverse: boolean, estimate: (path: FastPath, top: Top) => Estimate): Lowering {
  return fast((path) => {
    const { code, bits } = path;
    const format = formatOf(bits);
    const { specialExponent } = format;
    const shift = format.fractionBits % 32;
    const bytes = path.bytes(0);
    const word = readInt(code, bytes.slice(-4), "zero");
    const sign = code.let(js`${word} & ${1 << (Math.min(bits, 32) - 1)}`);
    const field = code.let(js`${word} >> ${shift} & ${specialExponent}`);
    const isPrecise = path.imm === 1 && bits === 32 && (path.fpcr & AH) !== 0;
    const [bitsIn, bitsOut] = isPrecise ? [11, 12] : [8, 8];
    const leading = js`${1 << bitsIn} | ${word} >> ${shift - bitsIn} & ${(1 << bitsIn) - 1}`;
    const { highest, exponent, significand } = estimate(path, { format, sign, exponent: field, isPrecise, leading });

    const magnitude = code.let(js`${word} ^ ${sign} | ${bits === 64 ? readInt(code, bytes.slice(0, 4), "any") : 0}`);
    path.slowIf(js`${field} > ${highest} || ${field} === 0 && ${magnitude}`);
    if (isInverse) path.raiseIf(DZC, js`${field} === 0`);
    const ordinary = code.let(
      js`${exponent} << ${shift} | (${significand} & ${(1 << bitsOut) - 1}) << ${shift - bitsOut}`,
    );
    const ofZero = (isInverse ? specialExponent : specialExponent - 1) << shift;
    const result = js`${sign} | ${ordinary} ^ (${ordinary} ^ ${ofZero}) & ${field} - 1 >> 31`;
    return bits === 64 ? path.words(0, result) : path.words(result);
  });
}

const logarithm = fast((path) => {
  const { bias, fractionBits, specialExponent } = formatOf(path.bits);
  const word = readInt(path.code, path.bytes(0).slice(-4), "zero");
  const field = path.code.let(js`${word} >> ${fractionBits % 32} & ${specialExponent}`);
  path.slowIf(js`${field} === 0 || ${field} === ${specialExponent}`);
  const exponent = path.code.let(js`${field} - ${bias} | 0`);
  return path.bits === 64 ? path.words(exponent, js`${exponent} >> 31`) : path.words(exponent);
});

export const ESTIMATES: Lowerings = {
  flogb: logarithm,
  frecpe: onTopWord(true, ({ code }, { format: { bias }, exponent, isPrecise, leading }) => ({
    highest: 2 * bias - 2,
    exponent: js`${2 * bias - 1} - ${exponent}`,
    significand: isPrecise ? js`${2 ** 24} / (${leading} + 0.5) + 0.5` : table(code, "reciprocal", leading),
  })),
  frsqrte: onTopWord(true, (path, { format: { bias }, sign, exponent, isPrecise, leading }) => {
    path.slowIf(js`${sign} && ${exponent}`);
    // An odd exponent field is an even power of two, whose significand is scaled into [0.25, 0.5).
    const isOdd = js`${exponent} & 1`;
    return {
      highest: 2 * bias,
      exponent: js`${3 * bias - 1} - ${exponent} >> 1`,
      significand: isPrecise
        ? js`${2 ** 18} / sqrt((${leading} | 1) / (1 + ${isOdd})) + 0.5`
        : table(path.code, "reciprocalSqrt", js`${leading} >> ${isOdd}`),
    };
  }),
  frecpx: onTopWord(false, (_, { format, exponent }) => ({
    highest: 2 * format.bias,
    exponent: js`${exponent} ^ ${format.specialExponent}`,
    significand: 0,
  })),
};
