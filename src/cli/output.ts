import { Failure } from "../linux/abi.js";
import { hostStream } from "../linux/streams.js";
import { printable } from "../printable.js";

export { printable };

/** A failure of the command itself: one line on standard error, and exit status 2. */
export class CommandError extends Error {}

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
