/** The steps from which programs build sines, cosines and exponentials. */

import { formatOf } from "../../../runtime/float/format.js";
import { EXPONENTIAL_STARTS, trigonometricCoefficient } from "../../../runtime/float/series.js";
import { TABLE_NAMES } from "../../../runtime/tables.js";
import type { Node } from "../../ir/graph.js";
import { asInt, int } from "../../ir/types.js";
import type { Encoding } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { powerOfTwo, sized, unpredicated } from "./forms.js";

function bitsOf(ir: Lifter, value: Node): Node {
  return ir.cast(asInt(value.type), value);
}

/** A test of the bits, which raises nothing. */
export function isNaNLane(ir: Lifter, value: Node): Node {
  const { signBit, infinityBits } = formatOf(value.type.bits);
  const magnitude = ir.and(bitsOf(ir, value), ~signBit);
  return ir.compare("slt", ir.constant(magnitude.type, infinityBits), magnitude);
}

/** Arm's FPTrigSMul: the square of `n`, with bit 0 of the quadrant as its sign. */
function startingValue(ir: Lifter, n: Node, quadrant: Node): Node {
  const square = bitsOf(ir, ir.fp("fmul", n, n));
  return ir.select(isNaNLane(ir, square), square, ir.or(square, ir.shl(bitsOf(ir, quadrant), n.type.bits - 1)));
}

/** Arm's FPTrigSSel: `n` or one, by bit 0 of the quadrant, negated by its bit 1. */
function finalFactor(ir: Lifter, n: Node, quadrant: Node): Node {
  const factor = ir.select(ir.test(bitsOf(ir, quadrant), 1), powerOfTwo(ir, n.type, 0), n);
  return ir.select(ir.test(bitsOf(ir, quadrant), 2), ir.fp("fneg", factor), factor);
}

/** Arm's FPExpA: the low bits of a lane pick a fraction from a table, and those above them are the exponent field. */
function exponential(ir: Lifter, n: Node): Node {
  const { bits } = n.type;
  const { fractionBits, specialExponent } = formatOf(bits);
  const indexBits = bits === 16 ? 5 : 6;
  const index = ir.and(n, 2 ** indexBits - 1);
  // The table holds words. The upper word of a double's fraction is 64 entries after the lower.
  const words = bits === 64 ? ir.cast(int(32, 4), ir.or(index, ir.shl(ir.add(index, 64), 32))) : index;
  const entries = ir.add(words, EXPONENTIAL_STARTS[bits]);
  const fraction = ir.node("table", entries.type, [entries], TABLE_NAMES.indexOf("exponential"));
  return ir.or(ir.shl(ir.and(ir.lshr(n, indexBits), specialExponent), fractionBits), ir.cast(n.type, fraction));
}

export const floatFunctions = (): Encoding[] => [
  unpredicated("FTSMUL", "01100101 size:2 0", "000011", "float", startingValue),
  unpredicated("FTSSEL", "00000100 size:2 1", "101100", "float", finalFactor),
  sized("FTMAD", "01100101 size:2 010 imm3:3 100000 Zm:5 Zd:5", "float", (ir, type, { imm3, Zm, Zd }) => {
    const [sine, cosine] = (["sine", "cosine"] as const).map((series) =>
      ir.constant(type, trigonometricCoefficient(type.bits, series, imm3)),
    );
    ir.setZ(Zd, (granule) => {
      const m = ir.z(Zm, granule, type);
      const coefficient = ir.select(ir.isNegative(bitsOf(ir, m)), cosine, sine);
      return ir.fp("fma", coefficient, ir.z(Zd, granule, type), ir.fp("fabs", m));
    });
  }),
  sized("FEXPA", "00000100 size:2 100000 101110 Zn:5 Zd:5", "HSD", (ir, type, { Zn, Zd }) => {
    ir.setZ(Zd, (granule) => exponential(ir, ir.z(Zn, granule, type)));
  }),
];
