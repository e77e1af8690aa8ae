/** What FPCR means to one floating-point operation. */

import { AH, AHP, DN, FZ16, relaxedControls, TRAP_ENABLES } from "../../../runtime/float/environment.js";
import type { Node } from "../../ir/graph.js";
import { OPERATIONS, type Op } from "../../ir/ops/index.js";
import { word } from "../../ir/ops/operation.js";

/** The operations that under FPCR.AH flush denormals, round to nearest and raise nothing. */
const RELAXED: ReadonlySet<Op> = new Set(["frecpe", "frsqrte", "frecpx", "frecps", "frsqrts", "bfcvt", "bfma"]);

function isRelaxed(op: Op, fpcr: number): boolean {
  return (fpcr & AH) !== 0 && RELAXED.has(op);
}

export const isForZa = (op: Op): boolean => op === "faddZa" || op === "fmulZa" || op === "fmaZa";

/** Whether an operation raises nothing. */
export function isSilent(op: Op, fpcr: number): boolean {
  return isRelaxed(op, fpcr) || isForZa(op);
}

/** The controls that an operation obeys. FPCR.FZ16 does not apply to conversions, and FPCR.AHP applies to nothing else. */
export function controlsFor(op: Op, fpcr: number): number {
  if (isForZa(op)) return (fpcr | DN) & ~(TRAP_ENABLES | AHP);
  return (isRelaxed(op, fpcr) ? relaxedControls(fpcr) : fpcr) & ~(op === "fcvt" ? FZ16 : AHP);
}

/** Whether its second operand is a rounding mode, which takes the place of FPCR's. */
export function takesRounding(op: Op): boolean {
  const { operands } = OPERATIONS[op];
  return typeof operands !== "function" && operands.length === 3 && operands[1] === word;
}

export function roundingOperand({ op, args }: Node): Node | undefined {
  return takesRounding(op) ? args[1] : undefined;
}

/** Whether FPCR and any rounding operand are constants, as they are unless a pass is off. */
export function hasFixedControls(node: Node): boolean {
  return node.args[node.args.length - 1].isConstant && roundingOperand(node)?.isConstant !== false;
}

export function fpcrOf({ args }: Node): number {
  return Number(args[args.length - 1].value);
}
