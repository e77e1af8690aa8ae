/** SME's two bits of PSTATE, what changing them does, and how a copy of the registers carries ZA. */

import { FPSR_BITS } from "./float/environment.js";
import { Offset, type RegisterFile } from "./registers.js";

/** The bits of SVCR. */
export enum Svcr {
  SM = 1,
  ZA = 2,
  BOTH = SM | ZA,
}

/** The fields of SMCR_EL1. */
export enum Smcr {
  LEN = 15,
  FA64 = 1 << 31,
}

const [SVCR, SMCR] = [Offset.SVCR >> 2, Offset.SMCR_EL1 >> 2];

export const isStreaming = ({ i32 }: RegisterFile): boolean => (i32[SVCR] & Svcr.SM) !== 0;
export const isZaOn = ({ i32 }: RegisterFile): boolean => (i32[SVCR] & Svcr.ZA) !== 0;

/** Whether the core is in streaming mode without FEAT_SME_FA64 enabled, where it has only a part of A64. */
export function isRestricted(registers: RegisterFile): boolean {
  return isStreaming(registers) && (registers.i32[SMCR] & Smcr.FA64) === 0;
}

/** The streaming vector length in granules: the largest power of two that both SMCR_EL1.LEN and the core allow. */
export function streamingGranulesOf({ i32 }: RegisterFile, most: number): number {
  return Math.min(1 << (31 - Math.clz32((i32[SMCR] & Smcr.LEN) + 1)), most);
}

/** Gives ZA the size that SVCR and the streaming vector length call for. It comes on as zeros. */
export function fitZa(registers: RegisterFile, granules: number): void {
  if (isZaOn(registers)) registers.ensureZa().resize(16 * granules);
  else registers.za?.resize(0);
}

/** Arm's SetPSTATE_SVCR, for the bits of `which`. Entering or leaving streaming mode zeroes the vectors and predicates, and sets all of FPSR. */
export function setSvcr(core: RegisterFile & { alert(): void }, which: number, value: number, granules: number): void {
  const changed = (core.i32[SVCR] ^ value) & which;
  if (changed === 0) return;
  core.i32[SVCR] ^= changed;
  if (changed & Svcr.SM) {
    core.u8.fill(0, Offset.Z, Offset.P_END);
    core.i32[Offset.FPSR >> 2] = FPSR_BITS;
  }
  fitZa(core, granules);
  core.alert();
}

/** A copy of ZA's rows, or undefined while it is off. */
export function saveZa({ za }: RegisterFile): Uint8Array | undefined {
  return za === undefined || za.rowBytes === 0 ? undefined : za.bytes.slice();
}

/** Puts back what `saveZa` gave, beside the SVCR that was saved with it. */
export function restoreZa(registers: RegisterFile, saved: Uint8Array | undefined): void {
  registers.za?.resize(0);
  if (saved === undefined) return;
  const za = registers.ensureZa();
  za.rowBytes = Math.sqrt(saved.length);
  za.bytes.set(saved);
}
