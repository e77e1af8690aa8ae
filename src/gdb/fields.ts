/** The fields of packets. A packet is a string with a character for each byte. */

/** The numbers in error replies, which are those of the protocol's file calls. */
export const Errno = {
  ENOENT: 2,
  ESRCH: 3,
  EBADF: 9,
  EACCES: 13,
  EFAULT: 14,
  EINVAL: 22,
  EMFILE: 24,
  ENOSPC: 28,
} as const;

/** A request that gets an error reply. It never leaves the stub, so it is not an `Error`. */
export class Refusal {
  constructor(readonly errno: number) {}
}

export function refuse(name: keyof typeof Errno): never {
  throw new Refusal(Errno[name]);
}

/** The groups of a pattern that the text must match. */
export function match(text: string, pattern: RegExp): string[] {
  return pattern.exec(text)?.slice(1) ?? refuse("EINVAL");
}

export function parseAddress(text: string): bigint {
  return BigInt(`0x${match(text, /^([\da-f]{1,16})$/i)[0]}`);
}

export function parseCount(text: string): number {
  const count = Number(parseAddress(text));
  return Number.isSafeInteger(count) ? count : refuse("EINVAL");
}

export const hex = (value: number | bigint, digits: number = 1): string => value.toString(16).padStart(digits, "0");

export const toBytes = (text: string): Uint8Array => Uint8Array.from(text, (character) => character.charCodeAt(0));
export const toText = (bytes: Uint8Array): string => Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");

export const encodeHex = (bytes: Uint8Array): string => Array.from(bytes, (byte) => hex(byte, 2)).join("");

export function decodeHex(text: string): Uint8Array {
  if (text.length % 2 !== 0 || /[^\da-f]/i.test(text)) refuse("EINVAL");
  return Uint8Array.from(text.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
}

const flip = (character: string): string => String.fromCharCode(character.charCodeAt(0) ^ 0x20);

/** Binary data goes as it is, but for the characters that frame a packet. */
export const encodeBinary = (text: string): string => text.replace(/[#$}*]/g, (character) => `}${flip(character)}`);

export const decodeBinary = (text: string): Uint8Array =>
  toBytes(text.replace(/}(.?)/gs, (_, character: string) => (character === "" ? refuse("EINVAL") : flip(character))));
