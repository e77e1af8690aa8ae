/** Why a run ends, and the syndrome that hardware would report for it. */

import { type Access, AccessTrap, type FaultCause, FloatingPointTrap, MemoryFault } from "../../runtime/faults.js";
import { Offset, type RegisterFile } from "../../runtime/registers.js";
import { CONDITION_ALWAYS, ExceptionClass, Status, syndrome, WRITE_NOT_READ } from "../../runtime/syndrome.js";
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
  | (Architectural<"svc" | "hvc" | "smc" | "breakpoint"> & { readonly immediate: number })
  | (Architectural<"undefined"> & { readonly word: number })
  | (Architectural<"memory-fault"> & { readonly address: bigint; readonly access: Access; readonly cause: FaultCause })
  | (Architectural<"fp-trap"> & { readonly exceptions: number })
  | (Architectural<"access-trap"> & { readonly targetLevel: 1 | 2 | 3 });

/** Outside system mode, translation and permission faults are reported at level 3, where a 4 KiB page is described. */
const FAULT_STATUS = {
  unmapped: Status.Translation + 3,
  permission: Status.Permission + 3,
  alignment: Status.Alignment,
};
const FLAGS_VALID = 1 << 23;
const CLASSES = {
  svc: ExceptionClass.Svc,
  hvc: ExceptionClass.Hvc,
  smc: ExceptionClass.Smc,
  breakpoint: ExceptionClass.Breakpoint,
};

export function causeOfInstruction({ flow, word }: Stop): Cause {
  if (!("immediate" in flow))
    return { reason: "undefined", word: word >>> 0, syndrome: syndrome(ExceptionClass.Unknown) };
  const { kind: reason, immediate } = flow;
  return {
    reason,
    immediate,
    syndrome: syndrome(CLASSES[reason], immediate),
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
  return { reason: "access-trap", targetLevel: level, syndrome: accessSyndrome(bank) };
}

/** In the order of the codes that an SME trap's syndrome has for them. */
const SME_TRAPS: readonly number[] = [Bank.Sme, Bank.NonStreaming, Bank.Streaming, Bank.Za];

function accessSyndrome(bank: number): number {
  if (bank === Bank.Fp) return syndrome(ExceptionClass.FpAccess, CONDITION_ALWAYS);
  return bank === Bank.Sve
    ? syndrome(ExceptionClass.SveAccess)
    : syndrome(ExceptionClass.SmeAccess, SME_TRAPS.indexOf(bank));
}

function faultSyndrome({ access, cause, stackPointer, status }: MemoryFault, exceptionLevel: number): number {
  if (stackPointer) return syndrome(ExceptionClass.SpAlignment);
  if (access === "execute" && cause === "alignment") return syndrome(ExceptionClass.PcAlignment);
  // An abort has the next class up when it is taken without a change of level.
  const abort =
    (access === "execute" ? ExceptionClass.InstructionAbort : ExceptionClass.DataAbort) + Math.sign(exceptionLevel);
  return syndrome(abort, (status ?? FAULT_STATUS[cause]) | (access === "write" ? WRITE_NOT_READ : 0));
}
