import { FloatingPointTrap } from "../faults.js";

/** FPSR's cumulative flags. */
export const IOC = 1 << 0;
export const DZC = 1 << 1;
export const OFC = 1 << 2;
export const UFC = 1 << 3;
export const IXC = 1 << 4;
export const IDC = 1 << 7;
export const QC = 1 << 27;
const EXCEPTIONS = IOC | DZC | OFC | UFC | IXC | IDC;
export const FPSR_BITS = EXCEPTIONS | QC;

/** FPCR's controls. An exception's trap enable is its FPSR flag, eight bits up. */
export const FIZ = 1 << 0;
export const AH = 1 << 1;
export const NEP = 1 << 2;
export const UFE = UFC << 8;
export const IXE = IXC << 8;
export const TRAP_ENABLES = EXCEPTIONS << 8;
export const FZ16 = 1 << 19;
export const RMODE_SHIFT = 22;
export const RMODE = 3 << RMODE_SHIFT;
export const FZ = 1 << 24;
export const DN = 1 << 25;
export const AHP = 1 << 26;
export const FPCR_BITS = FIZ | AH | NEP | TRAP_ENABLES | FZ16 | RMODE | FZ | DN | AHP;

/** The first four are the values of FPCR.RMode. */
export const Rounding = { TiesEven: 0, Up: 1, Down: 2, Zero: 3, TiesAway: 4, Odd: 5 } as const;
export type Rounding = (typeof Rounding)[keyof typeof Rounding];

/** The controls that an operation obeys, and the flags that it adds to. */
export interface Environment {
  fpcr: number;
  fpsr: number;
}

export function roundingMode(fpcr: number): Rounding {
  return ((fpcr & RMODE) >> RMODE_SHIFT) as Rounding;
}

/** Arm's FPProcessException: the first trapped exception ends the instruction, and does not set its flag. */
export function raise(env: Environment, exception: number): void {
  if (env.fpcr & (exception << 8)) throw new FloatingPointTrap(exception);
  env.fpsr |= exception;
}

/** An environment whose exceptions go nowhere. */
export function silent(fpcr: number): Environment {
  return { fpcr: fpcr & ~TRAP_ENABLES, fpsr: 0 };
}

/** Under FPCR.AH the estimates, their steps and BFloat16 flush denormals, round to nearest and raise nothing. */
export function relaxedUnderAH(env: Environment): Environment {
  return env.fpcr & AH ? silent(relaxedControls(env.fpcr)) : env;
}

export function relaxedControls(fpcr: number): number {
  return (fpcr | FIZ | FZ) & ~(RMODE | TRAP_ENABLES);
}
