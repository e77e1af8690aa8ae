/** The calls that compiled code makes to the embedder: for hooks, for instructions that it serves, and for accesses. */

import { CallOut, SIZE_SHIFT } from "../../../runtime/call-outs.js";
import type { Builder } from "../../ir/builder.js";
import { isCheck, isStore, type Node } from "../../ir/graph.js";
import { Effect } from "../../ir/ops/operation.js";
import { I32, VOID } from "../../ir/types.js";
import { resolveOperands } from "../../passes/rewrite.js";

export function callOut(ir: Builder, request: CallOut.Hooks | CallOut.Serve, operand: number): void {
  ir.node("callOut", VOID, [ir.constant(I32, operand)], request);
}

const isPlainAccess = ({ op, imm }: Node): boolean => (op === "load" || op === "store") && imm === 0;

/** Whether an instruction can call out for its accesses. Once it has, it cannot be started again, so nothing else may exit. */
export function canReach(nodes: readonly Node[]): boolean {
  const mayStay = (node: Node): boolean => isPlainAccess(node) || isCheck(node) || !node.has(Effect.MayExit);
  // A callback may make the memory grow, which moves ZA.
  return nodes.some(isPlainAccess) && nodes.every((node) => mayStay(node) && node.op !== "setZa");
}

/**
 * Emits the instruction at `pc` so that its accesses may reach devices and hooks. It goes as the evaluator does: it
 * reads its registers, checks alignment, tries all its accesses if it has several, and only then makes them.
 */
export function emitReaching(ir: Builder, nodes: readonly Node[], pc: number): void {
  const late = new Set<Node>();
  for (const node of nodes) {
    if (isPlainAccess(node) || node.op === "set" || node.args.some((arg) => late.has(arg))) late.add(node);
    else ir.emit(node);
  }
  const accesses = nodes.filter(isPlainAccess);
  for (const access of accesses.length > 1 ? accesses : [])
    ir.node("tryAccess", VOID, [access.args[0]], requestFor(access, CallOut.TryRead, CallOut.TryWrite));
  for (const node of late) {
    resolveOperands(node);
    if (isPlainAccess(node)) emitAccess(ir, node);
    else ir.emit(node);
  }
  ir.node("boundary", VOID, [], pc + 4);
  ir.node("resume", VOID, []);
}

function requestFor(access: Node, read: CallOut, write: CallOut): number {
  return isStore(access) ? write | (access.args[1].type.bytes << SIZE_SHIFT) : read | (access.type.bytes << SIZE_SHIFT);
}

function emitAccess(ir: Builder, access: Node): void {
  const { type, args } = access;
  const request = requestFor(access, CallOut.Read, CallOut.Write);
  if (isStore(access)) ir.node("storeHost", VOID, [ir.node("writeOrCall", I32, args, request), args[1]]);
  else access.replacement = ir.node("loadHost", type, [ir.node("readOrCall", I32, args, request)]);
}
