/** The fields of the registers that control system mode, by Arm's names. */

export enum Sctlr {
  M = 1 << 0,
  A = 1 << 1,
  SA = 1 << 3,
  SA0 = 1 << 4,
  UMA = 1 << 9,
  DZE = 1 << 14,
  UCT = 1 << 15,
  nTWI = 1 << 16,
  WXN = 1 << 19,
  SPAN = 1 << 23,
  UCI = 1 << 26,
}

/** As SPSR_EL1 holds it. */
export enum Pstate {
  SP = 1 << 0,
  EL1 = 1 << 2,
  M = 0x1f,
  F = 1 << 6,
  I = 1 << 7,
  D = 1 << 9,
  DAIF = 15 << 6,
  IL = 1 << 20,
  SS = 1 << 21,
  PAN = 1 << 22,
  DIT = 1 << 24,
}

export enum Mdscr {
  SS = 1 << 0,
  KDE = 1 << 13,
  MDE = 1 << 15,
}

/** Of OSLSR_EL1: that the OS lock exists, and that it is locked. */
export const [OSLM, OSLK] = [1 << 3, 1 << 1];
