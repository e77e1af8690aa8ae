import { writeSync } from "node:fs";
import { errnoOf } from "../linux/abi.js";
import { sleep } from "../linux/clocks.js";
import { printable } from "../printable.js";

export { printable };

/** A failure of the command itself: one line on standard error, and exit status 2. */
export class CommandError extends Error {}

/** Writes at once, so that it keeps its place among a guest's output. A reader that has gone away is no error. */
export function print(text: string, descriptor: 1 | 2 = 1): void {
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(descriptor, bytes, done);
    } catch (error) {
      const code = errnoOf(error);
      if (code !== "EAGAIN" && code !== "EINTR") return;
      sleep(1);
    }
  }
}

export function complain(message: string): void {
  print(`a64jit: ${printable(message)}\n`, 2);
}
