/** Reads the parts that every form of a case has. Each error is a `TypeError` or a `RangeError` that names the part. */

import { describe, toBigInt } from "../arguments.js";
import { MAX_WORDS } from "./case.js";
import type { Register, State } from "./state.js";

export function readObject(name: string, value: unknown): Record<string, unknown> {
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return value as Record<string, unknown>;
  throw new TypeError(`${name} must be an object, not ${describe(value)}`);
}

/** Reads an unsigned integer, in the way that its format has them. */
export type ReadInteger = (name: string, value: unknown, bits: number) => bigint;

function fitted(name: string, value: bigint, bits: number): bigint {
  if (value >> BigInt(bits))
    throw new RangeError(`${name} ${value < 0n ? "is negative" : `does not fit in ${bits} bits`}`);
  return value;
}

export const readHex: ReadInteger = (name, text, bits) => {
  const digits = typeof text === "string" ? /^\s*(?:0x)?([\da-f]+)\s*$/i.exec(text)?.[1] : undefined;
  if (digits === undefined) throw new TypeError(`${name} must be a string of hex digits, not ${describe(text)}`);
  return fitted(name, BigInt(`0x${digits}`), bits);
};

export const readNumber: ReadInteger = (name, value, bits) => fitted(name, toBigInt(name, value), bits);

export function readWords(words: unknown, read: ReadInteger): number[] {
  if (!Array.isArray(words) || words.length === 0 || words.length > MAX_WORDS)
    throw new TypeError(`words must be a list of 1 to ${MAX_WORDS} instructions`);
  return words.map((word, index) => Number(read(`words[${index}]`, word, 32)) | 0);
}

/** Sets the fields that an object names. */
export function readFields(name: string, values: unknown, state: State, read: ReadInteger): void {
  for (const [key, value] of Object.entries(readObject(name, values))) {
    const field = state.layout.byName.get(key);
    if (field === undefined) throw new RangeError(`${name} has no ${describe(key)} at this vector length`);
    state.set(field, read(`${name}.${key}`, value, 8 * field.size));
  }
}

/** For a state to start from. One that an emulator ends in may have any bits, and is then simply wrong. */
export function refuseReserved(name: string, state: State): void {
  const isWrong = (register: Register): boolean =>
    register.writable !== undefined && (state.get(register) & ~BigInt(register.writable >>> 0)) !== 0n;
  const wrong = state.layout.registers.find(isWrong);
  if (wrong !== undefined) throw new RangeError(`${name}.${wrong.name} sets a reserved bit`);
}
