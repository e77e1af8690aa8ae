/** NZCV as a four-bit number, the conditions on it, and the deferred form in which compiled code leaves it. */

export const N = 8;
export const Z = 4;
export const C = 2;
export const V = 1;

/** The `cond` field of an instruction. An odd code is the inverse of the one before it, except NV. */
export const CONDITIONS = "eq ne cs cc mi pl vs vc hi ls ge lt gt le al nv".split(" ");

function evaluateCondition(condition: number, nzcv: number): boolean {
  const n = (nzcv & N) !== 0;
  const z = (nzcv & Z) !== 0;
  const c = (nzcv & C) !== 0;
  const v = (nzcv & V) !== 0;
  const holds = [z, c, n, v, c && !z, n === v, n === v && !z, true][condition >> 1];
  return condition & 1 && condition !== 15 ? !holds : holds;
}

/** For each condition, a set of bits: bit `nzcv` is 1 where the condition holds. */
export const CONDITION_TABLES: readonly number[] = CONDITIONS.map((_, condition) => {
  let table = 0;
  for (let nzcv = 0; nzcv < 16; nzcv++) if (evaluateCondition(condition, nzcv)) table |= 1 << nzcv;
  return table;
});

/**
 * Nearly all flags are never read, so compiled code stores a recipe and its two operands in their place.
 * A recipe is `DEFERRED` with any of the other two bits; a value below `DEFERRED` is the flags themselves.
 */
export const DEFERRED = 16;
export const SUBTRACT = 1;
export const WIDE = 2;

/** The flags that a recipe stands for. The operands come as 32-bit halves. */
export function resolveFlags(recipe: number, aLow: number, aHigh: number, bLow: number, bHigh: number): number {
  if (recipe < DEFERRED) return recipe;
  const carryIn = recipe & SUBTRACT;
  let a = aLow;
  let b = bLow ^ -carryIn;
  let sum = (a + b + carryIn) | 0;
  let nonZero = sum;
  if (recipe & WIDE) {
    const carry = carryOut(a, b, sum);
    a = aHigh;
    b = bHigh ^ -carryIn;
    sum = (a + b + carry) | 0;
    nonZero |= sum;
  }
  const overflow = ((a ^ sum) & (b ^ sum)) >>> 31;
  return ((sum >>> 31) << 3) | (nonZero === 0 ? Z : 0) | (carryOut(a, b, sum) << 1) | overflow;
}

function carryOut(a: number, b: number, sum: number): number {
  return ((a & b) | ((a | b) & ~sum)) >>> 31;
}
