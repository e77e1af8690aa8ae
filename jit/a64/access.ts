/** What decides whether floating-point, SIMD and SVE instructions may run. CPTR_EL2 has its layout for HCR_EL2.E2H = 0. */

import { Offset, type RegisterFile } from "../../runtime/registers.js";
import { Bank } from "./lifter.js";

const [TZ, EZ, TFP] = [1 << 8, 1 << 8, 1 << 10];
const [ZEN, FPEN] = [16, 20];

/** An access trap: the exception level that takes it, and which bank's control caused it. */
export interface Denial {
  readonly level: 1 | 2 | 3;
  readonly bank: number;
}

/** Whether the field of CPACR_EL1 at `shift` traps the current exception level. */
function el1Denies({ i32 }: RegisterFile, shift: number): boolean {
  const level = i32[Offset.EL >> 2];
  const enable = (i32[Offset.CPACR_EL1 >> 2] >> shift) & 3;
  return level <= 1 && enable !== 3 && (enable !== 1 || level === 0);
}

/** The trap that an instruction using `banks` takes, if any. At each level the SVE control is looked at first. */
export function denial(registers: RegisterFile, banks: number): Denial | undefined {
  const { i32 } = registers;
  const sve = banks & Bank.Sve;
  const fp = banks & Bank.Fp;
  const el2 = i32[Offset.EL >> 2] <= 2 ? i32[Offset.CPTR_EL2 >> 2] : 0;
  const el3 = i32[Offset.CPTR_EL3 >> 2];
  if (sve && el1Denies(registers, ZEN)) return { level: 1, bank: Bank.Sve };
  if (fp && el1Denies(registers, FPEN)) return { level: 1, bank: Bank.Fp };
  if (sve && el2 & TZ) return { level: 2, bank: Bank.Sve };
  if (fp && el2 & TFP) return { level: 2, bank: Bank.Fp };
  if (sve && !(el3 & EZ)) return { level: 3, bank: Bank.Sve };
  return fp && el3 & TFP ? { level: 3, bank: Bank.Fp } : undefined;
}

/** The banks that some control forbids. */
export function findTrappedBanks(registers: RegisterFile): number {
  return (denial(registers, Bank.Fp) ? Bank.Fp : 0) | (denial(registers, Bank.Sve) ? Bank.Sve : 0);
}
