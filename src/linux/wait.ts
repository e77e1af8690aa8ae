import { fail } from "./abi.js";

/** What a system call leaves in X0. */
export type Result = number | bigint;

/** What can reach the guest from outside. */
export type Outside = "input" | "signal";

/** A system call that cannot finish yet. Any of its functions may fail as the call itself would. */
export interface Wait {
  /** Tries to finish. Undefined means "not yet". */
  attempt(): Result | undefined;
  /** On the monotonic clock. */
  readonly deadline?: bigint;
  /** The result at the deadline. The default is 0. */
  expired?(): Result;
  /** The result when a signal's handler is to run. Undefined means EINTR, or a restart under SA_RESTART. */
  interrupted?(): Result | undefined;
  /** Whether it is restarted after a handler even without SA_RESTART. */
  readonly alwaysRestarts?: boolean;
  /** Whether only a signal that kills the process ends it. */
  readonly defersHandlers?: boolean;
  /** Called when it is over, however that came about. */
  ended?(): void;
  /** A count that goes up as it does a part of its work. */
  progress?(): number;
  /** What it expects from outside the guest, if anything. Another thread may change that while it waits. */
  awaits?(): Outside | undefined;
}

/** For the calls that are never restarted. */
export const interruptedCall = (): never => fail("EINTR");

/** Passes a call's result through `finish`, whenever it comes. */
export function andThen(call: Result | Wait, finish: (result: Result) => Result): Result | Wait {
  if (typeof call !== "object") return finish(call);
  const finishIfOver = (result: Result | undefined): Result | undefined =>
    result === undefined ? undefined : finish(result);
  return {
    ...call,
    attempt: () => finishIfOver(call.attempt()),
    expired: () => finish(call.expired?.() ?? 0),
    interrupted: () => finishIfOver(call.interrupted?.()),
  };
}

/** The result if there is one at once, and otherwise the wait. */
export function waitFor(wait: Wait): Result | Wait {
  const result = wait.attempt();
  if (result === undefined) return wait;
  wait.ended?.();
  return result;
}
