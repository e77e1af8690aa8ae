/** GDB's protocol numbers signals in its own way. */

import { MAX_SIGNAL, Signal } from "../abi.js";

/** GDB's signals from 1 up. A dash is one that Linux lacks. */
const CLASSIC =
  "HUP INT QUIT ILL TRAP ABRT - FPE KILL BUS SEGV SYS PIPE ALRM TERM URG STOP TSTP CONT CHLD TTIN TTOU IO XCPU XFSZ VTALRM PROF WINCH - USR1 USR2 PWR"
    .split(" ")
    .map((name): number | undefined => Signal[name as keyof typeof Signal]);

const [GDB_33, GDB_32, GDB_64, GDB_UNKNOWN] = [45, 77, 78, 143];

export function toGdbSignal(signal: number): number {
  if (signal < 32) return CLASSIC.indexOf(signal) + 1 || GDB_UNKNOWN;
  return signal === 32 ? GDB_32 : signal === 64 ? GDB_64 : GDB_33 + (signal - 33);
}

export function fromGdbSignal(number: number): number | undefined {
  for (let signal = 1; signal <= MAX_SIGNAL; signal++) if (toGdbSignal(signal) === number) return signal;
  return undefined;
}
