/** A campaign that cannot start or go on. The message is one line, and names the cause. */
export class FuzzError extends Error {}

/** Thrown by an oracle whose process was stopped by Ctrl-C. */
export class Interrupted extends Error {}
