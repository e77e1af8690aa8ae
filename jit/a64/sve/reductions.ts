/** Reductions of the active lanes to a scalar. Inactive lanes take part as the operation's identity. */

import { ones, times } from "../../../runtime/bits.js";
import { AH } from "../../../runtime/float/environment.js";
import { formatOf } from "../../../runtime/float/format.js";
import type { Node } from "../../ir/graph.js";
import type { FloatOp, Op } from "../../ir/ops/index.js";
import { I64, laneOf, type Type } from "../../ir/types.js";
import type { Bits, Encoding, Fields } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { addPairsLong, pairs, reduce, reduceInAnyOrder } from "../simd/forms.js";
import { sized } from "./forms.js";
import { activeLanes } from "./predicate-bits.js";

function operands(ir: Lifter, { Pg, Zn }: Fields<"Pg" | "Zn">, identity: Node): Node[] {
  const { type } = identity;
  return ir.eachGranule((granule) => ir.select(activeLanes(ir, Pg, granule, type), ir.z(Zn, granule, type), identity));
}

/** Integers may be combined in any order, so whole granules are first. */
function inAnyOrder(ir: Lifter, op: Op, granules: Node[]): Node {
  const combined = granules.reduce((a, b) => ir.op(op, a, b));
  return reduceInAnyOrder(ir, op, combined);
}

function integer(name: string, opcode: Bits, op: Op, identity: (bits: number) => bigint): Encoding {
  return sized(name, `00000100 size:2 0 ${opcode} 001 Pg:3 Zn:5 Rd:5`, "BHSD", (ir, type, fields) => {
    ir.setV(fields.Rd, inAnyOrder(ir, op, operands(ir, fields, ir.constant(type, identity(type.bits)))));
  });
}

/** Lanes of twice the width hold the sum of even 256 bytes. */
function sum(name: string, U: Bits): Encoding {
  const signed = U === "0";
  return sized(name, `00000100 size:2 00000 ${U} 001 Pg:3 Zn:5 Rd:5`, signed ? "BHS" : "BHSD", (ir, type, fields) => {
    const terms = operands(ir, fields, ir.constant(type, 0));
    const wide = type.bits === 64 ? terms : terms.map((granule) => addPairsLong(ir, granule, signed));
    ir.setV(fields.Rd, ir.resize(I64, inAnyOrder(ir, "add", wide), signed));
  });
}

/** Arm's Reduce, which combines neighbours at every level. */
function asTree(ir: Lifter, op: FloatOp, granules: Node[]): Node {
  const combine = (a: Node, b: Node): Node => ir.fp(op, a, b);
  if (granules.length === 1) return reduce(ir, granules[0], combine);
  const halved = times(granules.length / 2, (index) => combine(...pairs(ir, granules.slice(2 * index, 2 * index + 2))));
  return asTree(ir, op, halved);
}

function floating(name: string, opc: Bits, op: FloatOp, identity: (ir: Lifter, type: Type) => Node): Encoding {
  return sized(name, `01100101 size:2 000 ${opc} 001 Pg:3 Zn:5 Rd:5`, "float", (ir, type, fields) => {
    ir.setV(fields.Rd, asTree(ir, op, operands(ir, fields, identity(ir, type))));
  });
}

function defaultNaN(ir: Lifter, type: Type): Node {
  const { infinityBits, quietBit, signBit } = formatOf(type.bits);
  const positive = infinityBits | quietBit;
  return ir.select(ir.test(ir.fpcr(), AH), ir.constant(type, positive | signBit), positive);
}

export const reductions = (): Encoding[] => [
  sum("SADDV", "0"),
  sum("UADDV", "1"),
  integer("SMAXV", "01000", "smax", (bits) => ~ones(bits - 1)),
  integer("UMAXV", "01001", "umax", () => 0n),
  integer("SMINV", "01010", "smin", (bits) => ones(bits - 1)),
  integer("UMINV", "01011", "umin", ones),
  integer("ORV", "11000", "or", () => 0n),
  integer("EORV", "11001", "xor", () => 0n),
  integer("ANDV", "11010", "and", ones),

  floating("FADDV", "000", "fadd", (ir, type) => ir.constant(type, 0)),
  floating("FMAXNMV", "100", "fmaxnm", defaultNaN),
  floating("FMINNMV", "101", "fminnm", defaultNaN),
  floating("FMAXV", "110", "fmax", (ir, type) => ir.constant(type, formatOf(type.bits).infinity(true))),
  floating("FMINV", "111", "fmin", (ir, type) => ir.constant(type, formatOf(type.bits).infinity(false))),

  // No addend leaves every sum as it is, so an inactive lane adds two zeros instead, and that result is dropped.
  sized("FADDA", "01100101 size:2 011000 001 Pg:3 Zn:5 Rd:5", "float", (ir, type, fields) => {
    let total = ir.v(fields.Rd, laneOf(type));
    operands(ir, fields, ir.constant(type, 0)).forEach((terms, granule) => {
      for (let lane = 0; lane < type.lanes; lane++) {
        const active = ir.unpackBits(ir.p(fields.Pg)[granule], [lane * type.laneBytes]);
        total = ir.select(active, ir.fp("fadd", ir.select(active, total, 0), ir.extract(terms, lane)), total);
      }
    });
    ir.setV(fields.Rd, total);
  }),
];
