/** What can be found out exactly about JavaScript's numbers. */

const double = new Float64Array(1);
const words = new Uint32Array(double.buffer);

export const SMALLEST_NORMAL: number = 2 ** -1022;

export function isNegative(x: number): boolean {
  return x < 0 || 1 / x < 0;
}

export function withSignOf(x: number, magnitude: number): number {
  return isNegative(x) ? -magnitude : magnitude;
}

/** For the exponent of a normal number. It is several times as fast as `**`. */
export function powerOfTwo(exponent: number): number {
  words[0] = 0;
  words[1] = (exponent + 1023) << 20;
  return double[0];
}

/** The exponent of the leading bit of a finite number other than zero. */
export function exponentOf(x: number): number {
  const isDenormal = Math.abs(x) < SMALLEST_NORMAL;
  double[0] = isDenormal ? x * 2 ** 64 : x;
  return ((words[1] >> 20) & 0x7ff) - (isDenormal ? 1023 + 64 : 1023);
}

/** The same number, scaled to a size from one up to two. */
export function significandOf(x: number): number {
  const exponent = exponentOf(x);
  return x * powerOfTwo(-(exponent >> 1)) * powerOfTwo((exponent >> 1) - exponent);
}

/** The number next to `x`, on the side to which `direction` points. */
export function neighbour(x: number, direction: number): number {
  double[0] = x;
  const step = direction < 0 === isNegative(x) ? 1 : -1;
  const low = words[0] + step;
  words[0] = low;
  if (low !== words[0]) words[1] += step;
  return double[0];
}

/** Knuth's TwoSum: what `sum`, the rounded `a + b`, lacks. */
export function sumLack(a: number, b: number, sum: number): number {
  const ofB = sum - a;
  return a - (sum - ofB) + (b - ofB);
}

/** `a + b` rounded to odd, which keeps all that a later rounding to a narrower format needs. */
export function stickySum(a: number, b: number): number {
  const sum = a + b;
  const lack = sumLack(a, b, sum);
  double[0] = sum;
  return Math.abs(lack) > 0 && (words[0] & 1) === 0 ? neighbour(sum, lack) : sum;
}

/** Veltkamp's split: `x` rounded to `bits` significant bits. */
export function leadingBits(x: number, bits: number): number {
  const scaled = x * (powerOfTwo(53 - bits) + 1);
  return scaled - (scaled - x);
}

/** Dekker's product: what `product`, the rounded `a * b`, lacks. None of them may be near either end of the range. */
export function productLack(a: number, b: number, product: number): number {
  const aHigh = leadingBits(a, 26);
  const bHigh = leadingBits(b, 26);
  return aHigh * bHigh - product + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/** `x * 2 ** exponent`, where the power need not be a number itself. Only the last step can round. */
export function scaledBy(x: number, exponent: number): number {
  const last = Math.max(-1000, Math.min(exponent, 1000));
  return x * powerOfTwo(Math.max(-1000, Math.min(exponent - last, 1000))) * powerOfTwo(last);
}
