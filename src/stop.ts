import type { Cause } from "../jit/engine/stop.js";

/** Why a run ended. The state is precise, and `run` resumes from it. */
export type Stop = Cause & {
  readonly pc: bigint;
  /** How many instructions this call retired. */
  readonly instructions: number;
};

export function stopOf(cause: Cause, pc: bigint, instructions: number): Stop {
  // Spreading an object costs more than all the rest of a short run, so the common stops are spelt out.
  switch (cause.reason) {
    case "limit":
    case "until":
    case "halted":
    case "timeout":
    case "wait":
      return { reason: cause.reason, pc, instructions };
    case "svc":
    case "breakpoint":
      return { reason: cause.reason, immediate: cause.immediate, syndrome: cause.syndrome, pc, instructions };
    default:
      return { ...cause, pc, instructions };
  }
}
