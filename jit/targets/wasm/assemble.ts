/** From the items of a function to its bytes, or to text. */

import { wordOf } from "../../../runtime/bits.js";
import { Opcode, opcode } from "./opcodes.js";
import { type Expr, type Item, Label, type LabelTable, Local, UNLIKELY, type ValueType } from "./template.js";

export const TYPE_CODES: Readonly<Record<ValueType, number>> = {
  i32: 0x7f,
  i64: 0x7e,
  f32: 0x7d,
  f64: 0x7c,
  v128: 0x7b,
};

export interface Func {
  readonly items: readonly Item[];
  /** The types of the locals that follow the parameters. */
  readonly locals: readonly ValueType[];
}

export function flatten(expr: readonly Expr[], into: Item[] = []): Item[] {
  for (let index = 0; index < expr.length; index++) {
    const part = expr[index];
    if (Array.isArray(part)) flatten(part, into);
    else into.push(part as Item);
  }
  return into;
}

/** The locals in order of first appearance, each with the stretch of the code over which it must keep its value. */
function findLifetimes(items: readonly Item[]): Local[] {
  const [loop, end] = [opcode("loop"), opcode("end")];
  const locals: Local[] = [];
  const open: number[] = [];
  for (let at = 0; at < items.length; at++) {
    const item = items[at];
    if (typeof item !== "object" || (item instanceof Opcode && item !== end)) continue;
    if (item instanceof Local) {
      if (item.first < 0) {
        item.first = at;
        locals.push(item);
      }
      item.last = at;
    } else if (item instanceof Label && item.depth < 0) {
      item.depth = open.push(items[at - 1] === loop ? at : -1) - 1;
    } else if (item === end) {
      // What comes into a loop and is used there must last through every iteration.
      const start = open.pop() as number;
      for (let index = 0; start >= 0 && index < locals.length && locals[index].first < start; index++) {
        if (locals[index].last > start) locals[index].last = at;
      }
    }
  }
  return locals;
}

/**
 * Lets locals that are never live together share an index, since V8's compilers copy the state of them all at each
 * branch. Each must be written before it is read.
 */
export function finish(parameters: readonly Local[], body: readonly Expr[]): Func {
  const items = flatten(body);
  const locals: ValueType[] = [];
  const busyUntil: number[] = [];
  parameters.forEach((parameter, index) => {
    parameter.index = index;
  });
  for (const local of findLifetimes(items)) {
    if (local.index >= 0) continue;
    let index = 0;
    while (index < locals.length && (busyUntil[index] >= local.first || locals[index] !== local.type)) index++;
    locals[index] = local.type;
    busyUntil[index] = local.last;
    local.index = parameters.length + index;
  }
  return { items, locals };
}

export class Writer {
  length = 0;
  private buffer: Uint8Array<ArrayBuffer>;

  constructor(expected: number = 1024) {
    this.buffer = new Uint8Array(expected);
  }

  get bytes(): Uint8Array<ArrayBuffer> {
    return this.buffer.subarray(0, this.length);
  }

  byte(value: number): void {
    if (this.length === this.buffer.length) this.grow(1);
    this.buffer[this.length++] = value;
  }

  append(bytes: ArrayLike<number>): void {
    if (this.length + bytes.length > this.buffer.length) this.grow(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  unsigned(value: number): void {
    let rest = value;
    for (; rest >= 128; rest >>>= 7) this.byte(rest | 128);
    this.byte(rest);
  }

  signed(value: number): void {
    let rest = value;
    for (; rest < -64 || rest >= 64; rest >>= 7) this.byte(rest | 128);
    this.byte(rest & 127);
  }

  signed64(value: bigint): void {
    const low = wordOf(value);
    if (wordOf(value, 1) === low >> 31) {
      this.signed(low);
      return;
    }
    let rest = BigInt.asIntN(64, value);
    for (; rest < -0x80000000n || rest > 0x7fffffffn; rest >>= 7n) this.byte(Number(rest & 127n) | 128);
    this.signed(Number(rest));
  }

  private grow(needed: number): void {
    const larger = new Uint8Array(2 * (this.length + needed));
    larger.set(this.buffer);
    this.buffer = larger;
  }
}

export interface Assembled {
  readonly body: Uint8Array;
  /** The offsets in it of the branches that are seldom taken. */
  readonly unlikely: ArrayLike<number>;
}

const [LOCAL_GET, I32_CONST, I64_CONST, END, NO_RESULT] = [0x20, 0x41, 0x42, 0x0b, 0x40];
const scratch = new BigUint64Array(2);
const scratchBytes = new Uint8Array(scratch.buffer);

function writeImmediate(out: Writer, { immediate, width, name }: Opcode, operand: Item, depth: number): void {
  if (immediate === "local") {
    out.unsigned((operand as Local).index);
  } else if (immediate === "block") {
    out.byte(NO_RESULT);
  } else if (immediate === "label") {
    out.unsigned(depth - 1 - (operand as Label).depth);
  } else if (immediate === "labels") {
    const { labels } = operand as LabelTable;
    out.unsigned(labels.length - 1);
    for (const label of labels) out.unsigned(depth - 1 - label.depth);
  } else if (immediate === "bits") {
    scratch[0] = operand as bigint;
    scratch[1] = (operand as bigint) >> 64n;
    for (let byte = 0; byte < width; byte++) out.byte(scratchBytes[byte]);
  } else {
    if (immediate === "offset") out.byte(0); // No promise of alignment.
    out.unsigned(operand as number);
    if (name === "call_indirect") out.byte(0); // The only table.
  }
}

export function assemble({ items, locals }: Func): Assembled {
  const out = new Writer(2 * items.length);
  const unlikely: number[] = [];
  out.unsigned(locals.length);
  for (const type of locals) {
    out.byte(1);
    out.byte(TYPE_CODES[type]);
  }
  for (let at = 0, depth = 0; at < items.length; at++) {
    const item = items[at];
    if (item instanceof Local) {
      out.byte(LOCAL_GET);
      out.unsigned(item.index);
    } else if (item instanceof Opcode) {
      const { bytes, immediate } = item;
      for (let index = 0; index < bytes.length; index++) out.byte(bytes[index]);
      if (immediate !== "none") writeImmediate(out, item, items[++at], depth);
      depth += immediate === "block" ? 1 : bytes[0] === END ? -1 : 0;
    } else if (typeof item === "number") {
      out.byte(I32_CONST);
      out.signed(item | 0);
    } else if (typeof item === "bigint") {
      out.byte(I64_CONST);
      out.signed64(item);
    } else if (item === UNLIKELY) {
      unlikely.push(out.length);
    }
  }
  out.byte(END);
  return { body: out.bytes.slice(), unlikely };
}
