import { Bank } from "./lifter.js";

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
    const { exceptionLevel, registers } = this;
    const field = (register: bigint, shift: number, mask: number): number =>
      Number((register >> BigInt(shift)) & 3n) & mask;
    const el1Denies = (shift: number): boolean => {
      const enable = field(registers.CPACR_EL1, shift, 3);
      return exceptionLevel <= 1 && enable !== 3 && (enable !== 1 || exceptionLevel === 0);
    };
    const checks: [Denial["level"], number, boolean][] = [
      [1, Bank.Sve, el1Denies(16)],
      [1, Bank.Fp, el1Denies(20)],
      [2, Bank.Sve, exceptionLevel <= 2 && field(registers.CPTR_EL2, 8, 1) === 1],
      [2, Bank.Fp, exceptionLevel <= 2 && field(registers.CPTR_EL2, 10, 1) === 1],
      [3, Bank.Sve, field(registers.CPTR_EL3, 8, 1) === 0],
      [3, Bank.Fp, field(registers.CPTR_EL3, 10, 1) === 1],
    ];
    const found = checks.find(([, bank, denies]) => denies && banks & bank);
    return found && { level: found[0], bank: found[1] };
  }

  /** The banks that some control forbids. */
  get trappedBanks(): number {
    return (this.denial(Bank.Fp) ? Bank.Fp : 0) | (this.denial(Bank.Sve) ? Bank.Sve : 0);
  }
}
