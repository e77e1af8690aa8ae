import type { Stop } from "../index.js";
import { Signal } from "./abi.js";

const EXCEPTION_NAMES = [
  "invalid operation",
  "division by zero",
  "overflow",
  "underflow",
  "inexact",
  "",
  "",
  "input denormal",
];
const ACCESSES = { read: "read of", write: "write to", execute: "jump to" } as const;
const CAUSES = { unmapped: "unmapped", permission: "protected", alignment: "misaligned" } as const;

/** The signal that Linux sends for a stop, and what to tell the user. */
export function crashOf(stop: Stop): { signal: number; detail: string } {
  switch (stop.reason) {
    case "memory-fault":
      return {
        signal: stop.cause === "alignment" ? Signal.BUS : Signal.SEGV,
        detail: `${ACCESSES[stop.access]} ${CAUSES[stop.cause]} address 0x${stop.address.toString(16)}`,
      };
    case "undefined":
      return { signal: Signal.ILL, detail: `undefined instruction 0x${stop.word.toString(16).padStart(8, "0")}` };
    case "breakpoint":
      return { signal: Signal.TRAP, detail: `breakpoint 0x${stop.immediate.toString(16)}` };
    case "fp-trap":
      return {
        signal: Signal.FPE,
        detail: `floating-point trap: ${EXCEPTION_NAMES[31 - Math.clz32(stop.exceptions)]}`,
      };
    default:
      return { signal: Signal.ILL, detail: stop.reason };
  }
}
