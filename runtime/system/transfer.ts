/** Loads and stores in full, in system mode: each is translated, and then made as a physical one. */

import { big, highWord, wordOf } from "../bits.js";
import { READ, UNPRIVILEGED, WRITE } from "../memory/mappings.js";
import { PAGE_SIZE } from "../memory/page-table.js";
import { readDatum, writeDatum } from "../memory/transfer.js";
import { Offset } from "../registers.js";
import { Status } from "../syndrome.js";
import type { SystemCore } from "./core.js";
import { abort } from "./mmu.js";

/** An access, but for its address. */
export interface Shape {
  readonly size: number;
  /** The size of its elements, which is what it must be aligned to where that matters. */
  readonly element: number;
  /** `READ` or `WRITE`, perhaps with `UNPRIVILEGED`. */
  readonly kind: number;
}

const roomAt = (address: bigint): number => PAGE_SIZE - (wordOf(address) & (PAGE_SIZE - 1));
const after = (address: bigint, bytes: number): bigint => BigInt.asUintN(64, address + big(bytes));

/** The physical address of bytes in one page. What nothing answers at, or not in that way, is an external abort. */
function translate(core: SystemCore, address: bigint, size: number, kind: number, isAligned: boolean): number {
  const { mmu } = core;
  let status = mmu.check(wordOf(address), wordOf(address, 1), kind, isAligned);
  const { physical } = mmu.walker;
  if (status === Status.None) {
    core.debug.checkWatchpoints(address, size, kind);
    if (!((core.space.mappings.at(physical)?.permissions ?? 0) & kind & ~UNPRIVILEGED)) status = Status.ExternalAbort;
  }
  if (status !== Status.None) throw abort(address, kind & WRITE ? "write" : "read", status);
  return physical;
}

/** Throws the fault that an access would take. Returns the physical address of its part in each page. */
export function probeVirtual(core: SystemCore, address: bigint, { size, element, kind }: Shape): number[] {
  const room = roomAt(address);
  const isAligned = (wordOf(address) & (element - 1)) === 0;
  const first = translate(core, address, Math.min(size, room), kind, isAligned);
  return size <= room ? [first] : [first, translate(core, after(address, room), size - room, kind, isAligned)];
}

/** Reads into `Offset.DATUM`, or writes from it. One that is split between two pages goes a byte at a time. */
export function transferVirtual(core: SystemCore, address: bigint, shape: Shape): void {
  const { size, kind } = shape;
  const [first, second] = probeVirtual(core, address, shape);
  const move = kind & WRITE ? writeDatum : readDatum;
  if (second === undefined) {
    move(core, first | 0, highWord(first), size);
    core.mmu.fill(wordOf(address), wordOf(address, 1), size, kind);
    return;
  }
  const room = roomAt(address);
  const bytes = core.u8.slice(Offset.DATUM, Offset.DATUM + size);
  for (let index = 0; index < size; index++) {
    const physical = index < room ? first + index : second + index - room;
    core.u8[Offset.DATUM] = bytes[index];
    move(core, physical | 0, highWord(physical), 1);
    bytes[index] = core.u8[Offset.DATUM];
  }
  core.u8.set(bytes, Offset.DATUM);
}

/** Whether a load that must not fault may read an element. It never reads a device, since that can have effects. */
export function isVirtualReadable(core: SystemCore, address: bigint, size: number): boolean {
  const room = roomAt(address);
  const { mmu, space } = core;
  if (mmu.check(wordOf(address), wordOf(address, 1), READ, true) !== Status.None) return false;
  const mapping = space.mappings.at(mmu.walker.physical);
  if (mapping === undefined || mapping.device !== undefined || !(mapping.permissions & READ)) return false;
  return size <= room || isVirtualReadable(core, after(address, room), size - room);
}
