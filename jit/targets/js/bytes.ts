/**
 * How generated code holds an IR value: as a list of bytes, each of which belongs to some cell. Casts, inserts and
 * shuffles only rearrange the list. Code is written when a run of bytes is read as an integer or as a number.
 */

import { times } from "../../../runtime/bits.js";
import type { Code } from "./code.js";
import { intView, type Storage } from "./storage.js";
import { type Expr, js } from "./template.js";

/** What the upper bits of an int32 hold, when it stands for a narrower integer. */
export type Extension = "zero" | "sign" | "any";

export interface Cell {
  readonly size: number;
  /** One to four bytes, as an int32. */
  int(offset: number, size: number, extension: Extension): Expr;
}

export type Bytes = readonly { readonly cell: Cell; readonly offset: number }[];

export function bytesOf(cell: Cell): Bytes {
  return times(cell.size, (offset) => ({ cell, offset }));
}

/** Some bytes of an int32, moved to the bottom. */
function field(word: Expr, offset: number, size: number, extension: Extension): Expr {
  const [below, above] = [8 * offset, 32 - 8 * (offset + size)];
  if (typeof word === "number") {
    return extension === "sign" || size === 4
      ? (word << above) >> (above + below)
      : (word << above) >>> (above + below);
  }
  if (extension === "sign" && above > 0) return js`${word} << ${above} >> ${above + below}`;
  if (extension === "zero" && above > 0) {
    return js`${below === 0 ? word : js`${word} >> ${below}`} & ${2 ** (8 * size) - 1}`;
  }
  return below === 0 ? word : extension === "zero" ? js`${word} >>> ${below}` : js`${word} >> ${below}`;
}

export class ConstantCell implements Cell {
  constructor(
    readonly size: number,
    private readonly value: bigint,
  ) {}

  int(offset: number, size: number, extension: Extension): number {
    return field(Number(BigInt.asIntN(32, this.value >> BigInt(8 * offset))), 0, size, extension) as number;
  }
}

export const ZEROS: Bytes = bytesOf(new ConstantCell(16, 0n));

/** Up to four bytes in an int32. A boolean is one byte, and its value may be `true` or `false` in place of 1 or 0. */
class IntCell implements Cell {
  constructor(
    private readonly code: Code,
    readonly size: number,
    private readonly extension: Extension,
    private readonly value: () => Expr,
  ) {}

  int(offset: number, size: number, extension: Extension): Expr {
    const value = this.value();
    const isReady = size === this.size && (size === 4 || extension === "any" || extension === this.extension);
    if (isReady) return value;
    return this.code.derive(value, `${offset}:${size}:${extension}`, () => field(value, offset, size, extension));
  }
}

/** An integer of up to four bytes, computed here if it is ever read. */
export function intBytes(code: Code, size: number, extension: Extension, compute: () => Expr): Bytes {
  const value = code.lazy(() => code.let(compute()));
  return bytesOf(new IntCell(code, size, extension, value));
}

/** The low and the high word of a 64-bit integer. */
export type Pair = readonly [low: Expr, high: Expr];

export function pairBytes(code: Code, compute: () => Pair): Bytes {
  const pair = code.lazy(compute);
  return [0, 1].flatMap((half) => intBytes(code, 4, "any", () => pair()[half]));
}

/** Bytes of the register file or of memory, as they are at this point of the code. */
export class StoredCell implements Cell {
  private readonly words: Bytes;
  readonly here: <T>(write: () => T) => T;

  constructor(
    code: Code,
    readonly size: number,
    readonly storage: Storage,
  ) {
    const { place } = code;
    this.here = (write) => code.at(place, write);
    const unit = Math.min(size, 4);
    this.words = times(
      size / unit,
      (word) => intBytes(code, unit, "zero", () => storage.read(intView(unit), 4 * word))[0],
    );
  }

  int(offset: number, size: number, extension: Extension): Expr {
    return this.words[offset >> 2].cell.int(offset & 3, size, extension);
  }
}

/** How many bytes from `start` on are neighbours in one cell, up to `limit`. */
export function runLength(bytes: Bytes, start: number, limit: number): number {
  const { cell, offset } = bytes[start];
  let length = 1;
  while (length < limit && bytes[start + length]?.cell === cell && bytes[start + length].offset === offset + length)
    length++;
  return length;
}

/** One to four bytes as an int32. */
export function readInt(code: Code, bytes: Bytes, extension: Extension): Expr {
  const size = bytes.length;
  let constant = 0;
  let variable: Expr | undefined;
  let signIsClear = false;
  for (let start = 0, length = 0; start < size; start += length) {
    const { cell, offset } = bytes[start];
    length = runLength(bytes, start, 4 - (offset & 3));
    if (length === size) return cell.int(offset, size, extension);
    const part = cell.int(offset, length, start + length === 4 ? "any" : "zero");
    signIsClear = part === 0;
    if (typeof part === "number") {
      constant |= part << (8 * start);
    } else {
      const placed = start === 0 ? part : js`${part} << ${8 * start}`;
      variable = variable === undefined ? placed : js`${variable} | ${placed}`;
    }
  }
  const word = variable === undefined ? constant : constant === 0 ? variable : js`${variable} | ${constant}`;
  return code.let(extension === "sign" && !signIsClear ? field(word, 0, size, extension) : word);
}

export function readPair(code: Code, bytes: Bytes): Pair {
  return [readInt(code, bytes.slice(0, 4), "any"), readInt(code, bytes.slice(4), "any")];
}

/** Applies `compute` to each word of some values of one size, or to the whole of them if they are smaller. */
export function mapWords(code: Code, operands: readonly Bytes[], compute: (...words: Expr[]) => Expr): Bytes {
  const unit = Math.min(operands[0].length, 4);
  return times(operands[0].length / unit, (word) =>
    intBytes(code, unit, "any", () =>
      compute(...operands.map((bytes) => readInt(code, bytes.slice(4 * word, 4 * word + 4), "any"))),
    ),
  ).flat();
}
