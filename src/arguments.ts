/** Checks on what the host passes in. Each error names the argument. */

import { addressBits, hex } from "../runtime/bits.js";
import { ADDRESS_LIMIT } from "../runtime/memory/mappings.js";

/** An address or a register value: a `bigint`, or a `number` that is a safe integer. */
export type Integer = bigint | number;

export function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return "a function";
  return typeof value === "object" && value !== null
    ? Array.isArray(value)
      ? "an array"
      : "an object"
    : String(value);
}

export function toBigInt(name: string, value: unknown): bigint {
  if (typeof value === "bigint") return value;
  if (typeof value !== "number") throw new TypeError(`${name} must be a bigint or a number, not ${describe(value)}`);
  if (!Number.isSafeInteger(value)) throw new RangeError(`${name} must be a bigint or a safe integer, not ${value}`);
  return BigInt(value);
}

/** An integer from 0 to `highest`, as a number. */
export function toCount(name: string, value: unknown, highest: number): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= highest) return value;
  const integer = toBigInt(name, value);
  if (integer >= 0n && integer <= highest) return Number(integer);
  throw new RangeError(
    `${name} must be from 0 to ${highest < 4096 ? highest : hex(highest)}, not ${integer < 4096n ? integer : hex(integer)}`,
  );
}

const UPPER_HALF = addressBits(-ADDRESS_LIMIT);

/** An address in either half, as the signed number that the package holds it as. */
export function toAddress(name: string, value: unknown): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= 0 && value < ADDRESS_LIMIT) return value;
  const integer = toBigInt(name, value);
  if (integer >= 0n && integer < ADDRESS_LIMIT) return Number(integer);
  if (integer >= UPPER_HALF && integer < 2n ** 64n) return Number(integer - 2n ** 64n);
  const halves = `from 0 to ${hex(ADDRESS_LIMIT - 1)}, or from ${hex(UPPER_HALF)} to ${hex(-1)}`;
  throw new RangeError(`${name} must be ${halves}, not ${integer < 0n ? integer : hex(integer)}`);
}

/** An address as the embedder sees it. */
export const fromAddress: (address: number) => bigint = addressBits;

/**
 * The addresses in `[begin, end)`: a range for each half that has any. It may reach beyond a half, so that
 * `0n, 2n ** 64n` means everywhere.
 */
export function toRanges(begin: unknown, end: unknown): { start: number; end: number }[] {
  const [first, limit] = [fromAddress(toAddress("begin", begin)), toBigInt("end", end)];
  if (limit < first) throw new RangeError(`end must not be less than begin, which is ${hex(first)}`);
  const within = (address: bigint, half: number): number =>
    half + Math.min(Math.max(Number(address - fromAddress(half)), 0), ADDRESS_LIMIT);
  return [0, -ADDRESS_LIMIT]
    .map((half) => ({ start: within(first, half), end: within(limit, half) }))
    .filter(({ start, end }) => start < end);
}

/** A value for a register of `bits` bits. A negative one wraps. */
export function toRegister(name: string, value: unknown, bits: number): bigint {
  const integer = toBigInt(name, value);
  if (BigInt.asUintN(bits, integer) === integer) return integer;
  if (integer < 0n) return BigInt.asUintN(bits, integer);
  throw new RangeError(`${name} does not fit in ${bits} bits`);
}

export function toBytes(name: string, value: unknown): Uint8Array {
  if (!ArrayBuffer.isView(value)) throw new TypeError(`${name} must be a typed array, not ${describe(value)}`);
  return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
}

export function oneOf<T>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  const Failure = typeof value === typeof choices[0] ? RangeError : TypeError;
  throw new Failure(`${name} must be one of ${choices.map(describe).join(", ")}, not ${describe(value)}`);
}

/** An object with no keys but these. A misspelt option would otherwise be ignored in silence. */
export function checkKeys(name: string, value: unknown, keys: readonly string[]): void {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw new TypeError(`${name} must be an object, not ${describe(value)}`);
  }
  for (const key in value) {
    if (!keys.includes(key)) throw new RangeError(`${name} has no ${describe(key)}: it takes ${keys.join(", ")}`);
  }
}

export function toFunction<T>(name: string, value: T): T {
  if (typeof value !== "function") throw new TypeError(`${name} must be a function, not ${describe(value)}`);
  return value;
}
