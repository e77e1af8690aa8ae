/**
 * Neighbouring virtual pages are seldom neighbours in host memory, so a loop over an unaligned array meets an access
 * that is split in every page. Compiled code makes that one on a **splice**: a copy of the two parts, side by side.
 */

import type { Arena } from "../memory/arena.js";
import { Workspace } from "../memory/layout.js";

/** A splice lasts for one instruction. None has more accesses than this, or a longer one. */
const [SLOTS, LONGEST] = [64, 1024];

export const SPLICE_BYTES: number = SLOTS * LONGEST;

/** What is noted of a slot: the host offsets of the parts, the length of the first, and the whole length. */
enum Note {
  FIRST,
  SECOND,
  ROOM,
  SIZE,
  COUNT,
}

export class Splices {
  private readonly notes = new Int32Array(SLOTS * Note.COUNT);
  private next = 0;

  constructor(private readonly arena: Arena) {}

  /** Returns its host offset, or -1 if it would be too long. */
  open(first: number, second: number, room: number, size: number): number {
    if (size > LONGEST) return -1;
    const { notes, arena } = this;
    const slot = this.next;
    const at = slot * Note.COUNT;
    const host = arena.workspace + Workspace.SPLICES + slot * LONGEST;
    this.next = (slot + 1) % SLOTS;
    notes[at + Note.FIRST] = first;
    notes[at + Note.SECOND] = second;
    notes[at + Note.ROOM] = room;
    notes[at + Note.SIZE] = size;
    copy(arena.bytes, first, host, room);
    copy(arena.bytes, second, host + room, size - room);
    return host;
  }

  /** Puts a splice that has been written back in its two pages. Returns what it is given. */
  commit(host: number): number {
    const { notes, arena } = this;
    const at = ((host - arena.workspace - Workspace.SPLICES) / LONGEST) * Note.COUNT;
    const room = notes[at + Note.ROOM];
    copy(arena.bytes, host, notes[at + Note.FIRST], room);
    copy(arena.bytes, host + room, notes[at + Note.SECOND], notes[at + Note.SIZE] - room);
    return host;
  }
}

/** For a few bytes, a loop is quicker than `copyWithin`. */
function copy(bytes: Uint8Array, from: number, to: number, count: number): void {
  for (let index = 0; index < count; index++) bytes[to + index] = bytes[from + index];
}
