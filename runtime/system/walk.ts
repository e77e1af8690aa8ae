/** Stage 1 translation for EL1 and EL0, with 4 KiB granules. Addresses come as two words. */

import type { Core } from "../core.js";
import { EXECUTE, READ, UNBACKED, WRITE } from "../memory/mappings.js";
import { PAGE_SHIFT } from "../memory/page-table.js";
import { Offset, Sys } from "../registers.js";
import { Status } from "../syndrome.js";
import { Sctlr } from "./controls.js";

/** The lower word of TCR_EL1 has these for the lower half, and again 16 bits up for the upper. */
const [SIZE_MASK, EPD] = [63, 1 << 7];
/** Its upper word has these for the lower half, and one bit up for the upper. */
const [TBI, TBID, E0PD] = [1 << 5, 1 << 19, 1 << 23];
const OUTPUT_BITS = [32, 36, 40, 42, 44, 48, 48, 48];
const [MIN_INPUT_BITS, MAX_INPUT_BITS, BITS_PER_LEVEL] = [16, 48, 9];

/** The lower word of a descriptor. */
enum Low {
  VALID = 1 << 0,
  TABLE = 1 << 1,
  EL0 = 1 << 6,
  READ_ONLY = 1 << 7,
  AF = 1 << 10,
  NOT_GLOBAL = 1 << 11,
}

/** Its upper word. The last four are a table's, and restrict all that is under it. */
enum High {
  ADDRESS = 0xffff,
  PXN = 1 << 21,
  UXN = 1 << 22,
  PXN_TABLE = 1 << 27,
  UXN_TABLE = 1 << 28,
  NO_EL0_TABLE = 1 << 29,
  READ_ONLY_TABLE = 1 << 30,
}

const ALL = READ | WRITE | EXECUTE;
const OUTER_SHAREABLE = 2;

export const halfOf = (high: number): number => (high >> 23) & 1;

/** How many of the address bits of a level's block or page are passed through. */
export const shiftOf = (level: number): number => PAGE_SHIFT + BITS_PER_LEVEL * (3 - level);

/** Up to 32 bits of a doubleword, from `shift` up. */
function bitsFrom(low: number, high: number, shift: number): number {
  return shift >= 32 ? high >> (shift - 32) : (low >>> shift) | (high << (32 - shift));
}

/** Walks the tables, and holds what it last found: a walk is too frequent to make an object. */
export class Walker {
  physical = 0;
  level = 0;
  /** What each exception level may do there. */
  el0 = 0;
  el1 = 0;
  isGlobal = false;
  /** Its byte of MAIR_EL1. */
  attributes = 0;
  shareability = 0;

  constructor(private readonly core: Core) {}

  get isDevice(): boolean {
    return this.attributes < 0x10;
  }

  /** Whether the top byte of an address is a tag. */
  ignoresTop(high: number, isCode: boolean): boolean {
    return ((this.core.i32[2 * Sys.TCR_EL1 + 1] >> halfOf(high)) & (isCode ? TBI | TBID : TBI)) === TBI;
  }

