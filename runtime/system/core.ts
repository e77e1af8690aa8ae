/** A core in system mode: PSTATE, and how exceptions are taken and returned from. All are taken to EL1. */

import { COUNTER_FREQUENCY, Core, CPTR_EL3_ALLOWS_ALL } from "../core.js";
import type { AddressSpace } from "../memory/address-space.js";
import { Offset, Sys } from "../registers.js";
import { ExceptionClass, syndrome } from "../syndrome.js";
import { Mdscr, OSLK, OSLM, Pstate, Sctlr } from "./controls.js";
import { SelfHostedDebug } from "./debug.js";
import { Mmu } from "./mmu.js";

const SP = Offset.X / 8 + 31;
const [EL, PC, NZCV, DIT, SCTLR] = [
  Offset.EL >> 2,
  Offset.PC >> 3,
  Offset.NZCV >> 2,
  Offset.DIT >> 2,
  Offset.SCTLR_EL1 >> 2,
];

/** An offset from VBAR_EL1 is one of these, for where an exception comes from, plus its `Kind`. */
const [FROM_SP_EL0, FROM_SP_EL1, FROM_EL0] = [0, 0x200, 0x400];

enum Kind {
  SYNCHRONOUS = 0,
  IRQ = 0x80,
  FIQ = 0x100,
}

/** The architecture leaves most of it unknown. This is a Cortex-A57's, which firmware is used to. */
const SCTLR_AT_RESET = 0x00c5_0838;
const LONGEST_VECTORS = 15;

export class SystemCore extends Core {
  readonly debug: SelfHostedDebug = new SelfHostedDebug(this);
  readonly mmu: Mmu = new Mmu(this, this.debug);
  /** The interrupt lines that are raised, as the bits of DAIF that mask them. */
  lines = 0;
  /** Whether the next instruction must run by itself, and be followed by `finishStep`. */
  isStepping = false;
  /** The list is replaced rather than changed, since a callback may add or remove one. */
  timerHooks: readonly (() => void)[] = [];

  /** @param hasDit whether PSTATE.DIT exists */
  constructor(
    space: AddressSpace,
    clock: () => bigint,
    private readonly hasDit: boolean,
  ) {
    super(space, clock);
    this.reset();
  }

  /** Puts it at EL1, with the MMU off and all masked. MPIDR_EL1 stays, since it belongs to the board. */
  reset(): void {
    const affinity = this.u64[Sys.MPIDR_EL1];
    this.rewind(new Uint8Array(Offset.STATE_END));
    const { i32, u64 } = this;
    u64[Sys.MPIDR_EL1] = affinity | (1n << 31n);
    i32[EL] = 1;
    i32[2 * Sys.SPSEL] = Pstate.SP;
    i32[2 * Sys.DAIF] = Pstate.DAIF;
    i32[SCTLR] = SCTLR_AT_RESET;
    i32[2 * Sys.ZCR_EL1] = LONGEST_VECTORS;
    i32[Offset.SMCR_EL1 >> 2] = LONGEST_VECTORS;
    this.za?.resize(0);
    i32[2 * Sys.CNTFRQ_EL0] = COUNTER_FREQUENCY;
    i32[2 * Sys.OSLSR_EL1] = OSLM | OSLK;
    i32[Offset.CPTR_EL3 >> 2] = CPTR_EL3_ALLOWS_ALL;
    this.reload();
  }

  override reload(): void {
    this.debug.update();
    this.mmu.reconfigure();
    for (const other of this.mmu.domain) other.forgetAll();
  }

  override physicalOf(address: number): number | undefined {
    return this.mmu.physicalOf(address);
  }

  /** As SPSR_EL1 would hold it. */
  get pstate(): number {
    const { i32 } = this;
    const fields = i32[DIT] | i32[2 * Sys.PAN] | i32[2 * Sys.IL_SS] | i32[2 * Sys.DAIF] | i32[2 * Sys.SPSEL];
    return ((this.settleFlags() << 28) | fields | (i32[EL] * Pstate.EL1)) >>> 0;
  }

  /** Its mode must be one that `isMode` accepts. */
  set pstate(value: number) {
    const { i32 } = this;
    i32[NZCV] = value >>> 28;
    i32[DIT] = this.hasDit ? value & Pstate.DIT : 0;
    i32[2 * Sys.IL_SS] = value & (Pstate.IL | Pstate.SS);
    i32[2 * Sys.DAIF] = value & Pstate.DAIF;
    i32[EL] = value & Pstate.EL1 ? 1 : 0;
    this.setPan(value & Pstate.PAN);
    this.selectStack(value & Pstate.SP);
  }

  setPan(bit: number): void {
    this.i32[2 * Sys.PAN] = bit;
    if (bit !== 0) this.mmu.forgetShared();
  }

