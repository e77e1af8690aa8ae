/** Permutes that a vector or a predicate steers. They are made of selects and of `lookup`, which sees one granule. */

import { replicate, times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import { I8, I32, I128, int, laneOf, type Type } from "../../ir/types.js";
import type { Bits, Encoding, Fields } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { zip } from "../simd/moves.js";
import { ascending, lanesOf, sized, wholeVector } from "./forms.js";
import { permuted } from "./permutes.js";
import { anySet, countSet, endOfLast, governing, upToFirst } from "./predicate-bits.js";

/** The byte of `table` that the low four bits of an index pick, where its high four are `tag`; and `other` elsewhere. */
function lookUp(ir: Lifter, indices: Node, tag: number, other: Node, table: Node): Node {
  const words = ir.xor(ir.cast(lanesOf(2), indices), replicate(BigInt(tag & 15) << 4n, 8, 4));
  return ir.op("lookup", ir.cast(lanesOf(0), words), other, ir.cast(I128, table));
}

function zeros(ir: Lifter): Node {
  return ir.constant(lanesOf(0), 0);
}

/** Sixteen bytes that count up from an I32. */
function countingFrom(ir: Lifter, first: Node): Node {
  return ir.add(ir.splat(ir.cast(I8, first), 16), ascending(ir, lanesOf(0)));
}

/** `count` granules from a byte offset within `granules`. Each bit of the offset is one stage of a barrel shifter. */
function window(ir: Lifter, granules: readonly Node[], offset: Node, count: number): Node[] {
  let rest = granules;
  const at = (index: number): Node => rest[index] ?? ir.constant(I128, 0);
  for (let step = granules.length / 2; step >= 1; step /= 2) {
    const skips = ir.test(offset, 16 * step);
    rest = times(Math.min(count + step, rest.length), (index) => ir.select(skips, at(index + step), at(index)));
  }
  const indices = countingFrom(ir, ir.and(offset, 15));
  return times(count, (index) => lookUp(ir, indices, 1, lookUp(ir, indices, 0, zeros(ir), at(index)), at(index + 1)));
}

/** With `B` the last active lane of Zn, and without it the lane after that. Both wrap around the vector. */
function lastLane(ir: Lifter, type: Type, { B, Pg, Zn }: Fields<"B" | "Pg" | "Zn">): Node {
  const end = endOfLast(ir, governing(ir, Pg, type), type);
  const offset = ir.and(ir.sub(end, B * type.laneBytes), 16 * ir.architecture.granules - 1);
  return ir.cast(laneOf(type), window(ir, wholeVector(ir, Zn, I128), offset, 1)[0]);
}

/** A conditional form keeps the low bits of its destination if no lane is active. */
function extracting(name: string, opcode: Bits, bank: "x" | "v", conditional: boolean): Encoding {
  const tail = bank === "x" ? "101" : "100";
  return sized(name, `00000101 size:2 ${opcode} B ${tail} Pg:3 Zn:5 Rd:5`, "BHSD", (ir, type, fields) => {
    const { Pg, Rd } = fields;
    const lane = lastLane(ir, type, fields);
    const result = conditional ? ir.select(anySet(ir, governing(ir, Pg, type)), lane, ir[bank](Rd, lane.type)) : lane;
    ir[bank === "x" ? "setX" : "setV"](Rd, result);
  });
}

/** The active lanes of one granule at its bottom, and zeros above them. */
function compacted(ir: Lifter, value: Node, bits: Node): Node {
  const { lanes, laneBytes } = value.type;
  let result = ir.constant(value.type, 0);
  for (let lane = lanes - 1; lane >= 0; lane--) {
    const pushed = ir.gather([value, result], lanes, (to) => (to === 0 ? lane : lanes + to - 1));
    result = ir.select(ir.unpackBits(bits, [lane * laneBytes]), pushed, result);
  }
  return result;
}

/** The active segment of one register is first moved to the top of a vector, where the second follows straight on. */
function splice(ir: Lifter, type: Type, { Pg, Zd }: Fields<"Pg" | "Zd">, first: number, second: number): void {
  const { granules } = ir.architecture;
  const active = governing(ir, Pg, type);
  const end = endOfLast(ir, active, type);
  const length = ir.op("smax", ir.sub(end, countSet(ir, upToFirst(ir, active, false))), 0);
  const padding = ir.eachGranule(() => ir.constant(I128, 0));
  const raised = window(ir, [...padding, ...wholeVector(ir, first, I128)], end, granules);
  const joined = [...raised.map((granule) => ir.cast(I128, granule)), ...wholeVector(ir, second, I128)];
  const result = window(ir, joined, ir.sub(ir.constant(I32, 16 * granules), length), granules);
  ir.setZ(Zd, (granule) => result[granule]);
}

/** The bytes that `offsets` picks from the first sixteen granules, or those of `other` where there are too few. */
function pickedBytes(ir: Lifter, table: readonly Node[], offsets: Node, other: Node): Node {
  return table.slice(0, 16).reduce((found, granule, tag) => lookUp(ir, offsets, tag, found, granule), other);
}

/** The offset of each byte of the lanes that some indices name. */
function offsetsOf(ir: Lifter, indices: Node): Node {
  const { laneBytes } = indices.type;
  if (laneBytes === 1) return indices;
  const scaled = ir.cast(lanesOf(0), ir.shl(indices, Math.log2(laneBytes)));
  const firstBytes = ir.gather([scaled], 16, (byte) => byte & -laneBytes);
  const withinLane = ir.gather([ascending(ir, lanesOf(0))], 16, (byte) => byte % laneBytes);
  return ir.or(ir.cast(lanesOf(2), firstBytes), ir.cast(lanesOf(2), withinLane));
}

/**
 * The lanes that `indices` picks, or anything where they are out of range. Each granule of indices meets each of the
 * table, so on long vectors the two halves of a lane are looked up apart: twice, with half as many of both.
 */
function picked(ir: Lifter, table: readonly Node[], indices: readonly Node[]): Node[] {
  const { type } = indices[0];
  if (type.bits === 8 || indices.length <= 2) {
    return indices.map((each) => ir.cast(type, pickedBytes(ir, table, offsetsOf(ir, each), zeros(ir))));
  }
  const halves = (granules: readonly Node[], part: number): Node[] => {
    const sources = granules.map((granule) => ir.cast(int(type.bits / 2, 2 * type.lanes), granule));
    return times(granules.length / 2, (granule) => permuted(ir, sources, granule, (lane) => 2 * lane + part));
  };
  const narrowed = halves(indices, 0);
  const found = times(2, (part) => picked(ir, halves(table, part), narrowed)).flat();
  const pick = (lane: number): number => zip(lane, indices.length * type.lanes, 0);
  return indices.map((_, granule) => ir.cast(type, permuted(ir, found, granule, pick)));
}

/** @param keeps whether an index that is out of range leaves its lane as it was, rather than zero */
function tableLookUp(name: string, opcode: Bits, registers: number, keeps: boolean): Encoding {
  return sized(name, `00000101 size:2 1 Zm:5 ${opcode} Zn:5 Zd:5`, "BHSD", (ir, type, { size, Zm, Zn, Zd }) => {
    const table = times(registers, (index) => wholeVector(ir, (Zn + index) % 32, I128)).flat();
    const indices = wholeVector(ir, Zm, type);
    const found = size === 0 ? [] : picked(ir, table, indices);
    ir.setZ(Zd, (granule) => {
      const other = keeps ? ir.z(Zd, granule, type) : ir.constant(type, 0);
      if (size === 0) return pickedBytes(ir, table, indices[granule], other);
      return ir.select(ir.compare("ult", indices[granule], table.length * type.lanes), found[granule], other);
    });
  });
}

export const lookups = (): Encoding[] => [
  tableLookUp("TBL", "001100", 1, false),
  tableLookUp("TBL (two registers)", "001010", 2, false).requiring("sve2"),
  tableLookUp("TBX", "001011", 1, true).requiring("sve2"),

  // Each granule is compacted by itself, and then laid over the zeros that follow those before it.
  sized("COMPACT", "00000101 size:2 100001 100 Pg:3 Zn:5 Zd:5", "SD", (ir, type, { size, Pg, Zn, Zd }) => {
    const result = ir.eachGranule(() => zeros(ir));
    let start = ir.constant(I32, 0);
    governing(ir, Pg, type).forEach((bits, from) => {
      const table = compacted(ir, ir.z(Zn, from, type), bits);
      const indices = countingFrom(ir, ir.neg(start));
      for (let to = 0; to <= from; to++)
        result[to] = from === 0 ? ir.cast(lanesOf(0), table) : lookUp(ir, indices, -to, result[to], table);
      start = ir.add(start, ir.shl(countSet(ir, [bits]), size));
    });
    ir.setZ(Zd, (granule) => result[granule]);
  }),

  sized("SPLICE", "00000101 size:2 101100 100 Pg:3 Zm:5 Zd:5", "BHSD", (ir, type, fields) => {
    splice(ir, type, fields, fields.Zd, fields.Zm);
  }),
  sized("SPLICE (constructive)", "00000101 size:2 101101 100 Pg:3 Zn:5 Zd:5", "BHSD", (ir, type, fields) => {
    splice(ir, type, fields, fields.Zn, (fields.Zn + 1) % 32);
  }).requiring("sve2"),

  extracting("LASTA/LASTB (general)", "10000", "x", false),
  extracting("LASTA/LASTB (SIMD&FP)", "10001", "v", false),
  extracting("CLASTA/CLASTB (general)", "11000", "x", true),
  extracting("CLASTA/CLASTB (SIMD&FP)", "10101", "v", true),
  sized("CLASTA/CLASTB (vectors)", "00000101 size:2 10100 B 100 Pg:3 Zn:5 Zd:5", "BHSD", (ir, type, fields) => {
    const { Pg, Zd } = fields;
    const any = anySet(ir, governing(ir, Pg, type));
    const value = ir.cast(I128, ir.splat(lastLane(ir, type, fields), type.lanes));
    ir.setZ(Zd, (granule) => ir.select(any, value, ir.z(Zd, granule, I128)));
  }),
];
