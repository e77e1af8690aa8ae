/** Moves, broadcasts and selects. */

import type { Node } from "../../ir/graph.js";
import { I64, I128, int, laneOf, type Type } from "../../ir/types.js";
import { bitmask } from "../base/operands.js";
import { type Encoding, type Fields, signedField } from "../encoding.js";
import { expandImmediate } from "../fp/operands.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { ascending, lanesOf, sized, sve } from "./forms.js";
import { shiftedImmediate } from "./integer.js";
import { activeLanes } from "./predicate-bits.js";

/** Copies to the active lanes of Zd. Its others are kept with `M`, and cleared without. */
function copy(ir: Lifter, { Pg, M, Zd }: Fields<"Pg" | "M" | "Zd">, source: (granule: number) => Node): void {
  ir.setZ(Zd, (granule) => {
    const value = source(granule);
    return ir.select(activeLanes(ir, Pg, granule, value.type), value, M ? ir.z(Zd, granule, value.type) : 0);
  });
}

function signedImmediate(ir: Lifter, type: Type, { size, sh, imm8 }: Fields<"size" | "sh" | "imm8">): Node {
  return ir.constant(type, shiftedImmediate(size, sh, signedField(imm8, 8)));
}

export const moves = (): Encoding[] => [
  // A MOVPRFX is a plain move; the passes fuse it with the instruction that follows.
  sve("MOVPRFX", "0000010000100000101111 Zn:5 Zd:5", (ir, { Zn, Zd }) => {
    ir.setZ(Zd, (granule) => ir.z(Zn, granule, I128));
  }),
  sized("MOVPRFX (predicated)", "00000100 size:2 01000 M 001 Pg:3 Zn:5 Zd:5", "BHSD", (ir, type, fields) => {
    copy(ir, fields, (granule) => ir.z(fields.Zn, granule, type));
  }),
  sized("SEL", "00000101 size:2 1 Zm:5 11 Pg:4 Zn:5 Zd:5", "BHSD", (ir, type, { Zm, Pg, Zn, Zd }) => {
    ir.setZ(Zd, (granule) =>
      ir.select(activeLanes(ir, Pg, granule, type), ir.z(Zn, granule, type), ir.z(Zm, granule, type)),
    );
  }),

  sized("CPY (immediate)", "00000101 size:2 01 Pg:4 0 M sh imm8:8 Zd:5", "BHSD", (ir, type, fields) => {
    copy(ir, fields, () => signedImmediate(ir, type, fields));
  }),
  sized("FCPY", "00000101 size:2 01 Pg:4 110 imm8:8 Zd:5", "float", (ir, type, { Pg, imm8, Zd }) => {
    copy(ir, { Pg, M: 1, Zd }, () => ir.constant(type, expandImmediate(type.bits, imm8)));
  }),
  sized("CPY (general)", "00000101 size:2 101000 101 Pg:3 Rn:5 Zd:5", "BHSD", (ir, type, { Pg, Rn, Zd }) => {
    const value = ir.splat(ir.xOrSp(Rn, laneOf(type)), type.lanes);
    copy(ir, { Pg, M: 1, Zd }, () => value);
  }),
  sized("CPY (SIMD&FP)", "00000101 size:2 100000 100 Pg:3 Rn:5 Zd:5", "BHSD", (ir, type, { Pg, Rn, Zd }) => {
    const value = ir.splat(ir.v(Rn, type), type.lanes);
    copy(ir, { Pg, M: 1, Zd }, () => value);
  }),

  sized("DUP (immediate)", "00100101 size:2 111000 11 sh imm8:8 Zd:5", "BHSD", (ir, type, fields) => {
    ir.setZ(fields.Zd, () => signedImmediate(ir, type, fields));
  }),
  sized("FDUP", "00100101 size:2 111001 110 imm8:8 Zd:5", "float", (ir, type, { imm8, Zd }) => {
    ir.setZ(Zd, () => ir.constant(type, expandImmediate(type.bits, imm8)));
  }),
  sve("DUPM", "00000101 11 0000 N immr:6 imms:6 Zd:5", (ir, { N, immr, imms, Zd }) => {
    ir.setZ(Zd, () => ir.constant(lanesOf(3), bitmask(I64, N, immr, imms)));
  }),
  sized("DUP (general)", "00000101 size:2 100000 001110 Rn:5 Zd:5", "BHSD", (ir, type, { Rn, Zd }) => {
    const value = ir.splat(ir.xOrSp(Rn, laneOf(type)), type.lanes);
    ir.setZ(Zd, () => value);
  }),
  // The lowest one of `imm` gives the lane size, and the bits above it the lane. Past the vector's end is zero.
  sve("DUP (indexed)", "00000101 imm:2 1 imm:5 001000 Zn:5 Zd:5", (ir, { imm, Zn, Zd }) => {
    undefinedIf(imm % 32 === 0);
    const bytes = imm & -imm;
    const type = int(8 * bytes, 16 / bytes);
    const offset = (imm - bytes) / 2;
    const source = offset < 16 * ir.architecture.granules ? ir.z(Zn, offset >> 4, type) : ir.constant(type, 0);
    const value = bytes === 16 ? source : ir.splat(source, type.lanes, (offset % 16) / bytes);
    ir.setZ(Zd, () => value);
  }),

  // Each of the start and the step is a register if its bit says so, or else an immediate.
  sized("INDEX", "00000100 size:2 1 Rm:5 0100 stepIsX startIsX Rn:5 Zd:5", "BHSD", (ir, type, fields) => {
    const operand = (field: number, isRegister: number): Node =>
      isRegister ? ir.splat(ir.x(field, laneOf(type)), type.lanes) : ir.constant(type, signedField(field, 5));
    const [start, step] = [operand(fields.Rn, fields.startIsX), operand(fields.Rm, fields.stepIsX)];
    ir.setZ(fields.Zd, (granule) => ir.add(start, ir.mul(step, ascending(ir, type, granule * type.lanes))));
  }),
];
