/**
 * Floating-point lanes as JavaScript numbers. A number holds every value of every format exactly, but not the bits
 * of a NaN: so a lane that can be a NaN keeps its bits on the side, and they are consulted only when it is one.
 */

import { Offset } from "../../../runtime/registers.js";
import { halfValues } from "../../../runtime/tables.js";
import {
  type Bytes,
  bytesOf,
  type Cell,
  ConstantCell,
  type Extension,
  intBytes,
  mapWords,
  readInt,
  readPair,
  runLength,
  StoredCell,
} from "./bytes.js";
import type { Code } from "./code.js";
import { floatView, intView, registerFile, type Storage } from "./storage.js";
import { type Expr, js, statement } from "./template.js";

/** A lane as a number, and what is known of it. */
export interface Float {
  readonly value: Expr;
  readonly mayBeNaN: boolean;
  readonly mayBeDenormal: boolean;
}

/** Where bits are reinterpreted. Nothing stays in it from one statement to the next but one. */
const SCRATCH: Storage = registerFile(Offset.SCRATCH);

export class FloatCell implements Cell {
  readonly float: () => Float;
  private readonly bits: () => Bytes;

  /**
   * @param side the bits of the lane if it is a NaN; undefined if it never is
   * @param sideIsExact whether `side` has the bits of any other value too
   */
  constructor(
    private readonly code: Code,
    readonly size: number,
    float: () => Float,
    readonly side: Bytes | undefined,
    readonly sideIsExact: boolean = false,
  ) {
    this.float = code.lazy(float);
    this.bits = code.lazy(() => {
      if (side !== undefined && sideIsExact) return side;
      const { value } = this.float();
      const encoded = encode(code, value, size);
      if (side === undefined) return encoded;
      return mapWords(code, [encoded, side], (word, nan) => js`${value} === ${value} ? ${word} : ${nan}`);
    });
  }

  int(offset: number, size: number, extension: Extension): Expr {
    return readInt(this.code, this.bits().slice(offset, offset + size), extension);
  }
}

/** The bits of a number that its format holds exactly. */
function encode(code: Code, value: Expr, size: number): Bytes {
  // Scaled to have the exponent field of a single, a half is the middle of that single, even if denormal or infinite.
  code.add(SCRATCH.write(floatView(size), 0, size === 2 ? js`${value} * ${2 ** -112}` : value));
  const words = (size === 8 ? [0, 4] : [0]).map((offset) => code.let(SCRATCH.read("i32", offset)));
  if (size === 2) return intBytes(code, 2, "zero", () => js`${words[0]} >> 16 & 0x8000 | ${words[0]} >> 13 & 0x7fff`);
  return words.flatMap((word) => intBytes(code, 4, "any", () => word));
}

/** The cell that holds exactly these bytes as a number, if there is one. */
export function floatCellOf(bytes: Bytes): FloatCell | undefined {
  const { cell } = bytes[0];
  const isWhole = cell.size === bytes.length && runLength(bytes, 0, cell.size) === cell.size;
  return isWhole && cell instanceof FloatCell ? cell : undefined;
}

/** Whether a lane exists as a number, and would have to be converted to give its bits. */
export function isNumeric(bytes: Bytes): boolean {
  return floatCellOf(bytes)?.sideIsExact === false;
}

/** Bytes that are those of a lane whenever it is a NaN, or undefined if it never is. */
export function bitsIfNaN(bytes: Bytes): Bytes | undefined {
  const cell = floatCellOf(bytes);
  return cell === undefined ? bytes : cell.side;
}

export function smallestNormal(size: number): number {
  return size === 8 ? 2 ** -1022 : size === 4 ? 2 ** -126 : 2 ** -14;
}

export function readFloat(code: Code, bytes: Bytes): Float {
  const cell = floatCellOf(bytes);
  if (cell !== undefined) return cell.float();
  const value = readStored(code, bytes) ?? decode(code, bytes);
  if (typeof value !== "number") return { value, mayBeNaN: true, mayBeDenormal: true };
  const mayBeDenormal = value !== 0 && Math.abs(value) < smallestNormal(bytes.length);
  return { value, mayBeNaN: Number.isNaN(value), mayBeDenormal };
}

const storedNumbers = new WeakMap<Cell, Map<number, Expr>>();
const keyOf = (bytes: Bytes): number => 16 * bytes.length + bytes[0].offset;

/** What is stored can be read again as a number, which is cheaper than converting it. */
function readStored(code: Code, bytes: Bytes): Expr | undefined {
  const [{ cell, offset }, size] = [bytes[0], bytes.length];
  if (!(cell instanceof StoredCell) || size === 2 || offset % size !== 0 || runLength(bytes, 0, size) < size)
    return undefined;
  const known = storedNumbers.get(cell) ?? new Map<number, Expr>();
  const key = keyOf(bytes);
  const value = known.get(key) ?? cell.here(() => code.let(cell.storage.read(floatView(size), offset)));
  storedNumbers.set(cell, known.set(key, value));
  return value;
}

function decode(code: Code, bytes: Bytes): Expr {
  const size = bytes.length;
  const words = size === 8 ? readPair(code, bytes) : [readInt(code, bytes, "zero")];
  if (words.every((word) => typeof word === "number")) {
    const { buffer, 0: low } = Int32Array.from(words as number[]);
    return size === 2 ? halfValues()[low] : (size === 4 ? new Float32Array(buffer) : new Float64Array(buffer))[0];
  }
  const convert = (): Expr => {
    if (size === 2) return js`${code.bind("halves", halfValues())}[${words[0]}]`;
    code.add(...words.map((word, index) => SCRATCH.write("i32", 4 * index, word)));
    return SCRATCH.read(floatView(size), 0);
  };
  return size === 8 ? code.let(convert()) : code.derive(words[0], `float${size}`, convert);
}

/** A number that is not a NaN. */
export function numberBytes(code: Code, size: number, value: Expr, mayBeDenormal: boolean): Bytes {
  return bytesOf(new FloatCell(code, size, () => ({ value, mayBeNaN: false, mayBeDenormal }), undefined));
}

/** Stores a value, each part of it in the form in which it already exists. */
export function write(code: Code, storage: Storage, bytes: Bytes, start: number = 0): void {
  const size = bytes.length;
  const cell = size >= 4 && isNumeric(bytes) ? floatCellOf(bytes) : undefined;
  const ordered = size === 4 || size === 8 ? storedNumbers.get(bytes[0].cell)?.get(keyOf(bytes)) : undefined;
  if (ordered !== undefined && code.ordered.has(ordered) && runLength(bytes, 0, size) === size) {
    code.add(storage.write(floatView(size), start, ordered));
  } else if (cell !== undefined) {
    const { value } = cell.float();
    code.add(storage.write(floatView(size), start, value));
    const { side } = cell;
    if (side !== undefined && !code.ordered.has(value))
      code.add(statement`if (${value} !== ${value}) ${code.nested(() => write(code, storage, side, start))}`);
  } else if (size <= 4) {
    code.add(storage.write(intView(size), start, readInt(code, bytes, "any")));
  } else if (
    size === 8 &&
    bytes.every(({ cell, offset }) => cell instanceof ConstantCell && cell.int(offset, 1, "zero") === 0)
  ) {
    code.add(storage.write("f64", start, 0));
  } else {
    write(code, storage, bytes.slice(0, size / 2), start);
    write(code, storage, bytes.slice(size / 2), start + size / 2);
  }
}
