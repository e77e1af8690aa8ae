/** The estimates, on the bits of operands that are normal and have a normal result. */

import { type Format, formatOf } from "../../../../runtime/float/format.js";
import { readInt } from "../bytes.js";
import { table } from "../integer/narrow.js";
import type { Lowering, Lowerings } from "../lane.js";
import { type Expr, js } from "../template.js";
import { type FastPath, fast, withoutAH } from "./fast-path.js";

/** The word of a lane that holds its sign and exponent, taken apart. */
interface Top {
  readonly format: Format;
  readonly sign: Expr;
  readonly exponent: Expr;
  /** The first eight bits of the fraction. */
  readonly fraction: Expr;
}

/** `compute` gives the exponent field of the result, and the first eight bits of its fraction. */
function onTopWord(compute: (path: FastPath, top: Top) => readonly [exponent: Expr, fraction: Expr]): Lowering {
  return fast((path) => {
    const { code, bits } = path;
    const format = formatOf(bits);
    const shift = format.fractionBits % 32;
    const word = readInt(code, path.bytes(0).slice(-4), "zero");
    const sign = code.let(js`${word} & ${1 << (Math.min(bits, 32) - 1)}`);
    const field = code.let(js`${word} >> ${shift} & ${format.specialExponent}`);
    const [exponent, fraction] = compute(path, {
      format,
      sign,
      exponent: field,
      fraction: js`${word} >> ${shift - 8} & 255`,
    });
    const result = js`${sign} | ${exponent} << ${shift} | (${fraction} & 255) << ${shift - 8}`;
    return bits === 64 ? path.words(0, result) : path.words(result);
  }, withoutAH);
}

function requireExponent(path: FastPath, exponent: Expr, highest: number): void {
  path.slowIf(js`${exponent} === 0 || ${exponent} > ${highest}`);
}

export const ESTIMATES: Lowerings = {
  frecpe: onTopWord((path, { format, exponent, fraction }) => {
    requireExponent(path, exponent, 2 * format.bias - 2);
    return [js`${2 * format.bias - 1} - ${exponent}`, table(path.code, "reciprocal", js`256 | ${fraction}`)];
  }),
  frsqrte: onTopWord((path, { format, sign, exponent, fraction }) => {
    requireExponent(path, exponent, 2 * format.bias);
    path.slowIf(sign);
    // An odd exponent field is an even power of two, whose significand is scaled into [0.25, 0.5).
    const scaled = js`(256 | ${fraction}) >> (${exponent} & 1)`;
    return [js`${3 * format.bias - 1} - ${exponent} >> 1`, table(path.code, "reciprocalSqrt", scaled)];
  }),
  frecpx: onTopWord((path, { format, exponent }) => {
    requireExponent(path, exponent, 2 * format.bias);
    return [js`${exponent} ^ ${format.specialExponent}`, 0];
  }),
};
