/** TLBI and AT. Each is a write to something like a register, by its `op1:CRn:CRm:op2`. */

import { highWord, wordOf } from "../../../runtime/bits.js";
import { READ, WRITE } from "../../../runtime/memory/mappings.js";
import { PAGE_SIZE } from "../../../runtime/memory/page-table.js";
import { Sys } from "../../../runtime/registers.js";
import { Status } from "../../../runtime/syndrome.js";
import type { SystemCore } from "../../../runtime/system/core.js";
import { abort, type Mmu } from "../../../runtime/system/mmu.js";

export type Maintenance = readonly [
  name: string,
  operands: readonly number[],
  perform: (core: SystemCore, value: bigint) => void,
];

/** The operand has bits 55 to 12 of an address, and an ASID, which does not matter: forgetting more is always right. */
function forgetAddress(mmu: Mmu, operand: bigint): void {
  mmu.forgetAddress((((wordOf(operand, 1) << 20) >> 20) * 2 ** 32 + (wordOf(operand) >>> 0)) * PAGE_SIZE);
}

const INVALIDATIONS: readonly (readonly [name: string, op2: number, forget: (mmu: Mmu, operand: bigint) => void])[] = [
  ["VMALLE1", 0, (mmu) => mmu.forgetAll()],
  ["VAE1", 1, forgetAddress],
  ["ASIDE1", 2, (mmu) => mmu.forgetAsid()],
  ["VAAE1", 3, forgetAddress],
  ["VALE1", 5, forgetAddress],
  ["VAALE1", 7, forgetAddress],
];

/** Of PAR_EL1. */
const [FAILED, NON_SECURE, RES1] = [1, 1 << 9, 1 << 11];

/** Of the syndrome of a data abort. */
const CACHE_MAINTENANCE = 1 << 8;

/** PSTATE.PAN plays no part. An abort on the walk is taken, where any other fault is only reported. */
function translateAddress(isEl0: boolean, access: number): Maintenance[2] {
  return ({ mmu: { walker }, i32 }, address) => {
    let status = walker.walk(wordOf(address), wordOf(address, 1), isEl0);
    if (status >> 2 === Status.AbortOnWalk >> 2) throw abort(address, "write", status | CACHE_MAINTENANCE);
    if (status === Status.None && !((isEl0 ? walker.el0 : walker.el1) & access))
      status = Status.Permission + walker.level;
    const { physical, shareability, attributes } = walker;
    const isFound = status === Status.None;
    i32[2 * Sys.PAR_EL1] =
      RES1 | (isFound ? (physical & -PAGE_SIZE) | NON_SECURE | (shareability << 7) : (status << 1) | FAILED);
    i32[2 * Sys.PAR_EL1 + 1] = isFound ? highWord(physical) | (attributes << 24) : 0;
  };
}

export const MAINTENANCE: readonly Maintenance[] = [
  ...INVALIDATIONS.flatMap(([name, op2, forget]): Maintenance[] => [
    [`TLBI ${name}`, [0, 8, 7, op2], ({ mmu }, operand) => forget(mmu, operand)],
    [
      `TLBI ${name}IS`,
      [0, 8, 3, op2],
      ({ mmu }, operand) => {
        for (const each of mmu.domain) forget(each, operand);
      },
    ],
  ]),
  ["AT S1E1R", [0, 7, 8, 0], translateAddress(false, READ)],
  ["AT S1E1W", [0, 7, 8, 1], translateAddress(false, WRITE)],
  ["AT S1E0R", [0, 7, 8, 2], translateAddress(true, READ)],
  ["AT S1E0W", [0, 7, 8, 3], translateAddress(true, WRITE)],
];
