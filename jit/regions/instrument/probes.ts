/** What a tracer adds to a branch. It is made of plain accesses to host memory, so every target has it. */

import { Offset } from "../../../runtime/registers.js";
import type { Flow } from "../../a64/lifter.js";
import type { Builder } from "../../ir/builder.js";
import type { Node } from "../../ir/graph.js";
import { X } from "../../ir/slots.js";
import { I32, VOID } from "../../ir/types.js";

/** What is done each time that a branch is taken. It is plain data, so another thread can compile it in. */
export interface Probe {
  /** A "counter" adds one to the word at host offset `value`. An "event" appends an `Event` whose `BRANCH` is `value`. */
  readonly kind: "counter" | "event";
  readonly value: number;
}

/** The fields of an event, which goes at the host offset that `Offset.EVENT_CURSOR` holds. */
export enum Event {
  BRANCH = 0,
  BUDGET = 4,
  /** Only an indirect branch writes this. */
  TARGET = 8,
  SP = 16,
  SIZE = 24,
}

/** Adds to the word at a host offset, and returns what it was. */
function advance(ir: Builder, offset: number, by: Node): Node {
  const host = ir.constant(I32, offset);
  const before = ir.node("loadHost", I32, [host]);
  ir.node("storeHost", VOID, [host, ir.add(before, by)]);
  return before;
}

/**
 * To be called where the branch has retired, so that no exit can go back past it.
 *
 * @param taken whether the branch was taken, where that is not known already
 */
export function instrument(ir: Builder, { kind, value }: Probe, flow: Flow, taken?: Node): void {
  const step = kind === "counter" ? 1 : Event.SIZE;
  const by = taken === undefined ? ir.constant(I32, step) : ir.mul(ir.resize(I32, taken), step);
  const before = advance(ir, kind === "counter" ? value : Offset.EVENT_CURSOR, by);
  if (kind === "counter") return;
  const record = (field: number, content: Node): Node => ir.node("storeHost", VOID, [before, content], field);
  record(Event.BRANCH, ir.constant(I32, value));
  record(Event.BUDGET, ir.node("budget", I32, []));
  if (flow.kind === "indirect") record(Event.TARGET, flow.target);
  record(Event.SP, ir.get(X[31]));
}

/** The same for an instruction that is interpreted by itself, and whose branch is decided after its IR. */
export function instrumentAlone(ir: Builder, probe: Probe, flow: Flow): void {
  instrument(ir, probe, flow, flow.kind === "conditional" ? flow.condition : undefined);
}
