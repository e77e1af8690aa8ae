/** SVE saturates without setting FPSR.QC, so it takes the quiet twins of Advanced SIMD's operations. */

import { quiet, type SaturatingOp } from "../../ir/ops/saturating.js";
import { type Compute, lanewise } from "../simd/operations.js";

export function saturating(op: SaturatingOp, imm: number = 0): Compute {
  return lanewise(quiet(op), imm);
}

/** Moves a signed or unsigned value by an unsigned amount. Inverting a signed value turns its range upside down. */
export function saturatingByUnsigned(direction: "add" | "sub", signed: boolean): Compute {
  if (!signed) return saturating(`uq${direction}`);
  if (direction === "add") return saturating("suqadd");
  return (ir, n, amount) => ir.not(ir.op(quiet("suqadd"), ir.not(n), amount));
}
