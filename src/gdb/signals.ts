import type { Stop } from "../index.js";

/** The protocol's own numbers for some signals. They are the same whatever the guest's system is. */
export const GdbSignal = { INT: 2, ILL: 4, TRAP: 5, FPE: 8, KILL: 9, BUS: 10, SEGV: 11, SYS: 12 } as const;

/** How to describe to GDB a stop that the embedder has not dealt with. */
export function signalOf(stop: Stop): number {
  switch (stop.reason) {
    case "memory-fault":
      return stop.cause === "alignment" ? GdbSignal.BUS : GdbSignal.SEGV;
    case "undefined":
    case "access-trap":
      return GdbSignal.ILL;
    case "fp-trap":
      return GdbSignal.FPE;
    case "svc":
      return GdbSignal.SYS;
    default:
      return GdbSignal.TRAP;
  }
}
