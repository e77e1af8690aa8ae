/** What a tracer adds to a branch (see `runtime/tracing.ts`). */

import { kindOf, type Probe, ProbeKind } from "../../../runtime/tracing.js";
import type { Flow } from "../../a64/lifter.js";
import type { Builder } from "../../ir/builder.js";
import { X } from "../../ir/slots.js";
import { I32, I64, VOID } from "../../ir/types.js";

/**
 * To be called where the branch at `pc` has been taken and has retired, so that no exit can go back past it.
 *
 * @param known where an indirect branch has gone, if a guard has made sure of that
 */
export function instrument(ir: Builder, probe: Probe, flow: Flow, pc: number, known?: number): void {
  if (kindOf(probe) === ProbeKind.Count) {
    ir.node("count", VOID, [], probe);
  } else if (flow.kind === "direct" || flow.kind === "indirect") {
    const constant = flow.kind === "direct" ? pc + flow.offset : known;
    const target =
      flow.kind === "indirect" && constant === undefined ? flow.target : ir.constant(I64, constant as number);
    ir.node("transfer", VOID, [target, ir.get(X[31]), ir.node("budget", I32, [])], probe);
  }
}
