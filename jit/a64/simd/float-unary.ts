/** Floating-point instructions on one vector: rounding, conversion, estimates and comparisons with zero. */

import { Rounding } from "../../../runtime/float/environment.js";
import type { Node } from "../../ir/graph.js";
import type { FloatOp } from "../../ir/ops/index.js";
import { asInt, float, int } from "../../ir/types.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import { roundingToBounded, roundingToIntegral, type Unary } from "../fp/operands.js";
import type { Lifter } from "../lifter.js";
import { type Form, floating, forms, narrowType, readNarrow, type Sizes, wideType, writeNarrow } from "./forms.js";
import { floatCompare } from "./operations.js";

/** Which forms there are beside the single- and double-precision vectors. */
type Extra = "half" | "half, scalar" | "half, merging scalar" | "none";

function unary(name: string, U: Bits, a: Bits, opcode: Bits, extra: Extra, compute: Unary): Encoding[] {
  const half = extra === "none" ? undefined : `1110 ${a} 111100 ${opcode} 10 Rn:5 Rd:5`;
  const tails = [`1110 ${a} sz 10000 ${opcode} 10 Rn:5 Rd:5`, half] as const;
  return floating(name, U, tails, extra.endsWith("scalar"), (ir, { type }, { Rn, Rd }) => {
    const result = compute(ir, ir.v(Rn, type));
    if (extra === "half, merging scalar") ir.setResult(Rd, result, Rd);
    else ir.setV(Rd, result);
  });
}

const MERGING = "half, merging scalar";

function toInteger(letter: string, a: Bits, opcode: Bits, rounding: Rounding): Encoding[] {
  const convert =
    (op: FloatOp): Unary =>
    (ir, n) =>
      ir.fpTo(op, asInt(n.type), [n, ir.rounding(rounding)]);
  return [
    ...unary(`FCVT${letter}S`, "0", a, opcode, MERGING, convert("fcvts")),
    ...unary(`FCVT${letter}U`, "1", a, opcode, MERGING, convert("fcvtu")),
  ];
}

const applying =
  (op: FloatOp): Unary =>
  (ir, n) =>
    ir.fp(op, n);
const fromInteger =
  (op: FloatOp): Unary =>
  (ir, n) =>
    ir.fpTo(op, n.type, [ir.cast(asInt(n.type), n)]);
export const estimating =
  (op: FloatOp): Unary =>
  (ir, n) =>
    ir.fpTo(op, n.type, [n], Number(ir.architecture.features.rpres));
const aboveZero =
  (op: "feq" | "fge" | "fgt"): Unary =>
  (ir, n) =>
    floatCompare(ir, op, n, ir.constant(n.type, 0));
const belowZero =
  (op: "fge" | "fgt"): Unary =>
  (ir, n) =>
    floatCompare(ir, op, ir.constant(n.type, 0), n);

/** A change of precision. Its halves do not need FEAT_FP16. */
function resizing(
  name: string,
  U: Bits,
  opcode: Bits,
  sizes: Sizes,
  lift: (ir: Lifter, form: Form, Rn: number, Rd: number) => void,
): Encoding[] {
  return forms(
    name,
    U,
    `1110 0 sz 10000 ${opcode} 10 Rn:5 Rd:5`,
    sizes,
    ({ sz }) => 16 << sz,
    (ir, form, { Rn, Rd }) => lift(ir, { ...form, type: float(form.type.bits, form.type.lanes) }, Rn, Rd),
  );
}

function narrowed(ir: Lifter, form: Form, Rn: number, rounding?: Rounding): Node {
  return ir.fpTo("fcvt", narrowType(form), [ir.v(Rn, wideType(form)), ir.rounding(rounding)]);
}

export const FLOAT_UNARY: Encoding[] = [
  unary("FCMGT (zero)", "0", "1", "01100", "half, scalar", aboveZero("fgt")),
  unary("FCMGE (zero)", "1", "1", "01100", "half, scalar", aboveZero("fge")),
  unary("FCMEQ (zero)", "0", "1", "01101", "half, scalar", aboveZero("feq")),
  unary("FCMLE (zero)", "1", "1", "01101", "half, scalar", belowZero("fge")),
  unary("FCMLT (zero)", "0", "1", "01110", "half, scalar", belowZero("fgt")),
  unary("FABS", "0", "1", "01111", "half", applying("fabs")),
  unary("FNEG", "1", "1", "01111", "half", applying("fneg")),
  unary("FSQRT", "1", "1", "11111", "half", applying("fsqrt")),

  unary("FRINTN", "0", "0", "11000", "half", roundingToIntegral(Rounding.TiesEven)),
  unary("FRINTM", "0", "0", "11001", "half", roundingToIntegral(Rounding.Down)),
  unary("FRINTP", "0", "1", "11000", "half", roundingToIntegral(Rounding.Up)),
  unary("FRINTZ", "0", "1", "11001", "half", roundingToIntegral(Rounding.Zero)),
  unary("FRINTA", "1", "0", "11000", "half", roundingToIntegral(Rounding.TiesAway)),
  unary("FRINTX", "1", "0", "11001", "half", roundingToIntegral(undefined, true)),
  unary("FRINTI", "1", "1", "11001", "half", roundingToIntegral(undefined)),
  unary("FRINT32Z", "0", "0", "11110", "none", roundingToBounded(32, Rounding.Zero)),
  unary("FRINT64Z", "0", "0", "11111", "none", roundingToBounded(64, Rounding.Zero)),
  unary("FRINT32X", "1", "0", "11110", "none", roundingToBounded(32)),
  unary("FRINT64X", "1", "0", "11111", "none", roundingToBounded(64)),

  toInteger("N", "0", "11010", Rounding.TiesEven),
  toInteger("M", "0", "11011", Rounding.Down),
  toInteger("A", "0", "11100", Rounding.TiesAway),
  toInteger("P", "1", "11010", Rounding.Up),
  toInteger("Z", "1", "11011", Rounding.Zero),
  unary("SCVTF", "0", "0", "11101", MERGING, fromInteger("scvtf")),
  unary("UCVTF", "1", "0", "11101", MERGING, fromInteger("ucvtf")),

  unary("FRECPE", "0", "1", "11101", MERGING, estimating("frecpe")),
  unary("FRSQRTE", "1", "1", "11101", MERGING, estimating("frsqrte")),
  unary("FRECPX", "0", "1", "11111", MERGING, applying("frecpx")).filter(({ name }) => name.endsWith("(scalar)")),

  resizing("FCVTL", "0", "10111", "HS", (ir, form, Rn, Rd) => {
    ir.setV(Rd, ir.fpTo("fcvt", wideType(form), [readNarrow(ir, form, Rn), ir.rounding()]));
  }),
  resizing("FCVTN", "0", "10110", "HS", (ir, form, Rn, Rd) => writeNarrow(ir, form, Rd, narrowed(ir, form, Rn))),
  resizing("FCVTXN", "1", "10110", "S/S", (ir, form, Rn, Rd) => {
    const result = narrowed(ir, form, Rn, Rounding.Odd);
    if (form.scalar) ir.setResult(Rd, result, Rd);
    else writeNarrow(ir, form, Rd, result);
  }),
  instruction("BFCVTN", "0 part 001110 10 10000 10110 10 Rn:5 Rd:5", (ir, fields) => {
    ir.require("bf16");
    writeNarrow(ir, fields, fields.Rd, ir.fpTo("bfcvt", int(16, 4), [ir.v(fields.Rn, float(32, 4))]));
  }),
].flat();
