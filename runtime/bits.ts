/** Bit twiddling on unsigned `bigint`s, the currency of every reference operation. */

const ONES: readonly bigint[] = Array.from({ length: 129 }, (_, bits) => (1n << BigInt(bits)) - 1n);

export function ones(bits: number): bigint {
  return ONES[bits] ?? (1n << BigInt(bits)) - 1n;
}

// `BigInt()` and `Number()` are calls into V8's runtime. Going through memory is several times faster.
const doubleword = new BigInt64Array(1);
const unsigned = new BigUint64Array(doubleword.buffer);
const words = new Int32Array(doubleword.buffer);

/** A `bigint` from an int32 or a uint32. */
export function big(value: number): bigint {
  words[0] = value;
  words[1] = value < 0 ? -1 : 0;
  return doubleword[0];
}

/** Bits 0 to 31, or with `index` 1 bits 32 to 63, as an int32. */
export function wordOf(value: bigint, index: 0 | 1 = 0): number {
  doubleword[0] = value;
  return words[index];
}

/** Reads the low `bits` of `value` as two's complement. */
export function signed(bits: number, value: bigint): bigint {
  return BigInt.asIntN(bits, value);
}

/** How many bits a non-negative value needs: 0 for zero. */
export function bitLength(value: bigint): number {
  if (value > 0xffffffffffffffffn) return 64 + bitLength(value >> 64n);
  doubleword[0] = value;
  return words[1] === 0 ? 32 - Math.clz32(words[0]) : 64 - Math.clz32(words[1]);
}

/** `count` copies of a `bits`-wide value, side by side. */
export function replicate(value: bigint, bits: number, count: number): bigint {
  return count === 1 ? value : (value * ones(bits * count)) / ones(bits);
}

/** A negative number is an address in the upper half. */
export function hex(value: bigint | number): string {
  return `0x${(typeof value === "number" && value < 0 ? addressBits(value) : value).toString(16)}`;
}

/** Indices 0 to `count - 1`, mapped. */
export function times<T>(count: number, make: (index: number) => T): T[] {
  const items: T[] = [];
  for (let index = 0; index < count; index++) items.push(make(index));
  return items;
}

/** The upper word of a safe integer in two's complement. */
export function highWord(value: number): number {
  return (value | 0) === value ? value >> 31 : Math.floor(value / 2 ** 32) | 0;
}

/** The 64 bits of an address. Addresses are held as signed numbers, so the upper half of the address space is negative. */
export function addressBits(address: number): bigint {
  words[0] = address;
  words[1] = highWord(address);
  return unsigned[0];
}

/** The signed doubleword at an index. It is exact if it is an address, and otherwise only roughly right. */
export function addressAt(words: Int32Array, index: number): number {
  // Most addresses are small integers, which V8 passes without allocating.
  if (words[index + 1] === 0 && words[index] >= 0) return words[index];
  return words[index + 1] * 2 ** 32 + (words[index] >>> 0);
}
