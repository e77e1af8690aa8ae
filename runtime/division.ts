/** 64-bit division for compiled code, on pairs of int32s. Each returns the low word, and leaves the high one here. */
export const quotientHigh: Int32Array = new Int32Array(1);

const WORD = 2 ** 32;

function approximate(low: number, high: number): number {
  return (high >>> 0) * WORD + (low >>> 0);
}

export function divideUnsigned(aLow: number, aHigh: number, bLow: number, bHigh: number): number {
  const a = approximate(aLow, aHigh);
  const b = approximate(bLow, bHigh);
  if (b === 0 || a < 2 ** 53) {
    // The quotient of two exact integers cannot round up to the next integer.
    const exact = b === 0 ? 0 : Math.floor(a / b);
    quotientHigh[0] = exact / WORD;
    return exact | 0;
  }
  // An estimate that is never too large, and short by at most 2 ** -49 of itself, plus one.
  const estimate = Math.floor((a / b) * (1 - 2 ** -50));
  const low = estimate >>> 0;
  const high = (estimate / WORD) | 0;
  const productLow = Math.imul(low, bLow) >>> 0;
  const carried = Math.round((low * (bLow >>> 0) - productLow) / WORD);
  const difference = (aLow >>> 0) - productLow;
  const restHigh = (aHigh - carried - Math.imul(low, bHigh) - Math.imul(high, bLow) - (difference < 0 ? 1 : 0)) >>> 0;
  // The remainder is small enough to be exact, or else the divisor is so large that it fits at most once more.
  const more =
    b < 2 ** 51
      ? Math.floor(approximate(difference, restHigh) / b)
      : Number((restHigh - (bHigh >>> 0) || (difference >>> 0) - (bLow >>> 0)) >= 0);
  quotientHigh[0] = high + Math.floor((low + more) / WORD);
  return (low + more) | 0;
}

/** The high word of a pair that is negated if `sign` is -1, and kept if it is 0. */
function signedHigh(low: number, high: number, sign: number): number {
  return ((high ^ sign) - (low === 0 ? sign : 0)) | 0;
}

export function divideSigned(aLow: number, aHigh: number, bLow: number, bHigh: number): number {
  const a = aHigh >> 31;
  const b = bHigh >> 31;
  const low = divideUnsigned(
    ((aLow ^ a) - a) | 0,
    signedHigh(aLow, aHigh, a),
    ((bLow ^ b) - b) | 0,
    signedHigh(bLow, bHigh, b),
  );
  const sign = a ^ b;
  quotientHigh[0] = signedHigh(low, quotientHigh[0], sign);
  return ((low ^ sign) - sign) | 0;
}
