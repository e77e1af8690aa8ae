/** The shapes in which SVE instructions come. Each works on one 128-bit granule at a time. */

import { formatOf } from "../../../runtime/float/format.js";
import type { Node } from "../../ir/graph.js";
import { float, int, type Type } from "../../ir/types.js";
import { type Bits, type Encoding, type FieldNames, type Fields, instruction, type Lift } from "../encoding.js";
import { Bank, type Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import type { Compute } from "../simd/operations.js";
import { activeLanes } from "./predicate-bits.js";

/** The integer lane sizes that exist, as letters of "BHSD"; or halves, singles and doubles. */
export type Sizes = "BHSD" | "BHS" | "BH" | "B" | "HSD" | "HD" | "SD" | "S" | "D" | "float";

/** Declares an SVE encoding. The access traps apply to all of them, even those that touch no vector. */
export function sve<Pattern extends string>(name: string, pattern: Pattern, lift: Lift<FieldNames<Pattern>>): Encoding {
  return instruction(`SVE ${name}`, pattern, (ir, fields) => {
    ir.require("sve");
    ir.banks |= Bank.Fp | Bank.Sve;
    lift(ir, fields);
  });
}

/** The lanes of a granule, each of `2 ** size` bytes. */
export function lanesOf(size: number, sizes: Sizes = "BHSD"): Type {
  undefinedIf(sizes === "float" ? size === 0 : !sizes.includes("BHSD"[size]));
  return (sizes === "float" ? float : int)(8 << size, 16 >> size);
}

/** Declares an encoding whose `size` field gives the type of its lanes. */
export function sized<Pattern extends string>(
  name: string,
  pattern: Pattern,
  sizes: Sizes,
  lift: (ir: Lifter, type: Type, fields: Fields<FieldNames<Pattern>>) => void,
): Encoding {
  return sve(name, pattern, (ir, fields) => lift(ir, lanesOf((fields as Fields<string>).size, sizes), fields));
}

/** How many lanes the whole vector has. */
export function laneCount(ir: Lifter, type: Type): number {
  return type.lanes * ir.architecture.granules;
}

export function wholeVector(ir: Lifter, n: number, type: Type): Node[] {
  return ir.eachGranule((granule) => ir.z(n, granule, type));
}

/** A constant whose lanes count up from `first`. */
export function ascending(ir: Lifter, type: Type, first: number = 0): Node {
  let bits = 0n;
  for (let lane = type.lanes - 1; lane >= 0; lane--) bits = (bits << BigInt(type.bits)) | BigInt(first + lane);
  return ir.bits(type, bits);
}

export function powerOfTwo(ir: Lifter, type: Type, exponent: number): Node {
  return ir.constant(type, formatOf(type.bits).powerOfTwo(false, exponent));
}

/** Gives the inactive lanes of a floating-point operand a value that raises nothing: `idle`, or zero. */
export type Quieten = (operand: Node, idle?: Node) => Node;

/** Writes what `compute` gives to the active lanes of Zd, and keeps the others. */
export function merging(
  ir: Lifter,
  type: Type,
  { Pg, Zd }: Fields<"Pg" | "Zd">,
  compute: (granule: number, quieten: Quieten) => Node,
): void {
  ir.setZ(Zd, (granule) => {
    const active = activeLanes(ir, Pg, granule, type);
    const result = compute(granule, (operand, idle) => ir.select(active, operand, idle ?? 0));
    return ir.select(active, ir.cast(type, result), ir.z(Zd, granule, type));
  });
}

/** Zd is `compute` of Zn, Zm and itself. */
export function combine(ir: Lifter, type: Type, { Zm, Zn, Zd }: Fields<"Zm" | "Zn" | "Zd">, compute: Compute): void {
  ir.setZ(Zd, (granule) => compute(ir, ir.z(Zn, granule, type), ir.z(Zm, granule, type), ir.z(Zd, granule, type)));
}

/** @param head the pattern down to Zm */
export function unpredicated(name: string, head: string, opcode: string, sizes: Sizes, compute: Compute): Encoding {
  const pattern: string = `${head} Zm:5 ${opcode} Zn:5 Zd:5`;
  return sized(name, pattern, sizes, (ir, type, fields) => combine(ir, type, fields as Fields<string>, compute));
}

/**
 * Zd is `compute` of itself and Zm, where Pg is active.
 *
 * @param opcode from bit 20 down to bit 13
 */
export function destructive(name: string, head: Bits, opcode: Bits, sizes: Sizes, compute: Compute): Encoding {
  return sized(name, `${head} size:2 0 ${opcode} Pg:3 Zm:5 Zd:5`, sizes, (ir, type, fields) => {
    merging(ir, type, fields, (granule) => {
      const d = ir.z(fields.Zd, granule, type);
      return compute(ir, d, ir.z(fields.Zm, granule, type), d);
    });
  });
}

/**
 * Zd is `compute` of Zn, one lane of each granule of Zm, and itself. There are no bytes, and for halves the low bit of
 * `size` is the top of the index.
 */
export function byElement(name: string, head: Bits, opcode: Bits, sizes: Sizes, compute: Compute): Encoding {
  return sve(`${name} (indexed)`, `${head} size:2 1 indexAndZm:5 ${opcode} Zn:5 Zd:5`, (ir, fields) => {
    const { size, indexAndZm, Zn, Zd } = fields;
    const type = lanesOf(Math.max(size, 1), sizes);
    ir.setZ(Zd, (granule) => {
      const m = indexed(ir, type, granule, size === 1 ? 32 + indexAndZm : indexAndZm);
      return compute(ir, ir.z(Zn, granule, type), m, ir.z(Zd, granule, type));
    });
  });
}

export function swapped(compute: Compute): Compute {
  return (ir, n, m, d) => compute(ir, m, n, d);
}

/** The same lane of each granule of Zm, from five bits that hold both. The fewer the lanes, the more registers. */
export function indexed(ir: Lifter, type: Type, granule: number, indexAndZm: number): Node {
  const registerBits = type.bits === 64 ? 4 : 3;
  return ir.splat(ir.z(indexAndZm % 2 ** registerBits, granule, type), type.lanes, indexAndZm >> registerBits);
}
