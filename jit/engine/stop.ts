/** Why a run ends, and the syndrome that hardware would report for it. */

import { type Access, AccessTrap, type FaultCause, FloatingPointTrap, MemoryFault } from "../../runtime/faults.js";
import { Offset, type RegisterFile } from "../../runtime/registers.js";
import { type Denial, denial } from "../a64/access.js";
import { Bank } from "../a64/lifter.js";
import type { Stop } from "../targets/target.js";

interface Architectural<Reason extends string> {
  readonly reason: Reason;
  /** The value that ESR_ELx would have. */
  readonly syndrome: number;
}

export type Cause =
  | { readonly reason: "limit" | "until" | "halted" | "timeout" | "wait" }
  | (Architectural<"svc" | "breakpoint"> & { readonly immediate: number })
  | (Architectural<"undefined"> & { readonly word: number })
  | (Architectural<"memory-fault"> & { readonly address: bigint; readonly access: Access; readonly cause: FaultCause })
  | (Architectural<"fp-trap"> & { readonly exceptions: number })
  | (Architectural<"access-trap"> & { readonly targetLevel: 1 | 2 | 3 });

const ExceptionClass = {
  Unknown: 0x00,
  FpAccess: 0x07,
  Svc: 0x15,
  SveAccess: 0x19,
  InstructionAbort: 0x20,
  PcAlignment: 0x22,
  DataAbort: 0x24,
  SpAlignment: 0x26,
  FpException: 0x2c,
  Breakpoint: 0x3c,
} as const;

/** Translation and permission faults are reported at level 3, where a 4 KiB page is described. */
const FAULT_STATUS = { unmapped: 0x07, permission: 0x0f, alignment: 0x21 } as const;
const LENGTH_32 = 1 << 25;
const WRITE_NOT_READ = 1 << 6;
const FLAGS_VALID = 1 << 23;
const CONDITION_ALWAYS = 0x1e << 20;

function syndrome(exceptionClass: number, details: number = 0): number {
  return ((exceptionClass << 26) | LENGTH_32 | details) >>> 0;
}

export function causeOfInstruction({ flow, word }: Stop): Cause {
  if (flow.kind !== "svc" && flow.kind !== "breakpoint")
    return { reason: "undefined", word: word >>> 0, syndrome: syndrome(ExceptionClass.Unknown) };
  const { kind: reason, immediate } = flow;
  return {
    reason,
    immediate,
    syndrome: syndrome(reason === "svc" ? ExceptionClass.Svc : ExceptionClass.Breakpoint, immediate),
  };
}

/** The stop for what an instruction threw, or undefined if that was not the guest's doing. */
export function causeOfThrown(thrown: unknown, registers: RegisterFile): Cause | undefined {
  if (thrown instanceof MemoryFault) {
    const { address, access, cause } = thrown;
    return {
      reason: "memory-fault",
      address,
      access,
      cause,
      syndrome: faultSyndrome(thrown, registers.i32[Offset.EL >> 2]),
    };
  }
  if (thrown instanceof FloatingPointTrap) {
    const { exceptions } = thrown;
    return { reason: "fp-trap", exceptions, syndrome: syndrome(ExceptionClass.FpException, FLAGS_VALID | exceptions) };
  }
  if (!(thrown instanceof AccessTrap)) return undefined;
  const { level, bank } = denial(registers, thrown.banks) as Denial;
  const value =
    bank === Bank.Sve ? syndrome(ExceptionClass.SveAccess) : syndrome(ExceptionClass.FpAccess, CONDITION_ALWAYS);
  return { reason: "access-trap", targetLevel: level, syndrome: value };
}

function faultSyndrome({ access, cause, stackPointer }: MemoryFault, exceptionLevel: number): number {
  if (stackPointer) return syndrome(ExceptionClass.SpAlignment);
  if (access === "execute" && cause === "alignment") return syndrome(ExceptionClass.PcAlignment);
  // An abort has the next class up when it is taken without a change of level.
  const abort =
    (access === "execute" ? ExceptionClass.InstructionAbort : ExceptionClass.DataAbort) + Math.sign(exceptionLevel);
  return syndrome(abort, FAULT_STATUS[cause] | (access === "write" ? WRITE_NOT_READ : 0));
}
