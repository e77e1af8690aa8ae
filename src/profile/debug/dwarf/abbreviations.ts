/** The shapes of a unit's entries. */

import { Attribute, Form, type Tag } from "./constants.js";
import type { Cursor } from "./cursor.js";
import { readNumber, sizeOf, type Value } from "./forms.js";

export type Entry = ReadonlyMap<Attribute, Value>;

/** Attributes that take no room would otherwise let a small file take any time to read. */
const MAX_ATTRIBUTES = 256;

export class Abbreviation {
  readonly tag: Tag;
  readonly hasChildren: boolean;
  /** Whether its entries say where their code is. */
  readonly hasCode: boolean;
  private readonly attributes: { name: Attribute; form: Form; implicit: number; size: number | undefined }[] = [];

  constructor(table: Cursor, offsetSize: number) {
    this.tag = table.uleb();
    this.hasChildren = table.u8() !== 0;
    for (
      let name = table.uleb(), form = table.uleb();
      name !== 0 || form !== 0;
      name = table.uleb(), form = table.uleb()
    ) {
      const implicit = form === Form.ImplicitConst ? table.sleb() : 0;
      if (this.attributes.push({ name, form, implicit, size: sizeOf(form, offsetSize) }) > MAX_ATTRIBUTES)
        throw new RangeError("an entry has too many attributes");
    }
    this.hasCode = this.attributes.some(({ name }) => name === Attribute.HighPc || name === Attribute.Ranges);
  }

  read(cursor: Cursor): Entry {
    const entry = new Map<Attribute, Value>();
    for (const { name, form: declared, implicit } of this.attributes) {
      const form = declared === Form.Indirect ? cursor.uleb() : declared;
      entry.set(name, { form, number: implicit + readNumber(cursor, form) });
    }
    return entry;
  }

  skip(cursor: Cursor): void {
    const { attributes } = this;
    for (let index = 0; index < attributes.length; index++) {
      const { form, size } = attributes[index];
      if (size !== undefined) cursor.position += size;
      else readNumber(cursor, form === Form.Indirect ? cursor.uleb() : form);
    }
  }
}

/** A table is read only as far as the codes that are asked for, since most units are asked only about their first entry. */
export class Abbreviations {
  private readonly known = new Map<number, Abbreviation>();
  private hasEnded = false;

  constructor(
    private readonly table: Cursor,
    private readonly offsetSize: number,
  ) {}

  get(code: number): Abbreviation {
    let found = this.known.get(code);
    for (; found === undefined; found = this.known.get(code)) {
      const next = this.hasEnded ? 0 : this.table.uleb();
      this.hasEnded = next === 0;
      if (this.hasEnded) throw new RangeError(`abbreviation ${code} is not defined`);
      this.known.set(next, new Abbreviation(this.table, this.offsetSize));
    }
    return found;
  }
}
