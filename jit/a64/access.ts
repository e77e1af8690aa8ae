import { wordOf } from "../../runtime/bits.js";
import { Bank } from "./lifter.js";

const [TZ, EZ, TFP] = [1 << 8, 1 << 8, 1 << 10];

/** An access trap: the exception level that takes it, and which bank's control caused it. */
export interface Denial {
  readonly level: 1 | 2 | 3;
  readonly bank: number;
}

/** What decides whether floating-point, SIMD and SVE instructions may run. CPTR_EL2 has its layout for HCR_EL2.E2H = 0. */
export class AccessControls {
  exceptionLevel = 0;
  readonly registers = { CPACR_EL1: (3n << 20n) | (3n << 16n), CPTR_EL2: 0n, CPTR_EL3: 1n << 8n };

  /** The trap that an instruction using `banks` takes, if any. At each level the SVE control is looked at first. */
  denial(banks: number): Denial | undefined {
    const { exceptionLevel } = this;
    const { CPACR_EL1, CPTR_EL2, CPTR_EL3 } = this.registers;
    const [sve, fp] = [banks & Bank.Sve, banks & Bank.Fp];
    const el1Denies = (shift: number): boolean => {
      const enable = (wordOf(CPACR_EL1) >> shift) & 3;
      return exceptionLevel <= 1 && enable !== 3 && (enable !== 1 || exceptionLevel === 0);
    };
    const [el2, el3] = [exceptionLevel <= 2 ? wordOf(CPTR_EL2) : 0, wordOf(CPTR_EL3)];
    if (sve && el1Denies(16)) return { level: 1, bank: Bank.Sve };
    if (fp && el1Denies(20)) return { level: 1, bank: Bank.Fp };
    if (sve && el2 & TZ) return { level: 2, bank: Bank.Sve };
    if (fp && el2 & TFP) return { level: 2, bank: Bank.Fp };
    if (sve && !(el3 & EZ)) return { level: 3, bank: Bank.Sve };
    return fp && el3 & TFP ? { level: 3, bank: Bank.Fp } : undefined;
  }

  /** The banks that some control forbids. */
  get trappedBanks(): number {
    return (this.denial(Bank.Fp) ? Bank.Fp : 0) | (this.denial(Bank.Sve) ? Bank.Sve : 0);
  }
}
