/**
 * A mode is the state that compiled code is specialised on, in one integer: FPCR, with its unused fields
 * holding FPSR.IXC and the register banks that are trapped.
 */

import { FPCR_BITS, IXC } from "../../runtime/float/environment.js";

/** No unused field has room for all the banks, so they go in two groups of three. */
const [LOW_BANKS, HIGH_BANKS] = [5, 16];

export function modeOf(fpcr: number, fpsr: number, trappedBanks: number): number {
  return fpcr | (fpsr & IXC) | ((trappedBanks & 7) << LOW_BANKS) | ((trappedBanks >> 3) << HIGH_BANKS);
}

/** The bits of a mode that running code cannot change. */
export const STEADY_BITS: number = ~(FPCR_BITS | IXC);

export function fpcrOf(mode: number): number {
  return mode & FPCR_BITS;
}

/** Whether FPSR.IXC is set already, so that nothing need find out if a result is inexact. */
export function isInexactSet(mode: number): boolean {
  return (mode & IXC) !== 0;
}

export function trappedBanksOf(mode: number): number {
  return ((mode >> LOW_BANKS) & 7) | (((mode >> HIGH_BANKS) & 7) << 3);
}

/** The bits of a mode that matter to code which uses `banks`, and which may read FPCR. */
export function modeMask(banks: number, readsFpcr: boolean): number {
  return readsFpcr ? modeOf(FPCR_BITS, IXC, banks) : modeOf(0, 0, banks);
}
