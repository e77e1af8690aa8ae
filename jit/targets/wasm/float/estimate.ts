/** The estimates, on the bits of operands that are normal and have a normal result. */

import { type Format, formatOf } from "../../../../runtime/float/format.js";
import { TABLE_NAMES, type TableName } from "../../../../runtime/tables.js";
import type { Builder } from "../../../ir/builder.js";
import type { Node } from "../../../ir/graph.js";
import { asInt } from "../../../ir/types.js";
import type { Lowering, Lowerings } from "../context.js";
import { fast } from "./fast-path.js";

/** From the exponent field, and the leading one with eight bits of the fraction, to the same of the result. */
type Estimate = (ir: Builder, format: Format, exponent: Node, leading: Node) => readonly [exponent: Node, index: Node];

function estimator(table: TableName, takesNegatives: boolean, estimate: Estimate): Lowering {
  return fast((path) => {
    const { lanes, context, node } = path;
    const { ir } = context;
    const format = formatOf(lanes.bits);
    const x = path.filled(0);
    path.slowIf(lanes.isOutside(x, lanes.smallestNormal, 1 / lanes.smallestNormal));
    if (!takesNegatives) path.slowIf(lanes.shape`${x} ${lanes.constant(0)} .lt`);
    const bits = ir.cast(asInt(node.type), node.args[0]);
    const shift = format.fractionBits;
    const leading = ir.or(ir.and(ir.lshr(bits, shift - 8), 255), 256);
    const [exponent, index] = estimate(ir, format, ir.and(ir.lshr(bits, shift), format.specialExponent), leading);
    const fraction = ir.and(ir.node("table", bits.type, [index], TABLE_NAMES.indexOf(table)), 255);
    const result = ir.or(ir.or(ir.and(bits, format.signBit), ir.shl(exponent, shift)), ir.shl(fraction, shift - 8));
    return context.value(ir.cast(node.type, result));
  });
}

export const ESTIMATES: Lowerings = {
  frecpe: estimator("reciprocal", true, (ir, { bias }, exponent, leading) => [
    ir.sub(ir.constant(exponent.type, 2 * bias - 1), exponent),
    leading,
  ]),
  // An odd exponent field is an even power of two, whose significand is scaled into [0.25, 0.5).
  frsqrte: estimator("reciprocalSqrt", false, (ir, { bias }, exponent, leading) => [
    ir.lshr(ir.sub(ir.constant(exponent.type, 3 * bias - 1), exponent), 1),
    ir.select(ir.test(exponent, 1), ir.lshr(leading, 1), leading),
  ]),
};
