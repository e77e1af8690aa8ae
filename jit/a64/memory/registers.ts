/** Loads and stores of one register or a pair. */

import type { Node } from "../../ir/graph.js";
import { I32, I64, int, type Type, VOID } from "../../ir/types.js";
import { extended } from "../base/operands.js";
import { type Encoding, type Fields, instruction, signedField } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";

/** How a register meets memory. */
interface Transfer {
  readonly kind: "load" | "store" | "prefetch";
  readonly vector: boolean;
  /** What is in memory. */
  readonly type: Type;
  /** For a load that extends the sign, the type that it extends to. */
  readonly signedTo?: Type;
}

function single({ size, V, opc }: Fields<"size" | "V" | "opc">, prefetches: boolean): Transfer {
  const kind = opc & 1 ? "load" : "store";
  if (V) {
    undefinedIf(opc >= 2 && size !== 0);
    return { kind, vector: true, type: int(opc >= 2 ? 128 : 8 << size) };
  }
  const type = int(8 << size);
  if (opc < 2) return { kind, vector: false, type };
  undefinedIf(opc === 3 ? size >= 2 : size === 3 && !prefetches);
  return { kind: size === 3 ? "prefetch" : "load", vector: false, type, signedTo: opc === 2 ? I64 : I32 };
}

/** The transfer of a literal load or of a pair. */
function wordOrMore(kind: Transfer["kind"], V: number, opc: number, signedOpc: number): Transfer {
  undefinedIf(opc === 3);
  if (V) return { kind, vector: true, type: int(32 << opc) };
  if (opc === signedOpc) return { kind, vector: false, type: I32, signedTo: I64 };
  return { kind, vector: false, type: opc === 0 ? I32 : I64 };
}

function transfer(ir: Lifter, { kind, vector, type, signedTo }: Transfer, Rt: number, address: Node): void {
  if (kind === "store") {
    ir.store(address, vector ? ir.v(Rt, type) : ir.x(Rt, type));
    return;
  }
  const value = ir.load(type, address);
  if (vector) ir.setV(Rt, value);
  else ir.setX(Rt, signedTo ? ir.resize(signedTo, value, true) : value);
}

const Indexing = { Offset: 0, Post: 1, Pre: 3 } as const;

/** The address of an access. Write-back comes first, so that a load into the base register wins over it. */
function indexed(ir: Lifter, Rn: number, offset: number, indexing: number): Node {
  const base = ir.base(Rn);
  const moved = ir.offset(base, offset);
  if (indexing & 1) ir.setXOrSp(Rn, moved);
  return indexing === Indexing.Post ? base : moved;
}

/**
 * Checks the address of an ordered, exclusive or atomic access. It must be a multiple of `bytes`, or with FEAT_LSE2
 * keep the access within 16 aligned bytes. One that does not is misaligned too, so the same check reports it.
 */
export function aligned(ir: Lifter, address: Node, bytes: number, write: boolean): Node {
  if (bytes === 1) return address;
  const isRelaxed = ir.architecture.features.lse2 && bytes < 16;
  const checked = isRelaxed ? ir.select(ir.test(ir.xor(address, ir.add(address, bytes - 1)), 16), address, 0) : address;
  ir.node(write ? "alignedWrite" : "alignedRead", VOID, [checked], bytes);
  return address;
}

function ordered(ir: Lifter, size: number, opc: number, Rn: number, offset: number, Rt: number): void {
  const how = single({ size, V: 0, opc }, false);
  transfer(ir, how, Rt, aligned(ir, indexed(ir, Rn, offset, Indexing.Offset), 1 << size, how.kind === "store"));
}

/** Mode 2 is the unprivileged forms, which at EL0 are the plain ones. */
export function unscaled(ir: Lifter, fields: Fields<"size" | "V" | "opc" | "imm9" | "mode" | "Rn" | "Rt">): void {
  const { V, imm9, mode, Rn, Rt } = fields;
  undefinedIf(V && mode === 2);
  const how = single(fields, mode === Indexing.Offset);
  if (how.kind !== "prefetch") transfer(ir, how, Rt, indexed(ir, Rn, signedField(imm9, 9), mode));
}

export const REGISTER_TRANSFERS: Encoding[] = [
  instruction("LDR/STR/PRFM (unsigned offset)", "size:2 111 V 01 opc:2 imm12:12 Rn:5 Rt:5", (ir, fields) => {
    const how = single(fields, true);
    if (how.kind === "prefetch") return;
    transfer(ir, how, fields.Rt, indexed(ir, fields.Rn, fields.imm12 * how.type.bytes, Indexing.Offset));
  }),

  instruction("LDR/STR/LDUR/STUR/LDTR/STTR/PRFUM", "size:2 111 V 00 opc:2 0 imm9:9 mode:2 Rn:5 Rt:5", unscaled),

  instruction("LDR/STR/PRFM (register)", "size:2 111 V 00 opc:2 1 Rm:5 option:3 S 10 Rn:5 Rt:5", (ir, fields) => {
    const { Rm, option, S, Rn, Rt } = fields;
    undefinedIf(!(option & 2));
    const how = single(fields, true);
    if (how.kind === "prefetch") return;
    transfer(ir, how, Rt, ir.add(ir.base(Rn), extended(ir, I64, Rm, option, S * Math.log2(how.type.bytes))));
  }),

  instruction("LDR/PRFM (literal)", "opc:2 011 V 00 imm19:19 Rt:5", (ir, { opc, V, imm19, Rt }) => {
    if (opc === 3 && !V) return;
    transfer(ir, wordOrMore("load", V, opc, 2), Rt, ir.pc(signedField(imm19, 19) * 4));
  }),

  instruction("LDP/STP/LDNP/STNP/LDPSW", "opc:2 101 V 0 mode:2 L imm7:7 Rt2:5 Rn:5 Rt:5", (ir, fields) => {
    const { opc, V, mode, L, imm7, Rt2, Rn, Rt } = fields;
    const how = wordOrMore(L ? "load" : "store", V, opc, 1);
    undefinedIf(how.signedTo !== undefined && (!L || mode === 0));
    const address = indexed(ir, Rn, signedField(imm7, 7) * how.type.bytes, mode);
    transfer(ir, how, Rt, address);
    transfer(ir, how, Rt2, ir.add(address, how.type.bytes));
  }),

  instruction("LDAR/STLR", "size:2 0010001 L 0 11111 1 11111 Rn:5 Rt:5", (ir, { size, L, Rn, Rt }) => {
    ordered(ir, size, L, Rn, 0, Rt);
  }),

  instruction("LDLAR/STLLR", "size:2 0010001 L 0 11111 0 11111 Rn:5 Rt:5", (ir, { size, L, Rn, Rt }) => {
    ir.require("lor");
    ordered(ir, size, L, Rn, 0, Rt);
  }),

  instruction("LDAPR", "size:2 111000101 11111 110000 Rn:5 Rt:5", (ir, { size, Rn, Rt }) => {
    ir.require("lrcpc");
    ordered(ir, size, 1, Rn, 0, Rt);
  }),

  instruction("LDAPUR/STLUR", "size:2 011001 opc:2 0 imm9:9 00 Rn:5 Rt:5", (ir, { size, opc, imm9, Rn, Rt }) => {
    ir.require("lrcpc2");
    ordered(ir, size, opc, Rn, signedField(imm9, 9), Rt);
  }),
];
