/** Where a pointer has room for its authentication code, which depends on TCR_EL1. */

import { ones } from "./bits.js";

/** The masks of a pointer to code in the lower half and in the upper, and then the same for a pointer to data. */
export type CodeFields = readonly [bigint, bigint, bigint, bigint];

/** The positions of T0SZ, TBI0 and TBID0. The upper half's size is 16 bits further up, and its others one. */
const [SIZE, TBI, TBID] = [0, 37, 51];
export const TBID_BITS: bigint = 3n << BigInt(TBID);
/** A size that is out of range counts as the nearest that is not. */
const [MIN_ADDRESS_BITS, MAX_ADDRESS_BITS] = [16, 48];

/** A code fills all but the address, the tag, and bit 55, which picks the half. */
export function codeFieldsOf(tcr: bigint): CodeFields {
  const read = (position: number, width: number = 1): number => Number((tcr >> BigInt(position)) & ones(width));
  const field = (half: number, isData: boolean): bigint => {
    const addressBits = Math.min(Math.max(64 - read(SIZE + 16 * half, 6), MIN_ADDRESS_BITS), MAX_ADDRESS_BITS);
    const hasTag = read(TBI + half) === 1 && (isData || read(TBID + half) === 0);
    return (hasTag ? 0n : 0xffn << 56n) | (ones(55) - ones(addressBits));
  };
  return [field(0, false), field(1, false), field(0, true), field(1, true)];
}

/** A core with no TCR_EL1 has what Linux gives a process: 48 bits of address, and tags in the lower half. */
export const PROCESS_FIELDS: CodeFields = codeFieldsOf(1n << BigInt(TBI));
