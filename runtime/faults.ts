/**
 * What an instruction throws when it cannot complete. These are not `Error`s: they never reach the embedder, and a
 * stack trace would cost more than the instruction.
 */

export type Access = "read" | "write" | "execute";
export type FaultCause = "unmapped" | "permission" | "alignment";

export class MemoryFault {
  constructor(
    readonly address: bigint,
    readonly access: Access,
    readonly cause: FaultCause,
    /** The address is a misaligned SP, which the architecture reports apart from data aborts. */
    readonly stackPointer: boolean = false,
    /** In system mode, the fault status code of ESR_EL1, which says more than `cause`. */
    readonly status?: number,
  ) {}
}

export class FloatingPointTrap {
  /** @param exceptions the trapped exception, as its FPSR bit */
  constructor(readonly exceptions: number) {}
}

export class AccessTrap {
  /** @param banks the register banks that the instruction uses */
  constructor(readonly banks: number) {}
}

/** An exception that only system mode has, such as a trapped MRS or a watchpoint. */
export class SystemTrap {
  /** @param address what FAR_EL1 is to hold, if anything */
  constructor(
    readonly syndrome: number,
    readonly address?: bigint,
  ) {}
}
