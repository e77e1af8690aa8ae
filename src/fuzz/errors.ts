/** A campaign that cannot start or go on. The message is one line, and names the cause. */
export class FuzzError extends Error {
  override readonly name = "FuzzError";
}

/** Thrown for an emulator whose process was stopped by Ctrl-C. */
export class Interrupted extends Error {}
