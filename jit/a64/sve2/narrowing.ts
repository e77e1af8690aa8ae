/** Integer instructions that narrow into the even (bottom) or the odd (top) lanes. They compute in the wide ones. */

import { ones } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import { int, type Type } from "../../ir/types.js";
import type { Bits, Encoding, Fields } from "../encoding.js";
import type { Unary } from "../fp/operands.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { insertLeft, shiftRight, upperHalf } from "../simd/operations.js";
import { sized, sve } from "../sve/forms.js";
import { decodeImmediate } from "../sve/shifts.js";

/** Writes the lower half of each lane that `compute` makes of Zn. A bottom form clears the top, and a top form keeps the bottom. */
function narrow(
  ir: Lifter,
  type: Type,
  { top, Zn, Zd }: Fields<"top" | "Zn" | "Zd">,
  compute: (n: Node, granule: number) => Node,
): void {
  const bits = type.bits / 2;
  ir.setZ(Zd, (granule) => {
    const value = compute(ir.z(Zn, granule, type), granule);
    return top ? insertLeft(ir, value, bits, ir.z(Zd, granule, type)) : ir.and(value, ones(bits));
  });
}

/** How a wide lane is brought into the range of its lower half. */
interface Fit {
  readonly signed: boolean;
  readonly clamp: Unary;
}

const TRUNCATED: Fit = { signed: false, clamp: (_, n) => n };
const UNSIGNED: Fit = { signed: false, clamp: (ir, n) => ir.op("umin", n, ones(n.type.bits / 2)) };
const SIGNED: Fit = {
  signed: true,
  clamp: (ir, n) => ir.op("smax", ir.op("smin", n, ones(n.type.bits / 2 - 1)), ~ones(n.type.bits / 2 - 1)),
};
const SIGNED_TO_UNSIGNED: Fit = {
  signed: true,
  clamp: (ir, n) => ir.op("smax", ir.op("smin", n, ones(n.type.bits / 2)), 0),
};

/** The leading one of the immediate is the width of the narrow lanes. */
function byImmediate(name: string, opcode: Bits, compute: (ir: Lifter, n: Node, amount: number) => Node): Encoding {
  return sve(`${name}B/${name}T`, `01000101 0 imm 1 imm:5 ${opcode} top Zn:5 Zd:5`, (ir, fields) => {
    const [{ bits, lanes }, amount] = decodeImmediate(fields.imm);
    narrow(ir, int(2 * bits, lanes / 2), fields, (n) => compute(ir, n, amount));
  });
}

/** The last bit of `opc` asks for rounding. */
function shifting(name: string, opc: Bits, { signed, clamp }: Fit): Encoding {
  return byImmediate(name, `00${opc}`, (ir, n, amount) =>
    clamp(ir, shiftRight(ir, n, n.type.bits / 2 - amount, signed, opc[2] === "1")),
  );
}

function extracting(name: string, opc: Bits, { clamp }: Fit): Encoding {
  return byImmediate(name, `010${opc}`, (ir, n, amount) => {
    undefinedIf(amount !== 0);
    return clamp(ir, n);
  });
}

function high(name: string, opc: Bits, op: "add" | "sub"): Encoding {
  const compute = upperHalf(op, opc[1] === "1");
  return sized(`${name}B/${name}T`, `01000101 size:2 1 Zm:5 011 ${opc} top Zn:5 Zd:5`, "HSD", (ir, type, fields) => {
    narrow(ir, type, fields, (n, granule) => compute(ir, n, ir.z(fields.Zm, granule, type), n));
  });
}

export const narrowing = (): Encoding[] => [
  shifting("SQSHRUN", "000", SIGNED_TO_UNSIGNED),
  shifting("SQRSHRUN", "001", SIGNED_TO_UNSIGNED),
  shifting("SHRN", "010", TRUNCATED),
  shifting("RSHRN", "011", TRUNCATED),
  shifting("SQSHRN", "100", SIGNED),
  shifting("SQRSHRN", "101", SIGNED),
  shifting("UQSHRN", "110", UNSIGNED),
  shifting("UQRSHRN", "111", UNSIGNED),
  extracting("SQXTN", "00", SIGNED),
  extracting("UQXTN", "01", UNSIGNED),
  extracting("SQXTUN", "10", SIGNED_TO_UNSIGNED),
  high("ADDHN", "00", "add"),
  high("RADDHN", "01", "add"),
  high("SUBHN", "10", "sub"),
  high("RSUBHN", "11", "sub"),
];
