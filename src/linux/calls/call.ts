import type { Thread } from "../process/process.js";
import type { Result, Wait } from "../wait.js";

/** It returns X0 or a wait, or throws a `Failure`. */
export type Handler = (thread: Thread, ...args: number[]) => Result | Wait;

/**
 * The signature has a letter for each argument, which says how it is decoded and how `--strace` shows it:
 *
 * - `int`: i, or x for flags, o for a mode, d for a directory descriptor
 * - `size_t`: z, and `off_t`: l. Both are rounded beyond 2 ** 53
 * - a pointer: p, or s for a path, S for a vector of strings, b for as many bytes as the next argument says. Its tag is dropped if the thread has
 *   opted in to the tagged-address ABI
 * - an address: a for that of a mapping, whose tag is always dropped, or v for one to map at, whose tag never is
 */
export type Call = readonly [signature: string, handler: Handler];

/** By the kernel's names for them. */
export type Calls = Readonly<Record<string, Call>>;
