/** One unit of .debug_info, and what its entries' values mean. */

import type { Contents } from "../../../elf-sections.js";
import { Abbreviations, type Entry } from "./abbreviations.js";
import { ADDRESS_SIZE, Attribute, Form, RangeEntry, UnitType } from "./constants.js";
import { Cursor } from "./cursor.js";
import type { Value } from "./forms.js";
import type { Span } from "./spans.js";

export type SectionName =
  "info" | "abbrev" | "str" | "line_str" | "str_offsets" | "addr" | "ranges" | "rnglists" | "line";

export interface Sections {
  /** Empty if there is none. */
  get(name: SectionName): Contents;
  /** Code that the linker has discarded is described as if it were below this. */
  readonly lowestCode: number;
  /** The file into which dwz has moved what several files had in common. */
  readonly supplement: Sections | undefined;
}

const isAddressIndex = (form: Form): boolean => form === Form.Addrx || (form >= Form.Addrx1 && form <= Form.Addrx4);
const isStringIndex = (form: Form): boolean => form === Form.Strx || (form >= Form.Strx1 && form <= Form.Strx4);

export class Unit {
  readonly end: number;
  /** Its first entry, which describes the whole. */
  readonly root: Entry;
  /** Where that is. */
  readonly first: number;
  readonly abbreviations: Abbreviations;
  private readonly version: number;
  private readonly offsetSize: number;

  constructor(
    readonly sections: Sections,
    readonly start: number,
  ) {
    const cursor = new Cursor(sections.get("info"), start);
    this.end = cursor.unitEnd();
    this.offsetSize = cursor.offsetSize;
    this.version = cursor.unsigned(2);
    if (this.version < 2 || this.version > 5) throw new RangeError(`DWARF version ${this.version} is unknown`);
    const type = this.version === 5 ? cursor.unsigned(2) & 255 : UnitType.Compile;
    this.abbreviations = new Abbreviations(this.cursor("abbrev", cursor.offset()), this.offsetSize);
    if (this.version < 5) cursor.position++;
    // An identifier or a signature, and for a type its offset.
    if (type !== UnitType.Compile && type !== UnitType.Partial) cursor.position += 8;
    if (type === UnitType.Type || type === UnitType.SplitType) cursor.offset();
    this.first = cursor.position;
    this.root = this.entryAt(this.first);
  }

  cursor(section: SectionName, position: number): Cursor {
    const cursor = new Cursor(this.sections.get(section), position);
    cursor.offsetSize = this.offsetSize;
    return cursor;
  }

  entryAt(position: number): Entry {
    const cursor = this.cursor("info", position);
    return this.abbreviations.get(cursor.uleb()).read(cursor);
  }

  /** @param holder the section that the value was read from */
  text(value: Value | undefined, holder: SectionName = "info"): string | undefined {
    if (value === undefined) return undefined;
    const { form, number } = value;
    const { supplement } = this.sections;
    if (form === Form.String) return this.cursor(holder, number).text();
    if (form === Form.Strp || form === Form.LineStrp)
      return this.cursor(form === Form.Strp ? "str" : "line_str", number).text();
    if (form === Form.GnuStrpAlt || form === Form.StrpSup)
      return supplement && new Cursor(supplement.get("str"), number).text();
    if (!isStringIndex(form)) return undefined;
    const slot = this.base(Attribute.StrOffsetsBase) + number * this.offsetSize;
    return this.cursor("str", this.cursor("str_offsets", slot).offset()).text();
  }

  /** The code that an entry describes. */
  spansOf(entry: Entry): Span[] {
    const [low, high, ranges] = [entry.get(Attribute.LowPc), entry.get(Attribute.HighPc), entry.get(Attribute.Ranges)];
    const spans: Span[] = [];
    const add = (start: number, end: number): void => {
      if (start >= this.sections.lowestCode && end > start) spans.push({ start, end });
    };
    if (ranges !== undefined) {
      const base = this.address(this.root.get(Attribute.LowPc));
      if (this.version < 5) this.readRanges(ranges.number, base, add);
      else this.readRangeList(ranges, base, add);
    } else if (low !== undefined && high !== undefined) {
      const start = this.address(low);
      add(start, high.form === Form.Addr || isAddressIndex(high.form) ? this.address(high) : start + high.number);
    }
    return spans;
  }

  private base(attribute: Attribute): number {
    return this.root.get(attribute)?.number ?? 0;
  }

  private address(value: Value | undefined): number {
    return value !== undefined && isAddressIndex(value.form) ? this.addressAt(value.number) : (value?.number ?? 0);
  }

  private addressAt(index: number): number {
    return this.cursor("addr", this.base(Attribute.AddrBase) + index * ADDRESS_SIZE).unsigned(ADDRESS_SIZE);
  }

  private readRanges(position: number, firstBase: number, add: (start: number, end: number) => void): void {
    const cursor = this.cursor("ranges", position);
    for (let base = firstBase; ; ) {
      const [start, end] = [cursor.unsigned(ADDRESS_SIZE), cursor.unsigned(ADDRESS_SIZE)];
      if (start === 0 && end === 0) return;
      if (start === 2 ** 64) base = end;
      else add(base + start, base + end);
    }
  }

  private readRangeList({ form, number }: Value, firstBase: number, add: (start: number, end: number) => void): void {
    const table = this.base(Attribute.RnglistsBase);
    const position =
      form === Form.Rnglistx ? table + this.cursor("rnglists", table + number * this.offsetSize).offset() : number;
    const cursor = this.cursor("rnglists", position);
    for (let base = firstBase, kind = cursor.u8(); kind !== RangeEntry.EndOfList; kind = cursor.u8()) {
      if (kind > RangeEntry.StartLength) throw new RangeError(`range entry ${kind} is unknown`);
      const address = (): number =>
        kind < RangeEntry.OffsetPair ? this.addressAt(cursor.uleb()) : cursor.unsigned(ADDRESS_SIZE);
      if (kind === RangeEntry.BaseAddress || kind === RangeEntry.BaseAddressx) {
        base = address();
      } else if (kind === RangeEntry.OffsetPair) {
        add(base + cursor.uleb(), base + cursor.uleb());
      } else {
        const start = address();
        add(start, kind === RangeEntry.StartEnd || kind === RangeEntry.StartxEndx ? address() : start + cursor.uleb());
      }
    }
  }
}