  /** Returns the fault, other than of permission, that an access would take. */
  walk(low: number, tagged: number, isEl0: boolean, isCode: boolean = false): Status {
    const { i32 } = this.core;
    const half = halfOf(tagged);
    const high = this.ignoresTop(tagged, isCode) ? (tagged << 8) >> 8 : tagged;
    if (!(i32[Offset.SCTLR_EL1 >> 2] & Sctlr.M)) return this.passThrough(low, high);

    const control = i32[2 * Sys.TCR_EL1] >> (16 * half);
    const upperControl = i32[2 * Sys.TCR_EL1 + 1];
    const inputBits = 64 - (control & SIZE_MASK);
    if (inputBits < MIN_INPUT_BITS || inputBits > MAX_INPUT_BITS) return Status.Translation;
    const isInRange = bitsFrom(low, high, inputBits) === -half && (inputBits >= 32 || high === -half);
    if (!isInRange || control & EPD || (isEl0 && upperControl & (E0PD << half))) return Status.Translation;

    const base = 2 * (Sys.TTBR0_EL1 + half);
    let level = 4 - Math.ceil((inputBits - PAGE_SHIFT) / BITS_PER_LEVEL);
    let entries = 1 << (inputBits - shiftOf(level));
    let next = i32[base] & (-8 * entries);
    let nextHigh = i32[base + 1] & High.ADDRESS;
    const beyond = -1 << (OUTPUT_BITS[upperControl & 7] - 32);
    if (nextHigh & beyond) return Status.AddressSize;

    const { words } = this.core.space.arena;
    for (let restrictions = 0; ; level++, entries = 1 << BITS_PER_LEVEL) {
      const shift = shiftOf(level);
      const at = this.locate(nextHigh * 2 ** 32 + (next >>> 0) + 8 * (bitsFrom(low, high, shift) & (entries - 1)));
      if (at < 0) return Status.AbortOnWalk + level;
      const lower = words[at];
      const upper = words[at + 1];
      const isLeaf = level === 3 || !(lower & Low.TABLE);
      if (!(lower & Low.VALID) || (!(lower & Low.TABLE) && (level === 0 || level === 3)))
        return Status.Translation + level;
      next = lower & (-1 << (isLeaf ? shift : PAGE_SHIFT));
      nextHigh = upper & High.ADDRESS;
      if (nextHigh & beyond) return Status.AddressSize + level;
      if (isLeaf) {
        if (!(lower & Low.AF)) return Status.AccessFlag + level;
        this.physical = nextHigh * 2 ** 32 + ((next | (low & ~(-1 << shift))) >>> 0);
        this.level = level;
        this.describe(lower, upper, restrictions);
        return Status.None;
      }
      restrictions |= upper;
    }
  }

  /** With the MMU off, all data is Device-nGnRnE. */
  private passThrough(low: number, high: number): Status {
    if (high & ~High.ADDRESS) return Status.AddressSize;
    this.physical = high * 2 ** 32 + (low >>> 0);
    this.level = 3;
    this.el0 = this.el1 = ALL;
    this.isGlobal = true;
    this.attributes = 0;
    this.shareability = OUTER_SHAREABLE;
    return Status.None;
  }

  /** The index of a descriptor's first word in host memory, or -1. Tables must be in memory: a device is never asked. */
  private locate(address: number): number {
    const mapping = this.core.space.mappings.at(address);
    if (mapping === undefined || mapping.host === UNBACKED || !(mapping.permissions & READ)) return -1;
    return (mapping.host + (address - mapping.start)) >> 2;
  }

  private describe(lower: number, upper: number, restrictions: number): void {
    const { i32, u8 } = this.core;
    const data = lower & Low.READ_ONLY || restrictions & High.READ_ONLY_TABLE ? READ : READ | WRITE;
    const el0 = lower & Low.EL0 && !(restrictions & High.NO_EL0_TABLE) ? data : 0;
    const barred = i32[Offset.SCTLR_EL1 >> 2] & Sctlr.WXN ? WRITE : 0;
    const neverEl0 = upper & High.UXN || restrictions & High.UXN_TABLE || el0 & barred;
    const neverEl1 = upper & High.PXN || restrictions & High.PXN_TABLE || el0 & WRITE || data & barred;
    this.el0 = neverEl0 ? el0 : el0 | EXECUTE;
    this.el1 = neverEl1 ? data : data | EXECUTE;
    this.isGlobal = !(lower & Low.NOT_GLOBAL);
    this.attributes = u8[8 * Sys.MAIR_EL1 + ((lower >> 2) & 7)];
    const isUncached = this.isDevice || this.attributes === 0x44;
    this.shareability = isUncached ? OUTER_SHAREABLE : (lower >> 8) & 3;
  }
}
