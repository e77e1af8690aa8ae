/** MOVPRFX, and the loads and stores of whole Z and P registers. */

import type { Node } from "../../ir/graph.js";
import { fullOf, I16, I128, int, type Type } from "../../ir/types.js";
import { type Encoding, type Fields, instruction, signedField } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { activeLanes } from "./predicates.js";

/** Visits the address of each granule of a register in memory, whose offset counts in whole registers. */
function eachPiece(
  ir: Lifter,
  type: Type,
  { imm9, Rn }: Fields<"imm9" | "Rn">,
  visit: (granule: number, address: Node) => void,
): void {
  const base = ir.base(Rn);
  const first = signedField(imm9, 9) * ir.architecture.granules;
  ir.eachGranule((granule) => visit(granule, ir.offset(base, (first + granule) * type.bytes)));
}

export const SVE_MOVES: Encoding[] = [
  // A MOVPRFX is a plain move; the passes fuse it with the instruction that follows.
  instruction("MOVPRFX", "0000010000100000101111 Zn:5 Zd:5", (ir, { Zn, Zd }) => {
    ir.eachGranule((granule) => ir.setZ(Zd, granule, ir.z(Zn, granule, I128)));
  }),
  instruction("MOVPRFX (predicated)", "00000100 size:2 01000 M 001 Pg:3 Zn:5 Zd:5", (ir, { size, M, Pg, Zn, Zd }) => {
    const type = fullOf(int(8 << size));
    ir.eachGranule((granule) => {
      const active = activeLanes(ir, Pg, granule, type.bits);
      ir.setZ(Zd, granule, ir.select(active, ir.z(Zn, granule, type), M ? ir.z(Zd, granule, type) : 0));
    });
  }),

  instruction("LDR (Z)", "1000010110 imm9:6 010 imm9:3 Rn:5 Zt:5", (ir, fields) => {
    eachPiece(ir, I128, fields, (granule, address) => ir.setZ(fields.Zt, granule, ir.load(I128, address)));
  }),
  instruction("STR (Z)", "1110010110 imm9:6 010 imm9:3 Rn:5 Zt:5", (ir, fields) => {
    eachPiece(ir, I128, fields, (granule, address) => ir.store(address, ir.z(fields.Zt, granule, I128)));
  }),
  instruction("LDR (P)", "1000010110 imm9:6 000 imm9:3 Rn:5 0 Pt:4", (ir, fields) => {
    eachPiece(ir, I16, fields, (granule, address) => ir.setP(fields.Pt, granule, ir.load(I16, address)));
  }),
  instruction("STR (P)", "1110010110 imm9:6 000 imm9:3 Rn:5 0 Pt:4", (ir, fields) => {
    eachPiece(ir, I16, fields, (granule, address) => ir.store(address, ir.p(fields.Pt, granule)));
  }),
];
