import type { Process } from "../process.js";

/** A system call. It takes X0 to X5, and returns X0 or throws a `Failure`. */
export type Call = (process: Process, ...args: bigint[]) => number | bigint;

/** By number: the name, and what it does. */
export type Calls = Readonly<Record<number, readonly [name: string, call: Call]>>;

/** An argument whose C type is `int`. */
export function int(argument: bigint): number {
  return Number(BigInt.asIntN(32, argument));
}

/** For a call that has nothing to do in a process with one thread and no files. */
export const succeed: Call = () => 0;
