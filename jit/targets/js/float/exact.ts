/** Error-free transformations: what rounding to a double lost, found with more doubles. */

import type { Code } from "../code.js";
import { type Expr, js } from "../template.js";

/** Below this, the error of a product of doubles may itself underflow. */
export const SAFE_PRODUCT: number = 2 ** -900;

/** Veltkamp's split: `value` rounded to `bits` significant bits. Overflow gives a NaN. */
export function leadingBits(code: Code, value: Expr, bits: number): Expr {
  const splitter = 2 ** (53 - bits) + 1;
  if (typeof value === "number") return value * splitter - (value * splitter - value);
  const scaled = code.let(js`${value} * ${splitter}`);
  return js`${scaled} - (${scaled} - ${value})`;
}

/** Knuth's TwoSum: by how much `sum`, the rounded `a + b`, is too large. */
export function sumExcess(code: Code, a: Expr, b: Expr, sum: Expr): Expr {
  const ofB = code.let(js`${sum} - ${a}`);
  return code.let(js`${sum} - ${ofB} - ${a} + (${ofB} - ${b})`);
}

/** Dekker's product: by how much `product`, the rounded `a * b`, is too large. It is never a negative zero. */
export function productExcess(code: Code, a: Expr, b: Expr, product: Expr): Expr {
  const [[aHigh, aLow], [bHigh, bLow]] = [a, b].map((factor) => {
    const high = code.derive(factor, "high", () => leadingBits(code, factor, 26));
    return [high, code.derive(factor, "low", () => js`${factor} - ${high}`)];
  });
  return code.let(js`${product} - ${aHigh} * ${bHigh} - ${aHigh} * ${bLow} - ${aLow} * ${bHigh} - ${aLow} * ${bLow}`);
}

/** Whether `sum` is not exactly `a + b`. Taking away the larger term is exact, so one of the two tests tells. */
export function isInexactSum(code: Code, a: Expr, b: Expr, sum: Expr): Expr {
  return js`${code.let(js`${sum} - ${a} - ${b}`)} || ${code.let(js`${sum} - ${b} - ${a}`)}`;
}
