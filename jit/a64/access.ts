/** What decides whether floating-point, SIMD, SVE and SME instructions may run. CPTR_EL2 has its layout for HCR_EL2.E2H = 0. */

import { Offset, type RegisterFile } from "../../runtime/registers.js";
import { isRestricted, isStreaming, isZaOn } from "../../runtime/streaming.js";
import { Bank } from "./lifter.js";

const CONTROLS = [Offset.CPACR_EL1, Offset.CPTR_EL2, Offset.CPTR_EL3];
/** In CPTR_EL3, the bits at TZ and TSM are EZ and ESM, which trap when they are clear. */
const [TZ, TFP, TSM] = [1 << 8, 1 << 10, 1 << 12];
const [ZEN, FPEN, SMEN] = [16, 20, 24];

/** An access trap: the exception level that takes it, and which bank's control caused it. */
export interface Denial {
  readonly level: 1 | 2 | 3;
  readonly bank: number;
}

/** Whether the field of CPACR_EL1 at `shift` traps EL0 or EL1. */
function el1Denies(cpacr: number, shift: number, level: number): boolean {
  const enable = (cpacr >> shift) & 3;
  return enable !== 3 && (enable !== 1 || level === 0);
}

/** The banks that the controls of one exception level forbid. In streaming mode, SME's take the place of SVE's. */
function deniedBy(registers: RegisterFile, target: Denial["level"]): number {
  const { i32 } = registers;
  const level = i32[Offset.EL >> 2];
  if (level > target) return 0;
  const control = i32[CONTROLS[target - 1] >> 2];
  const fp = target === 1 ? el1Denies(control, FPEN, level) : control & TFP;
  const sve = target === 1 ? el1Denies(control, ZEN, level) : (target === 2 ? control : ~control) & TZ;
  const sme = target === 1 ? el1Denies(control, SMEN, level) : (target === 2 ? control : ~control) & TSM;
  return (fp ? Bank.Fp : 0) | ((isStreaming(registers) ? sme : sve) ? Bank.Sve : 0) | (sme ? Bank.Sme : 0);
}

/** The banks that stand for a state of SME that the core is not in. */
function wrongModes(registers: RegisterFile): number {
  const mode = isRestricted(registers) ? Bank.NonStreaming : isStreaming(registers) ? 0 : Bank.Streaming;
  return isZaOn(registers) ? mode : mode | Bank.Za;
}

/** The trap that an instruction using `banks` takes, if any. At each level the SVE or SME control is looked at first. */
export function denial(registers: RegisterFile, banks: number): Denial | undefined {
  const isSme = banks & Bank.Sme || isStreaming(registers);
  for (const level of [1, 2, 3] as const) {
    const denied = deniedBy(registers, level) & (banks & Bank.Sme ? banks & ~Bank.Sve : banks);
    if (denied !== 0) return { level, bank: denied === Bank.Fp ? Bank.Fp : isSme ? Bank.Sme : Bank.Sve };
  }
  const wrong = banks & wrongModes(registers);
  if (wrong === 0) return undefined;
  // Streaming mode is asked for before ZA is.
  return { level: (registers.i32[Offset.EL >> 2] || 1) as Denial["level"], bank: wrong & ~Bank.Za || Bank.Za };
}

/** The banks that some control forbids. */
export function findTrappedBanks(registers: RegisterFile): number {
  return deniedBy(registers, 1) | deniedBy(registers, 2) | deniedBy(registers, 3) | wrongModes(registers);
}
