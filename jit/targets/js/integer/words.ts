/** Arithmetic on int32 expressions. Operands are numbers or variables; constants fold. */

import { depositBits, extractBits } from "../../../../runtime/bit-permutes.js";
import type { Code } from "../code.js";
import { type Expr, js } from "../template.js";

const SIGN = 1 << 31;

export function and(a: Expr, b: Expr): Expr {
  if (typeof a === "number") return typeof b === "number" ? a & b : and(b, a);
  return b === 0 ? 0 : b === -1 ? a : js`${a} & ${b}`;
}

export function or(a: Expr, b: Expr): Expr {
  if (typeof a === "number") return typeof b === "number" ? a | b : or(b, a);
  return b === 0 ? a : js`${a} | ${b}`;
}

export function xor(a: Expr, b: Expr): Expr {
  if (typeof a === "number") return typeof b === "number" ? a ^ b : xor(b, a);
  return b === 0 ? a : js`${a} ^ ${b}`;
}

export function sum(...terms: Expr[]): Expr {
  const present = terms.filter((term) => term !== 0);
  return present.length <= 1 ? (present[0] ?? 0) : js`${present.reduce((a, b) => js`${a} + ${b}`)} | 0`;
}

export function product(a: Expr, b: Expr): Expr {
  return a === 0 || b === 0 ? 0 : js`imul(${a}, ${b})`;
}

export function shiftLeft(a: Expr, count: Expr): Expr {
  return a === 0 || count === 0 ? a : js`${a} << ${count}`;
}

export function shiftRight(a: Expr, count: Expr, signed: boolean): Expr {
  if (a === 0 || count === 0) return a;
  if (signed) return js`${a} >> ${count}`;
  return typeof count === "number" ? js`${a} >>> ${count}` : js`${a} >>> ${count} | 0`;
}

/** An int32 that sorts as the unsigned word does. Unlike `>>> 0`, it never makes V8 leave small integers. */
export function biased(a: Expr): Expr {
  return xor(a, SIGN);
}

export function unsigned(a: Expr): Expr {
  return typeof a === "number" ? a >>> 0 : js`${a} >>> 0`;
}

/** All ones if a boolean holds. */
export function maskOf(condition: Expr): Expr {
  return typeof condition === "number" ? -condition | 0 : js`${condition} << 31 >> 31`;
}

/** Bits from `a` where `mask` has ones, and from `b` elsewhere. A branch on guest data would often be mispredicted. */
export function blend(mask: Expr, a: Expr, b: Expr): Expr {
  return a === b ? a : xor(b, and(xor(a, b), mask));
}

/** The carry out of `a + b`, whose low word is `total`. */
export function carry(a: Expr, b: Expr, total: Expr): Expr {
  if (a === 0 || b === 0) return 0;
  if (typeof b !== "number") return js`(${a} & ${b} | (${a} | ${b}) & ~${total}) >>> 31`;
  return b > 0 ? js`(${a} & ~${total}) >>> 31` : js`(${a} | ~${total}) >>> 31`;
}

/** The borrow out of `a - b`, whose low word is `difference`. */
export function borrow(a: Expr, b: Expr, difference: Expr): Expr {
  return b === 0 ? 0 : js`(~${a} & ${b} | (~${a} | ${b}) & ${difference}) >>> 31`;
}

/** The high word of an unsigned product, from 16-bit pieces: no partial sum overflows. */
export function productHigh(code: Code, a: Expr, b: Expr): Expr {
  if (a === 0 || b === 0) return 0;
  const [[a0, a1], [b0, b1]] = [a, b].map((word) =>
    typeof word === "number"
      ? [word & 0xffff, word >>> 16]
      : [code.derive(word, "low16", () => js`${word} & 0xffff`), code.derive(word, "high16", () => js`${word} >>> 16`)],
  );
  const middle = code.let(sum(product(a1, b0), shiftRight(product(a0, b0), 16, false)));
  const other = sum(product(a0, b1), and(middle, 0xffff));
  return sum(product(a1, b1), shiftRight(middle, 16, false), shiftRight(other, 16, false));
}

export function populationCount(code: Code, a: Expr): Expr {
  const twos = code.let(js`${a} - (${a} >>> 1 & 0x55555555) | 0`);
  const fours = code.let(js`(${twos} & 0x33333333) + (${twos} >>> 2 & 0x33333333) | 0`);
  return js`imul(${fours} + (${fours} >>> 4) & 0x0f0f0f0f, 0x01010101) >>> 24`;
}

/** The low `bits` of a word, in the opposite order. */
export function reverse(code: Code, a: Expr, bits: number): Expr {
  const masks = [0x55555555, 0x33333333, 0x0f0f0f0f, 0x00ff00ff, 0x0000ffff].slice(0, Math.log2(bits));
  return masks.reduce<Expr>(
    (x, mask, step) => code.let(js`${x} >>> ${1 << step} & ${mask} | (${x} & ${mask}) << ${1 << step}`),
    a,
  );
}

export function extract(code: Code, a: Expr, mask: Expr): Expr {
  return js`${code.bind("extractBits", extractBits)}(${a}, ${mask})`;
}

export function deposit(code: Code, a: Expr, mask: Expr): Expr {
  return js`${code.bind("depositBits", depositBits)}(${a}, ${mask})`;
}
