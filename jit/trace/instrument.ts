/** The IR that tells a tracer of a branch. It is made of plain accesses to host memory, so every back end has it. */

import type { Flow } from "../a64/lifter.js";
import type { Builder } from "../ir/builder.js";
import type { Node } from "../ir/graph.js";
import { X } from "../ir/slots.js";
import { I32, I64, VOID } from "../ir/types.js";
import { EVENT_CURSOR, Event, type Tracer } from "./tracer.js";

/** Adds to the word at a host offset, and returns what it was. */
function advance(ir: Builder, offset: number, by: number): Node {
  const host = ir.constant(I32, offset);
  const before = ir.node("loadHost", I32, [host]);
  ir.node("storeHost", VOID, [host, ir.add(before, by)]);
  return before;
}

/** To be emitted where the branch has been taken and has retired, so that no exit can go back past it. */
export function traceBranch(ir: Builder, tracer: Tracer, pc: number, word: number, flow: Flow): void {
  const index = tracer.indexOf(pc, word, flow);
  const branch = tracer.branches[index];
  const counter = tracer.counterOf(branch);
  if (counter !== undefined) {
    advance(ir, counter, 1);
    return;
  }
  const event = advance(ir, EVENT_CURSOR, Event.SIZE);
  const record = (field: number, value: Node): Node => ir.node("storeHost", VOID, [event, value], field);
  record(Event.BRANCH, ir.constant(I32, index));
  record(Event.BUDGET, ir.node("budget", I32, []));
  record(Event.TARGET, flow.kind === "indirect" ? flow.target : ir.constant(I64, branch.target));
  record(Event.SP, ir.get(X[31]));
}
