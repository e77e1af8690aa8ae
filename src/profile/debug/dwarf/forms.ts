/** The encodings of an attribute's value. */

import { ADDRESS_SIZE, Form } from "./constants.js";
import type { Cursor } from "./cursor.js";

/** A value as it is stored. For a string in line it is the string's position, and for a block it is 0. */
export interface Value {
  readonly form: Form;
  readonly number: number;
}

const SIZES: readonly (readonly [size: number, ...forms: Form[]])[] = [
  [0, Form.FlagPresent, Form.ImplicitConst],
  [1, Form.Data1, Form.Flag, Form.Ref1, Form.Strx1, Form.Addrx1],
  [2, Form.Data2, Form.Ref2, Form.Strx2, Form.Addrx2],
  [3, Form.Strx3, Form.Addrx3],
  [4, Form.Data4, Form.Ref4, Form.RefSup4, Form.Strx4, Form.Addrx4],
  [8, Form.Data8, Form.Ref8, Form.RefSig8, Form.RefSup8],
  [ADDRESS_SIZE, Form.Addr],
  [16, Form.Data16],
];
const FIXED = new Map(SIZES.flatMap(([size, ...forms]) => forms.map((form) => [form, size])));
const OFFSETS = [Form.Strp, Form.RefAddr, Form.SecOffset, Form.StrpSup, Form.LineStrp, Form.GnuRefAlt, Form.GnuStrpAlt];

/** Undefined for a form whose values differ in size. */
export function sizeOf(form: Form, offsetSize: number): number | undefined {
  return FIXED.get(form) ?? (OFFSETS.includes(form) ? offsetSize : undefined);
}

/** Reads a value of any form but `Indirect`. */
export function readNumber(cursor: Cursor, form: Form): number {
  switch (form) {
    case Form.Udata:
    case Form.RefUdata:
    case Form.Strx:
    case Form.Addrx:
    case Form.Loclistx:
    case Form.Rnglistx:
    case Form.GnuAddrIndex:
    case Form.GnuStrIndex:
      return cursor.uleb();
    case Form.Sdata:
      return cursor.sleb();
    case Form.String: {
      const { position } = cursor;
      while (cursor.u8() !== 0);
      return position;
    }
    case Form.Block:
    case Form.Exprloc:
      return skip(cursor, cursor.uleb());
    case Form.Block1:
    case Form.Block2:
    case Form.Block4:
      return skip(cursor, cursor.unsigned(form === Form.Block1 ? 1 : form === Form.Block2 ? 2 : 4));
    default: {
      const size = sizeOf(form, cursor.offsetSize);
      if (size === undefined) throw new RangeError(`form ${form} is unknown`);
      return cursor.unsigned(size);
    }
  }
}

function skip(cursor: Cursor, bytes: number): number {
  cursor.position += bytes;
  return 0;
}
