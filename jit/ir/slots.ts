import { times } from "../../runtime/bits.js";
import { FFR, Offset, predicateOffset, Sys, vectorOffset } from "../../runtime/registers.js";
import { I16, I32, I64, I128, type Type } from "./types.js";

/** A piece of the register file that the IR reads and writes whole. No two slots overlap. */
export interface Slot {
  readonly name: string;
  readonly offset: number;
  readonly type: Type;
  /** A list of just itself, for every node that names it to share. */
  readonly alone: readonly Slot[];
}

function makeSlot(name: string, offset: number, type: Type): Slot {
  const alone: Slot[] = [];
  alone.push({ name, offset, type, alone });
  return alone[0];
}

function special(name: keyof typeof Offset, type: Type): Slot {
  return makeSlot(name.toLowerCase(), Offset[name], type);
}

/** X0 to X30, and SP as the 31st. */
export const X: readonly Slot[] = times(32, (n) => makeSlot(n === 31 ? "sp" : `x${n}`, Offset.X + 8 * n, I64));

export const PC: Slot = special("PC", I64);
export const NZCV: Slot = special("NZCV", I32);
export const FLAGS_A: Slot = special("FLAGS_A", I64);
export const FLAGS_B: Slot = special("FLAGS_B", I64);
export const FPCR: Slot = special("FPCR", I32);
export const TPIDR_EL0: Slot = special("TPIDR_EL0", I64);
export const TPIDRRO_EL0: Slot = special("TPIDRRO_EL0", I64);
export const TPIDR2_EL0: Slot = special("TPIDR2_EL0", I64);
export const SVCR: Slot = special("SVCR", I64);
export const DIT: Slot = special("DIT", I64);
export const MONITOR_ADDRESS: Slot = special("MONITOR_ADDRESS", I64);
export const MONITOR_VALUE: Slot = special("MONITOR_VALUE", I128);
export const ARRIVAL: Slot = special("ARRIVAL", I64);
export const LAST_BLOCK: Slot = special("LAST_BLOCK", I64);
/** It is always zero, but no pass knows that. */
export const ZERO: Slot = special("ZERO", I64);

/** The slots that are made when they are first needed, by offset. */
const made = new Map<number, Slot>();

function slotAt(offset: number, type: Type, name: () => string): Slot {
  let slot = made.get(offset);
  if (slot === undefined) {
    slot = makeSlot(name(), offset, type);
    made.set(offset, slot);
  }
  return slot;
}

/**
 * A system register or a control, by the index of its doubleword.
 *
 * @param name for one that neither `Sys` nor `Offset` names
 */
export function doublewordSlot(index: number, name?: string): Slot {
  if (8 * index === Offset.ZERO) return ZERO;
  return slotAt(8 * index, I64, () => (name ?? Sys[index] ?? Offset[8 * index]).toLowerCase());
}

/** 128 bits of a Z register. Granule 0 is the V register. */
export function vectorSlot(n: number, granule: number = 0): Slot {
  return slotAt(vectorOffset(n, granule), I128, () => (granule === 0 ? `v${n}` : `z${n}.${granule}`));
}

/** The 16 predicate bits that govern one granule. */
export function predicateSlot(n: number, granule: number): Slot {
  return slotAt(predicateOffset(n, granule), I16, () => `${n === FFR ? "ffr" : `p${n}`}.${granule}`);
}
