/** The micro-operations of one instruction, while they are being made. */

import { wordOf } from "../../../runtime/bits.js";
import { Offset } from "../../../runtime/registers.js";
import { Layout, type Opcode } from "./micro-ops.js";

export class MicroOp {
  /** Offsets into the register file, or -1 for a field that is not one. */
  a = -1;
  b = -1;
  c = -1;
  d = -1;
  /** The rest of each half of its bytes. */
  head = 0n;
  constant = 0n;
  /** How many bytes it writes at `d`, and at `c` if it loads a pair. With 0, it only reads them. */
  written = 0;
  writesC = false;
  canFail = false;

  constructor(readonly opcode: Opcode) {}

  reads(test: (offset: number) => boolean): boolean {
    return test(this.a) || test(this.b) || (!this.writesC && test(this.c)) || (this.written === 0 && test(this.d));
  }

  writes(test: (offset: number) => boolean): boolean {
    return this.written > 0 && (test(this.d) || (this.writesC && test(this.c)));
  }
}

/** The offset of a register that an instruction can name, and how far it is to the next one. */
export function registerAt(offset: number): { readonly number: number; readonly stride: number } | undefined {
  if (offset >= Offset.X && offset < Offset.X + 8 * 31) return { number: offset >> 3, stride: 8 };
  return offset >= Offset.Z && offset < Offset.P ? { number: ((offset - Offset.Z) >> 4) % 32, stride: 16 } : undefined;
}

/**
 * Whether writing the slot at one offset may change what is read at another. A program serves every choice of
 * registers, so any two general registers may be one, and so may the same granule of any two vectors.
 */
export function mayAlias(slot: number, offset: number): boolean {
  if (slot < Offset.X + 8 * 31) return offset >= 0 && offset < Offset.X + 8 * 31;
  if (slot >= Offset.Z && slot < Offset.P)
    return offset >= Offset.Z && (offset - Offset.Z) >> 9 === (slot - Offset.Z) >> 9;
  return (
    offset >= slot &&
    offset < slot + (slot >= Offset.P && slot < Offset.P_END ? 2 : slot === Offset.MONITOR_VALUE ? 16 : 8)
  );
}

/**
 * Has the operation that made a temporary write a register instead, if nothing could tell. Returns whether it has.
 *
 * @param ops all that comes before the register would otherwise be written
 */
export function retarget(ops: readonly MicroOp[], temporary: number, slot: number, size: number): boolean {
  const isTemporary = (offset: number): boolean => offset >= temporary && offset < temporary + 16;
  const aliases = (offset: number): boolean => mayAlias(slot, offset);
  for (let index = ops.length - 1; index >= 0; index--) {
    const op = ops[index];
    if (op.writes(isTemporary)) {
      const isFirst = op.d === temporary;
      if (op.written !== size || !(isFirst || op.c === temporary)) return false;
      // A pair writes `d` first, and this register's write comes after any that `c` stands for.
      if (isFirst && op.writesC && aliases(op.c)) return false;
      op[isFirst ? "d" : "c"] = slot;
      return true;
    }
    if (op.canFail || op.reads(isTemporary) || op.reads(aliases) || op.writes(aliases)) return false;
  }
  return false;
}

const FIELDS = [
  ["a", Layout.A],
  ["b", Layout.B],
  ["c", Layout.C],
  ["d", Layout.D],
] as const;

/** @param onOperand told of each field that is an offset into the register file, by its byte in the result */
export function encode(ops: readonly MicroOp[], onOperand: (at: number, offset: number) => void): Int32Array {
  const code = new Int32Array((ops.length * Layout.SIZE) / 4);
  for (let index = 0; index < ops.length; index++) {
    const op = ops[index];
    const start = index * Layout.SIZE;
    code[start >> 2] = op.opcode | wordOf(op.head);
    code[(start >> 2) + 1] = wordOf(op.head, 1);
    code[(start >> 2) + 2] = wordOf(op.constant);
    code[(start >> 2) + 3] = wordOf(op.constant, 1);
    for (const [name, at] of FIELDS) {
      if (op[name] < 0) continue;
      code[(start + at) >> 2] |= op[name] << (8 * (at & 3));
      onOperand(start + at, op[name]);
    }
  }
  return code;
}