  selectStack(level: number): void {
    const { i32, u64 } = this;
    u64[Sys.SP_EL0 + i32[2 * Sys.SPSEL]] = u64[SP];
    u64[SP] = u64[Sys.SP_EL0 + level];
    i32[2 * Sys.SPSEL] = level;
    this.alert();
  }

  /** The index of the doubleword that holds the stack pointer of an exception level. */
  stackOf(level: number): number {
    return this.i32[2 * Sys.SPSEL] === level ? SP : Sys.SP_EL0 + level;
  }

  get checksStack(): boolean {
    return (this.i32[SCTLR] & (this.i32[EL] === 0 ? Sctlr.SA0 : Sctlr.SA)) !== 0;
  }

  /** Takes a synchronous exception, which is to return to the PC. */
  raise(cause: number, address?: bigint): void {
    this.i32[2 * Sys.ESR_EL1] = cause;
    this.i32[2 * Sys.ESR_EL1 + 1] = 0;
    if (address !== undefined) this.u64[Sys.FAR_EL1] = address;
    this.enter(Kind.SYNCHRONOUS);
  }

  /** Takes the interrupt that is due before the instruction at the PC, if any. Returns whether it has. */
  takeInterrupt(): boolean {
    const due = this.lines & ~this.i32[2 * Sys.DAIF];
    if (due !== 0) this.enter(due & Pstate.F ? Kind.FIQ : Kind.IRQ);
    return due !== 0;
  }

  /** The same for the synchronous exceptions that come ahead of an instruction. If there is none, it readies the core to run it. */
  takeEarlyException(): boolean {
    const { i32, debug, mmu } = this;
    this.isStepping = debug.watchesInstructions && debug.isEnabled;
    const isIllegal = (i32[2 * Sys.IL_SS] & Pstate.IL) !== 0;
    const cause =
      (this.isStepping && debug.dueBeforeInstruction()) || (isIllegal && syndrome(ExceptionClass.IllegalState));
    if (cause) {
      this.raise(cause);
      return true;
    }
    mmu.tlb.claim();
    i32[2 * Sys.TLB] = mmu.tableFor(i32[EL]);
    i32[2 * Sys.PENDING] = this.lines | (debug.watchesInstructions ? Pstate.D : 0);
    return false;
  }

  /** To be called when the instruction that was being stepped has retired. */
  finishStep(): void {
    this.i32[2 * Sys.IL_SS] &= ~Pstate.SS;
    this.isStepping = false;
    this.alert();
  }

  /** What ERET does, but for its branch. A return to a mode that does not exist stays in this one, and is illegal. */
  returnFromException(): bigint {
    const { i32, u64, debug } = this;
    const saved = i32[2 * Sys.SPSR_EL1];
    const target = isMode(saved) ? saved : (saved & ~Pstate.M) | Pstate.IL | Pstate.EL1 | i32[2 * Sys.SPSEL];
    const steps =
      i32[2 * Sys.MDSCR_EL1] & Mdscr.SS && !debug.isEnabled && debug.isEnabledAt(target & Pstate.EL1 ? 1 : 0, target);
    this.pstate = steps ? target : target & ~Pstate.SS;
    i32[Offset.MONITOR_ADDRESS >> 2] = 0;
    i32[(Offset.MONITOR_ADDRESS >> 2) + 1] = 0;
    return u64[Sys.ELR_EL1];
  }

  private enter(kind: Kind): void {
    const { i32, u64 } = this;
    const from = i32[EL] === 0 ? FROM_EL0 : i32[2 * Sys.SPSEL] === 0 ? FROM_SP_EL0 : FROM_SP_EL1;
    this.mmu.untagPc();
    u64[Sys.ELR_EL1] = u64[PC];
    i32[2 * Sys.SPSR_EL1] = this.pstate;
    i32[2 * Sys.SPSR_EL1 + 1] = 0;
    i32[EL] = 1;
    i32[2 * Sys.DAIF] = Pstate.DAIF;
    i32[2 * Sys.IL_SS] = 0;
    this.isStepping = false;
    if (!(i32[SCTLR] & Sctlr.SPAN)) this.setPan(Pstate.PAN);
    this.selectStack(1);
    i32[2 * PC] = i32[2 * Sys.VBAR_EL1] | from | kind;
    i32[2 * PC + 1] = i32[2 * Sys.VBAR_EL1 + 1];
    i32[Offset.REDIRECTED >> 2] = 1;
  }
}

/** Whether a PSTATE is of EL0t, EL1t or EL1h. */
export function isMode(pstate: number): boolean {
  const mode = pstate & Pstate.M;
  return mode === 0 || (mode & ~Pstate.SP) === Pstate.EL1;
}
