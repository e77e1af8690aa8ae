/** The debugging that a guest does of itself: software step, and two each of breakpoints and watchpoints. */

import { big, wordOf } from "../bits.js";
import { SystemTrap } from "../faults.js";
import { untagged } from "../memory/guest-access.js";
import { UNPRIVILEGED, WRITE } from "../memory/mappings.js";
import { PAGE_SIZE, pageOf } from "../memory/page-table.js";
import { Offset, type RegisterFile, Sys } from "../registers.js";
import { ExceptionClass, Status, syndrome, WRITE_NOT_READ } from "../syndrome.js";
import { Mdscr, OSLK, Pstate } from "./controls.js";

export const COMPARATORS = 2;

/** Of a breakpoint's control or a watchpoint's. */
enum Control {
  ENABLED = 1 << 0,
  AT_EL1 = 1 << 1,
  AT_EL0 = 1 << 2,
  LOADS = 1 << 3,
  STORES = 1 << 4,
  /** It matches only while the breakpoint that it names does. That one has this bit too, and no effect by itself. */
  LINKED = 1 << 20,
  /** A breakpoint's value is that of CONTEXTIDR_EL1, and no address. */
  CONTEXT = 1 << 21,
}

export class SelfHostedDebug {
  /** Whether there is anything to look for before each instruction, if debug exceptions are enabled. */
  watchesInstructions = false;
  private watchesData = false;

  constructor(private readonly core: RegisterFile) {}

  /** Whether debug exceptions are enabled at an exception level, with some value of DAIF. */
  isEnabledAt(level: number, daif: number): boolean {
    const { i32 } = this.core;
    if (i32[2 * Sys.OSLSR_EL1] & OSLK || i32[2 * Sys.OSDLR_EL1] !== 0) return false;
    return level === 0 || ((i32[2 * Sys.MDSCR_EL1] & Mdscr.KDE) !== 0 && !(daif & Pstate.D));
  }

  get isEnabled(): boolean {
    return this.isEnabledAt(this.core.i32[Offset.EL >> 2], this.core.i32[2 * Sys.DAIF]);
  }

  /** To be called when a debug register has changed. Returns whether the TLB may have pages that it should not. */
  update(): boolean {
    const { i32 } = this.core;
    const mdscr = i32[2 * Sys.MDSCR_EL1];
    const anyOf = (first: Sys): boolean =>
      (mdscr & Mdscr.MDE) !== 0 && ((i32[2 * (first + 1)] | i32[2 * (first + 3)]) & Control.ENABLED) !== 0;
    this.watchesInstructions = (mdscr & Mdscr.SS) !== 0 || anyOf(Sys.DBGBVR0_EL1);
    this.watchesData = anyOf(Sys.DBGWVR0_EL1);
    return this.watchesData;
  }

  /** The syndrome of the debug exception that comes before the instruction at the PC, or 0. They must be enabled. */
  dueBeforeInstruction(): number {
    const { i32 } = this.core;
    const level = i32[Offset.EL >> 2];
    if (i32[2 * Sys.MDSCR_EL1] & Mdscr.SS && !(i32[2 * Sys.IL_SS] & Pstate.SS))
      return syndrome(ExceptionClass.SoftwareStep + level, Status.Debug);
    for (let value = Sys.DBGBVR0_EL1; value < Sys.DBGBVR0_EL1 + 2 * COMPARATORS; value += 2) {
      const control = i32[2 * (value + 1)];
      const isHit =
        control & Control.CONTEXT
          ? !(control & Control.LINKED) && this.isContext(value)
          : this.addressIn(value) === this.core.pc;
      if (isHit && this.applies(control, level))
        return syndrome(ExceptionClass.HardwareBreakpoint + level, Status.Debug);
    }
    return 0;
  }

  watchesPage(low: number, high: number): boolean {
    if (!this.watchesData) return false;
    const page = pageOf(untagged(low, high));
    return this.findWatched(page, page + PAGE_SIZE, () => true) !== undefined;
  }

  /** Throws the exception for an access within one page, if it touches a watched byte. */
  checkWatchpoints(address: bigint, size: number, kind: number): void {
    if (!this.watchesData || !this.isEnabled) return;
    const level = this.core.i32[Offset.EL >> 2];
    const start = untagged(wordOf(address), wordOf(address, 1));
    const accesses = kind & WRITE ? Control.STORES : Control.LOADS;
    const applies = (control: number): boolean =>
      (control & accesses) !== 0 && this.applies(control, kind & UNPRIVILEGED ? 0 : level);
    const hit = this.findWatched(start, start + size, applies);
    if (hit === undefined) return;
    const details = Status.Debug | (kind & WRITE ? WRITE_NOT_READ : 0);
    throw new SystemTrap(syndrome(ExceptionClass.Watchpoint + level, details), address + big(hit - start));
  }

  /** The first byte of a range that is watched by one whose control passes a test. */
  private findWatched(start: number, end: number, test: (control: number) => boolean): number | undefined {
    for (let value = Sys.DBGWVR0_EL1; value < Sys.DBGWVR0_EL1 + 2 * COMPARATORS; value += 2) {
      const control = this.core.i32[2 * (value + 1)];
      const [maskBits, bytes] = [(control >> 24) & 31, (control >> 5) & 255];
      if (!(control & Control.ENABLED) || bytes === 0 || !test(control)) continue;
      const address = this.addressIn(value);
      const size = maskBits > 0 ? 2 ** maskBits : 32 - Math.clz32(bytes);
      const base = maskBits > 0 ? Math.floor(address / size) * size : address;
      const first = Math.max(start, maskBits > 0 ? base : base + 31 - Math.clz32(bytes & -bytes));
      if (first < Math.min(end, base + size)) return first;
    }
    return undefined;
  }

  private applies(control: number, level: number): boolean {
    const { i32 } = this.core;
    const isArmed = i32[2 * Sys.MDSCR_EL1] & Mdscr.MDE && control & Control.ENABLED;
    if (!isArmed || !(control & (level === 0 ? Control.AT_EL0 : Control.AT_EL1))) return false;
    if (!(control & Control.LINKED)) return true;
    const linked = (control >> 16) & 15;
    const value = Sys.DBGBVR0_EL1 + 2 * linked;
    const needed = Control.ENABLED | Control.LINKED | Control.CONTEXT;
    return linked < COMPARATORS && (i32[2 * (value + 1)] & needed) === needed && this.isContext(value);
  }

  private isContext(value: Sys): boolean {
    return this.core.i32[2 * value] === this.core.i32[2 * Sys.CONTEXTIDR_EL1];
  }

  private addressIn(value: Sys): number {
    return untagged(this.core.i32[2 * value], this.core.i32[2 * value + 1]);
  }
}
