/** Floating-point instructions on one vector: rounding, estimates and conversions. */

import { AHP, Rounding } from "../../../runtime/float/environment.js";
import type { Node } from "../../ir/graph.js";
import type { FloatOp } from "../../ir/ops/index.js";
import { asInt, float, fullOf, int, type Type, withLanes } from "../../ir/types.js";
import type { Bits, Encoding } from "../encoding.js";
import { roundingToIntegral, type Unary } from "../fp/operands.js";
import type { Lifter } from "../lifter.js";
import { estimating } from "../simd/float-unary.js";
import { lanesOf, merging, sized, sve } from "./forms.js";

function unary(name: string, opcode: Bits, compute: Unary): Encoding {
  return sized(name, `01100101 size:2 00 ${opcode} 101 Pg:3 Zn:5 Zd:5`, "float", (ir, type, fields) => {
    merging(ir, type, fields, (granule, quieten) => compute(ir, quieten(ir.z(fields.Zn, granule, type))));
  });
}

function estimate(name: string, opc: Bits, op: FloatOp): Encoding {
  return sized(name, `01100101 size:2 00111 ${opc} 001100 Zn:5 Zd:5`, "float", (ir, type, { Zn, Zd }) => {
    ir.setZ(Zd, (granule) => estimating(op)(ir, ir.z(Zn, granule, type)));
  });
}

export type Convert = (ir: Lifter, type: Type, source: Node) => Node;

/** The smaller of the two types sits in the low bits of lanes as wide as the larger. Only a signed result fills them. */
export function conversion(
  name: string,
  opcode: Bits,
  from: Type,
  to: Type,
  convert: Convert,
  signed = false,
): Encoding {
  return sve(`${name} (${from.bits} to ${to.bits} bits)`, `01100101 ${opcode} 101 Pg:3 Zn:5 Zd:5`, (ir, fields) => {
    const container = lanesOf(Math.log2(Math.max(from.bytes, to.bytes)));
    const [source, result] = [from, to].map((type) => withLanes(type, container.lanes));
    merging(ir, to.bits === container.bits ? result : container, fields, (granule, quieten) => {
      const operand = ir.cast(source, ir.resize(asInt(source), ir.z(fields.Zn, granule, container)));
      return ir.resize(container, ir.cast(asInt(result), convert(ir, result, quieten(operand))), signed);
    });
  });
}

/** A change of precision. SVE has no alternative half precision. */
export function resizing(rounding?: Rounding): Convert {
  return (ir, type, source) => ir.node("fcvt", type, [source, ir.rounding(rounding), ir.and(ir.fpcr(), ~AHP)]);
}

function precision(opc: Bits, opc2: Bits, from: number, to: number): Encoding {
  return conversion("FCVT", `${opc}0010${opc2}`, float(from), float(to), resizing());
}

/** Narrows each float into the upper half of its lane of Zd, and keeps the lower. */
export function narrowingToTop(name: string, opcode: Bits, to: Type, convert: Convert): Encoding {
  return sve(name, `01100100 ${opcode} 101 Pg:3 Zn:5 Zd:5`, (ir, fields) => {
    const size = Math.log2(2 * to.bytes);
    const { lanes } = lanesOf(size);
    merging(ir, lanesOf(size), fields, (granule, quieten) => {
      const tops = convert(ir, withLanes(to, lanes), quieten(ir.z(fields.Zn, granule, lanesOf(size, "float"))));
      const sources = [ir.z(fields.Zd, granule, fullOf(to)), tops];
      return ir.gather(sources, 2 * lanes, (lane) => (lane & 1 ? 2 * lanes + (lane >> 1) : lane));
    });
  });
}

function bySign(make: (U: Bits, signed: boolean) => Encoding): Encoding[] {
  return [make("0", true), make("1", false)];
}

function fromInteger(opc: Bits, opc2: Bits, from: number, to: number): Encoding[] {
  return bySign((U, signed) =>
    conversion(signed ? "SCVTF" : "UCVTF", `${opc}010${opc2}${U}`, int(from), float(to), (ir, type, source) =>
      ir.fpTo(signed ? "scvtf" : "ucvtf", type, [source]),
    ),
  );
}

function toInteger(opc: Bits, opc2: Bits, from: number, to: number): Encoding[] {
  return bySign((U, signed) => {
    const convert: Convert = (ir, type, source) =>
      ir.fpTo(signed ? "fcvts" : "fcvtu", type, [source, ir.rounding(Rounding.Zero)]);
    return conversion(signed ? "FCVTZS" : "FCVTZU", `${opc}011${opc2}${U}`, float(from), int(to), convert, signed);
  });
}

const toBfloat: Convert = (ir, type, source) => {
  ir.require("bf16");
  return ir.fpTo("bfcvt", type, [source]);
};

export const floatUnary = (): Encoding[] =>
  [
    unary("FRINTN", "0000", roundingToIntegral(Rounding.TiesEven)),
    unary("FRINTP", "0001", roundingToIntegral(Rounding.Up)),
    unary("FRINTM", "0010", roundingToIntegral(Rounding.Down)),
    unary("FRINTZ", "0011", roundingToIntegral(Rounding.Zero)),
    unary("FRINTA", "0100", roundingToIntegral(Rounding.TiesAway)),
    unary("FRINTX", "0110", roundingToIntegral(undefined, true)),
    unary("FRINTI", "0111", roundingToIntegral(undefined)),
    unary("FRECPX", "1100", (ir, n) => ir.fp("frecpx", n)),
    unary("FSQRT", "1101", (ir, n) => ir.fp("fsqrt", n)),
    estimate("FRECPE", "0", "frecpe"),
    estimate("FRSQRTE", "1", "frsqrte"),

    precision("10", "00", 32, 16),
    precision("10", "01", 16, 32),
    precision("11", "00", 64, 16),
    precision("11", "01", 16, 64),
    precision("11", "10", 64, 32),
    precision("11", "11", 32, 64),

    fromInteger("01", "01", 16, 16),
    fromInteger("01", "10", 32, 16),
    fromInteger("01", "11", 64, 16),
    fromInteger("10", "10", 32, 32),
    fromInteger("11", "00", 32, 64),
    fromInteger("11", "10", 64, 32),
    fromInteger("11", "11", 64, 64),

    toInteger("01", "01", 16, 16),
    toInteger("01", "10", 16, 32),
    toInteger("01", "11", 16, 64),
    toInteger("10", "10", 32, 32),
    toInteger("11", "00", 64, 32),
    toInteger("11", "10", 32, 64),
    toInteger("11", "11", 64, 64),

    conversion("BFCVT", "10001010", float(32), int(16), toBfloat),
    narrowingToTop("BFCVTNT", "10001010", int(16), toBfloat),
  ].flat();
