/** Shifts that round, saturate, accumulate or insert. */

import type { Node } from "../../ir/graph.js";
import type { Op } from "../../ir/ops/index.js";
import { quiet, type SaturatingOp } from "../../ir/ops/saturating.js";
import type { Bits, Encoding } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { type Compute, insertLeft, insertRight, ROUNDING, shiftRight } from "../simd/operations.js";
import { sve, swapped } from "../sve/forms.js";
import { type ByImmediate, decodeImmediate, predicatedImmediate } from "../sve/shifts.js";
import { predicated } from "./integer.js";

/** The count is the whole of a signed lane, where Advanced SIMD's is its low byte. */
function byVector(name: string, q: Bits, nu: Bits, op: Op, rounding: number): Encoding[] {
  const shift: Compute = (ir, n, m) =>
    ir.binary(op, n, n.type.bits === 8 ? m : ir.op("smax", ir.op("smin", m, 127), -128), rounding);
  return [predicated(name, `0${q}0${nu} 100`, shift), predicated(`${name}R`, `0${q}1${nu} 100`, swapped(shift))];
}

const leftSaturating =
  (op: SaturatingOp): ByImmediate =>
  (ir, n, amount) =>
    ir.op(quiet(op), n, amount);

const right =
  (signed: boolean, rounding: boolean): ByImmediate =>
  (ir, n, amount) =>
    shiftRight(ir, n, n.type.bits - amount, signed, rounding);

/** Zd is a function of Zn, an immediate and itself. */
function into(
  name: string,
  pattern: string,
  compute: (ir: Lifter, n: Node, amount: number, d: Node) => Node,
): Encoding {
  return sve(name, `${pattern} Zn:5 Zd:5` as string, (ir, { imm, Zn, Zd }) => {
    const [type, amount] = decodeImmediate(imm);
    ir.setZ(Zd, (granule) => compute(ir, ir.z(Zn, granule, type), amount, ir.z(Zd, granule, type)));
  });
}

const withOpcode = (opcode: Bits): string => `01000101 imm:2 0 imm:5 ${opcode}`;

function accumulating(name: string, opc: Bits): Encoding {
  const shift = right(opc[1] === "0", opc[0] === "1");
  return into(name, withOpcode(`1110${opc}`), (ir, n, amount, d) => ir.add(d, shift(ir, n, amount)));
}

export const shifts = (): Encoding[] => [
  ...byVector("SRSHL", "0", "10", "sshl", ROUNDING),
  ...byVector("URSHL", "0", "11", "ushl", ROUNDING),
  ...byVector("SQSHL", "1", "00", quiet("sqshl"), 0),
  ...byVector("UQSHL", "1", "01", quiet("uqshl"), 0),
  ...byVector("SQRSHL", "1", "10", quiet("sqshl"), ROUNDING),
  ...byVector("UQRSHL", "1", "11", quiet("uqshl"), ROUNDING),

  predicatedImmediate("SQSHL", "0110", leftSaturating("sqshl")),
  predicatedImmediate("UQSHL", "0111", leftSaturating("uqshl")),
  predicatedImmediate("SQSHLU", "1111", leftSaturating("sqshlu")),
  predicatedImmediate("SRSHR", "1100", right(true, true)),
  predicatedImmediate("URSHR", "1101", right(false, true)),

  accumulating("SSRA", "00"),
  accumulating("USRA", "01"),
  accumulating("SRSRA", "10"),
  accumulating("URSRA", "11"),
  into("SRI", withOpcode("111100"), (ir, n, amount, d) => insertRight(ir, n, n.type.bits - amount, d)),
  into("SLI", withOpcode("111101"), insertLeft),
  into("XAR", "00000100 imm:2 1 imm:5 001101", (ir, n, amount, d) => ir.ror(ir.xor(d, n), -amount & (n.type.bits - 1))),
];
