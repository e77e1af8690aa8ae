/** The operand forms that the integer instructions share. */

import { ones, replicate } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import { I32, I64, int, type Type } from "../../ir/types.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";

/** The type that an `sf` bit selects. */
export function width(sf: number): Type {
  return sf ? I64 : I32;
}

/** Arm's ShiftReg. `shift` is LSL, LSR, ASR or ROR. */
export function shifted(ir: Lifter, value: Node, shift: number, amount: Node | number): Node {
  undefinedIf(typeof amount === "number" && amount >= value.type.bits);
  return ir[(["shl", "lshr", "ashr", "ror"] as const)[shift]](value, amount);
}

/** Arm's ExtendReg. `option` is UXTB to UXTX, then SXTB to SXTX. */
export function extended(ir: Lifter, type: Type, Rm: number, option: number, amount: number): Node {
  const source = int(Math.min(8 << (option & 3), type.bits));
  return ir.shl(ir.resize(type, ir.x(Rm, source), option >= 4), amount);
}

/** The immediate of a logical instruction: a rotated run of ones, repeated. */
export function bitmask(type: Type, N: number, immr: number, imms: number): bigint {
  const length = 31 - Math.clz32((N << 6) | (~imms & 63));
  const size = 1 << length;
  undefinedIf(length < 1 || size > type.bits || (imms & (size - 1)) === size - 1);
  const run = ones((imms & (size - 1)) + 1);
  const rotation = BigInt(immr & (size - 1));
  return replicate(((run >> rotation) | (run << (BigInt(size) - rotation))) & ones(size), size, type.bits / size);
}

/** Reverses the order of the `unit`-bit pieces within each `container` bits. */
export function reversed(ir: Lifter, value: Node, unit: number, container: number): Node {
  const count = (value.type.bytes * 8) / unit;
  const pieces = ir.cast(int(unit, count), value);
  return ir.cast(
    value.type,
    ir.gather([pieces], count, (lane) => lane ^ (container / unit - 1)),
  );
}

/** How many bits after the sign bit are copies of it. */
export function leadingSignBits(ir: Lifter, value: Node): Node {
  return ir.sub(ir.op("clz", ir.xor(value, ir.ashr(value, value.type.bits - 1))), 1);
}

/** NZCV from four booleans. */
export function packFlags(ir: Lifter, n: Node, z: Node, c: Node, v: Node): Node {
  return [n, z, c, v].map((flag, index) => ir.shl(ir.resize(I32, flag), 3 - index)).reduce((a, b) => ir.or(a, b));
}

/** The conditions that test a single flag. */
export const FlagSet = { Z: 0, C: 2, N: 4, V: 6 } as const;
