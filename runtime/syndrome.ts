/** The values of ESR_ELx. */

/** A class that comes in a pair is that for a lower level. The next one up is for an exception that stays at its level. */
export enum ExceptionClass {
  Unknown = 0x00,
  Wait = 0x01,
  FpAccess = 0x07,
  IllegalState = 0x0e,
  Svc = 0x15,
  Hvc = 0x16,
  Smc = 0x17,
  SystemAccess = 0x18,
  SveAccess = 0x19,
  SmeAccess = 0x1d,
  InstructionAbort = 0x20,
  PcAlignment = 0x22,
  DataAbort = 0x24,
  SpAlignment = 0x26,
  FpException = 0x2c,
  HardwareBreakpoint = 0x30,
  SoftwareStep = 0x32,
  Watchpoint = 0x34,
  Breakpoint = 0x3c,
}

/** Fault status codes. Those up to `Permission`, and `AbortOnWalk`, have the level of the table added to them. */
export enum Status {
  None = -1,
  AddressSize = 0x00,
  Translation = 0x04,
  AccessFlag = 0x08,
  Permission = 0x0c,
  ExternalAbort = 0x10,
  AbortOnWalk = 0x14,
  Alignment = 0x21,
  Debug = 0x22,
}

const LENGTH_32 = 1 << 25;
export const WRITE_NOT_READ: number = 1 << 6;
export const CONDITION_ALWAYS: number = 0x1e << 20;

export function syndrome(exceptionClass: ExceptionClass, details: number = 0): number {
  return ((exceptionClass << 26) | LENGTH_32 | details) >>> 0;
}
