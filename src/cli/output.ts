import { writeSync } from "node:fs";
import { errnoOf } from "../linux/abi.js";
import { sleep } from "../linux/clocks.js";
import { printable } from "../printable.js";

export { printable };

/** A failure of the command itself: one line on standard error, and exit status 2. */
export class CommandError extends Error {}

/** Writes at once, so that it keeps its place among a guest's output. A reader that has gone away is no error, but gives false. */
export function print(text: string | Uint8Array, descriptor: 1 | 2 = 1): boolean {
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(descriptor, bytes, done);
    } catch (error) {
      const code = errnoOf(error);
      if (code !== "EAGAIN" && code !== "EINTR") return false;
      sleep(1);
    }
  }
  return true;
}

/** The signals that end the command, and for which it may have to tidy up first. */
export const ENDING_SIGNALS = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM"] as const;

export function complain(message: string): void {
  print(`a64jit: ${printable(message)}\n`, 2);
}

export function describeUnexpected(error: unknown): string {
  const isSystemError = (error as NodeJS.ErrnoException | undefined)?.syscall !== undefined;
  return isSystemError ? (error as Error).message : `internal error: ${String(error)}`;
}
