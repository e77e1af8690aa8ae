/** SVE saturates without setting FPSR.QC. So these limit an operand to what fits, and then use plain arithmetic. */

import { ones } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import type { Lifter } from "../lifter.js";
import type { Compute } from "../simd/operations.js";

type Direction = "add" | "sub";

function bounds(ir: Lifter, { type }: Node, signed: boolean): [lowest: Node, highest: Node] {
  const highest = ones(signed ? type.bits - 1 : type.bits);
  return [ir.constant(type, ~highest), ir.constant(type, highest)];
}

/** Moves a signed or unsigned value by an unsigned amount. Its distance from either bound fits an unsigned lane. */
export function saturatingByUnsigned(direction: Direction, signed: boolean): Compute {
  return (ir, n, amount) => {
    const [lowest, highest] = bounds(ir, n, signed);
    const room = direction === "add" ? ir.sub(highest, n) : ir.sub(n, lowest);
    return ir[direction](n, ir.op("umin", amount, room));
  };
}

/** Moves a signed value by a signed amount, having clamped the value to where that cannot overflow. */
export function saturatingBySigned(direction: Direction): Compute {
  return (ir, n, amount) => {
    const [lowest, highest] = bounds(ir, n, true);
    const parts = [ir.op("smin", amount, 0), ir.op("smax", amount, 0)];
    const [downwards, upwards] = direction === "add" ? parts : parts.reverse();
    const back = direction === "add" ? "sub" : "add";
    const clamped = ir.op("smin", ir.op("smax", n, ir[back](lowest, downwards)), ir[back](highest, upwards));
    return ir[direction](clamped, amount);
  };
}
