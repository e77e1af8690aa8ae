import { Failure } from "../linux/abi.js";
import { hostStream } from "../linux/streams.js";

/** A failure of the command itself: one line on standard error, and exit status 2. */
export class CommandError extends Error {}

/** Text from a user or a guest, made safe for a terminal and for one line. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** Writes at once, so that it keeps its place among a guest's output. A reader that has gone away is no error. */
export function print(text: string, descriptor: 1 | 2 = 1): void {
  try {
    hostStream(descriptor).write?.(Buffer.from(text));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
}

export function complain(message: string): void {
  print(`a64jit: ${printable(message)}\n`, 2);
}
