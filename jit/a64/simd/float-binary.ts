/** Floating-point instructions on two vectors, and the reductions that use the same operations. */

import { times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import type { FloatOp } from "../../ir/ops/index.js";
import type { Type } from "../../ir/types.js";
import { type Bits, type Encoding, type Fields, instruction } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { floating, floatLanes, pairs, reduce, sized } from "./forms.js";
import { absoluteDifference, type Compute, floatCompare, floatwise, fusedAdd, fusedSubtract } from "./operations.js";

/** @param merged for an instruction with a scalar form: the register whose upper bits that keeps under FPCR.NEP */
function same(name: string, U: Bits, a: Bits, opcode: Bits, compute: Compute, merged?: "Rn" | "Rm"): Encoding[] {
  const tails = [`1110 ${a} sz 1 Rm:5 11 ${opcode} 1 Rn:5 Rd:5`, `1110 ${a} 10 Rm:5 00 ${opcode} 1 Rn:5 Rd:5`] as const;
  return floating(name, U, tails, merged !== undefined, (ir, { type }, fields) => {
    const { Rm, Rn, Rd } = fields;
    ir.setResult(Rd, compute(ir, ir.v(Rn, type), ir.v(Rm, type), ir.v(Rd, type)), fields[merged ?? "Rd"]);
  });
}

const pairwise =
  (op: FloatOp): Compute =>
  (ir, n, m) =>
    ir.fp(op, ...pairs(ir, [n, m]));
const comparing =
  (op: "feq" | "fge" | "fgt"): Compute =>
  (ir, n, m) =>
    floatCompare(ir, op, n, m);
const comparingAbsolute =
  (op: "fge" | "fgt"): Compute =>
  (ir, n, m) =>
    floatCompare(ir, op, ir.fp("fabs", n), ir.fp("fabs", m));

function reduceInto(ir: Lifter, op: FloatOp, type: Type, { Rn, Rd }: Fields<"Rn" | "Rd">): void {
  ir.setV(
    Rd,
    reduce(ir, ir.v(Rn, type), (a, b) => ir.fp(op, a, b)),
  );
}

/** In both kinds of reduction, a clear `U` means half precision. */
function across(name: string, a: Bits, opcode: Bits, op: FloatOp): Encoding {
  return instruction(name, `0 Q U 01110 ${a} 0 11000 ${opcode} 10 Rn:5 Rd:5`, (ir, fields) => {
    const { Q, U } = fields;
    undefinedIf(U && !Q);
    reduceInto(ir, op, floatLanes(ir, 16 << U, (4 << Q) >> U), fields);
  });
}

function scalarPair(name: string, a: Bits, opcode: Bits, op: FloatOp): Encoding {
  return instruction(`${name} (scalar)`, `01 U 11110 ${a} sz 11000 ${opcode} 10 Rn:5 Rd:5`, (ir, fields) => {
    const { U, sz } = fields;
    undefinedIf(!U && sz);
    reduceInto(ir, op, floatLanes(ir, 16 << (U + sz), 2), fields);
  });
}

/** Whether some quarter turns negate what comes to a lane of complex numbers. */
export const isNegated = (lane: number, quarters: number): boolean => ((quarters + 1 - (lane & 1)) & 2) !== 0;

/** Complex numbers, as pairs of lanes, multiplied by i for each quarter turn. */
export function rotated(ir: Lifter, value: Node, quarters: number): Node {
  const { lanes } = value.type;
  const indices = times(lanes, (lane) => (lane ^ (quarters & 1)) + (isNegated(lane, quarters) ? lanes : 0));
  return ir.shuffle([value, value.type.kind === "float" ? ir.fp("fneg", value) : ir.neg(value)], indices);
}

function complexType(ir: Lifter, { bits, lanes }: Type): Type {
  ir.require("fcma");
  return floatLanes(ir, bits, lanes);
}

/** What FCMLA multiplies: one part of each number of `n`, and `m` rotated. */
export function complexFactors(ir: Lifter, n: Node, m: Node, rot: number): [Node, Node] {
  return [ir.gather([n], n.type.lanes, (lane) => (lane & ~1) | (rot & 1)), rotated(ir, m, rot)];
}

function complexMultiplyAdd(ir: Lifter, m: Node, { rot, Rn, Rd }: Fields<"rot" | "Rn" | "Rd">): void {
  ir.setV(Rd, ir.fp("fma", ir.v(Rd, m.type), ...complexFactors(ir, ir.v(Rn, m.type), m, rot)));
}

export const FLOAT_BINARY: Encoding[] = [
  same("FMAXNM", "0", "0", "000", floatwise("fmaxnm")),
  same("FMINNM", "0", "1", "000", floatwise("fminnm")),
  same("FMLA", "0", "0", "001", fusedAdd),
  same("FMLS", "0", "1", "001", fusedSubtract),
  same("FADD", "0", "0", "010", floatwise("fadd")),
  same("FSUB", "0", "1", "010", floatwise("fsub")),
  same("FMULX", "0", "0", "011", floatwise("fmulx"), "Rn"),
  same("FCMEQ", "0", "0", "100", comparing("feq"), "Rm"),
  same("FMAX", "0", "0", "110", floatwise("fmax")),
  same("FMIN", "0", "1", "110", floatwise("fmin")),
  same("FRECPS", "0", "0", "111", floatwise("frecps"), "Rn"),
  same("FRSQRTS", "0", "1", "111", floatwise("frsqrts"), "Rn"),
  same("FMAXNMP", "1", "0", "000", pairwise("fmaxnm")),
  same("FMINNMP", "1", "1", "000", pairwise("fminnm")),
  same("FADDP", "1", "0", "010", pairwise("fadd")),
  same("FABD", "1", "1", "010", absoluteDifference, "Rn"),
  same("FMUL", "1", "0", "011", floatwise("fmul")),
  same("FCMGE", "1", "0", "100", comparing("fge"), "Rm"),
  same("FCMGT", "1", "1", "100", comparing("fgt"), "Rm"),
  same("FACGE", "1", "0", "101", comparingAbsolute("fge"), "Rm"),
  same("FACGT", "1", "1", "101", comparingAbsolute("fgt"), "Rm"),
  same("FMAXP", "1", "0", "110", pairwise("fmax")),
  same("FMINP", "1", "1", "110", pairwise("fmin")),
  same("FDIV", "1", "0", "111", floatwise("fdiv")),

  across("FMAXNMV", "0", "01100", "fmaxnm"),
  across("FMINNMV", "1", "01100", "fminnm"),
  across("FMAXV", "0", "01111", "fmax"),
  across("FMINV", "1", "01111", "fmin"),
  scalarPair("FMAXNMP", "0", "01100", "fmaxnm"),
  scalarPair("FMINNMP", "1", "01100", "fminnm"),
  scalarPair("FADDP", "0", "01101", "fadd"),
  scalarPair("FMAXP", "0", "01111", "fmax"),
  scalarPair("FMINP", "1", "01111", "fmin"),

  sized("FCADD", "1", "1110 size:2 0 Rm:5 111 rot 01 Rn:5 Rd:5", "HSD", (ir, form, { Rm, rot, Rn, Rd }) => {
    const type = complexType(ir, form.type);
    ir.setV(Rd, ir.fp("fadd", ir.v(Rn, type), rotated(ir, ir.v(Rm, type), 2 * rot + 1)));
  }),
  sized("FCMLA", "1", "1110 size:2 0 Rm:5 110 rot:2 1 Rn:5 Rd:5", "HSD", (ir, form, fields) => {
    complexMultiplyAdd(ir, ir.v(fields.Rm, complexType(ir, form.type)), fields);
  }),
  sized("FCMLA (by element)", "1", "1111 size:2 L Rm:5 0 rot:2 1 H 0 Rn:5 Rd:5", "HS", (ir, form, fields) => {
    const { L, Rm, H } = fields;
    const type = complexType(ir, form.type);
    const pair = type.bits === 16 ? 2 * H + L : H;
    undefinedIf(2 * pair >= type.lanes || (type.bits === 32 && (L || !form.part)));
    complexMultiplyAdd(
      ir,
      ir.gather([ir.v(Rm, type)], type.lanes, (lane) => 2 * pair + (lane & 1)),
      fields,
    );
  }),
].flat();
