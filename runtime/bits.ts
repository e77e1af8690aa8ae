/** Bit twiddling on unsigned `bigint`s, the currency of every reference operation. */

const ONES: readonly bigint[] = Array.from({ length: 129 }, (_, bits) => (1n << BigInt(bits)) - 1n);

export function ones(bits: number): bigint {
  return ONES[bits] ?? (1n << BigInt(bits)) - 1n;
}

/** Reads the low `bits` of `value` as two's complement. */
export function signed(bits: number, value: bigint): bigint {
  return BigInt.asIntN(bits, value);
}

/** How many bits a non-negative value needs: 0 for zero. */
export function bitLength(value: bigint): number {
  if (value <= 0xffffffffn) return 32 - Math.clz32(Number(value));
  if (value >= 1n << 1000n) return 1000 + bitLength(value >> 1000n);
  // The logarithm of the nearest double is within one of the answer.
  const estimate = Math.floor(Math.log2(Number(value))) - 1;
  return estimate + 32 - Math.clz32(Number(value >> BigInt(estimate)));
}

/** `count` copies of a `bits`-wide value, side by side. */
export function replicate(value: bigint, bits: number, count: number): bigint {
  return count === 1 ? value : (value * ones(bits * count)) / ones(bits);
}

export function hex(value: bigint | number): string {
  return `0x${value.toString(16)}`;
}

/** Indices 0 to `count - 1`, mapped. */
export function times<T>(count: number, make: (index: number) => T): T[] {
  const items: T[] = [];
  for (let index = 0; index < count; index++) items.push(make(index));
  return items;
}
