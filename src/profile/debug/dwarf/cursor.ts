/** Reads DWARF's encodings from a section, of which it fetches only the parts that it comes to. Past the end is a `RangeError`. */

import type { Contents } from "../../../elf-sections.js";

const [FIRST_WINDOW, LARGEST_WINDOW] = [256, 2 ** 18];
/** A longer string is cut short. */
const LONGEST_TEXT = 2 ** 14;
const NOTHING = new Uint8Array();

export class Cursor {
  /** The size of an offset into a section: 8 in the 64-bit format. */
  offsetSize = 4;
  private window: Uint8Array = NOTHING;
  private windowStart = 0;
  private nextSize = FIRST_WINDOW;

  constructor(
    private readonly section: Contents,
    public position: number,
  ) {
    if (section instanceof Uint8Array) this.window = section;
  }

  u8(): number {
    const index = this.position++ - this.windowStart;
    return index >= 0 && index < this.window.length ? this.window[index] : this.fetch(this.position - 1);
  }

  /** A little-endian number. One above 2^53 is rounded, and no section or address is so large. */
  unsigned(bytes: number): number {
    let value = 0;
    for (let index = 0, scale = 1; index < bytes; index++, scale *= 256) value += this.u8() * scale;
    return value;
  }

  offset(): number {
    return this.unsigned(this.offsetSize);
  }

  uleb(): number {
    return this.leb(0);
  }

  sleb(): number {
    return this.leb(0x40);
  }

  text(): string {
    const bytes: number[] = [];
    for (let byte = this.u8(); byte !== 0; byte = this.u8()) if (bytes.length < LONGEST_TEXT) bytes.push(byte);
    return Buffer.from(bytes).toString();
  }

  /** Reads the length with which a unit starts, and so learns its format. Returns where the unit ends. */
  unitEnd(): number {
    const short = this.unsigned(4);
    this.offsetSize = short === 0xffffffff ? 8 : 4;
    const end = (this.offsetSize === 8 ? this.unsigned(8) : short) + this.position;
    if (end > this.section.length) throw new RangeError("a unit is longer than its section");
    return end;
  }

  private leb(signBit: number): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 140; scale *= 128) {
      const byte = this.u8();
      if (byte < 128) return value + (byte & signBit ? byte - 128 : byte) * scale;
      value += (byte - 128) * scale;
    }
    throw new RangeError("a number has no end");
  }

  private fetch(position: number): number {
    const { section } = this;
    const isInside = position >= 0 && position < section.length;
    this.window = isInside ? section.subarray(position, Math.min(position + this.nextSize, section.length)) : NOTHING;
    this.windowStart = position;
    this.nextSize = Math.min(4 * this.nextSize, LARGEST_WINDOW);
    if (this.window.length === 0) throw new RangeError("debug data runs past the end of its section");
    return this.window[0];
  }
}
