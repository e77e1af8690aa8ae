/**
 * Finds the registers that a loop need not write back between iterations, although it can exit while they are stale.
 *
 * A floating-point operation exits only to have the interpreter do the same thing more slowly. So where the budget and
 * the memory of an iteration have been checked already, the guest is sure to get from its top to the next exit of any
 * other kind, and nobody can see a register that it overwrites on the way without having read it.
 */

import { TRAP_ENABLES } from "../../runtime/float/environment.js";
import type { Node } from "../ir/graph.js";
import { Effect } from "../ir/ops/operation.js";
import type { Slot } from "../ir/slots.js";
import { VOID } from "../ir/types.js";

const SURE_ACTIONS = /^(instruction|set|storeHost|tally|count|transfer)$/;

function isSureToPass(node: Node): boolean {
  const { op, args } = node;
  if (node.type === VOID) return SURE_ACTIONS.test(op);
  if (!node.has(Effect.MayExit | Effect.CallsOut)) return true;
  const fpcr = args[args.length - 1];
  return node.operation.control === true && fpcr.isConstant && (Number(fpcr.value) & TRAP_ENABLES) === 0;
}

/**
 * @param nodes how an iteration starts
 * @param arriving the values of the registers that the loop carries
 */
export function findTemporaries(nodes: readonly Node[], arriving: ReadonlyMap<Slot, Node>): Set<Slot> {
  const overwritten = new Set<Slot>();
  const read = new Set<Slot | Node | undefined>();
  for (const node of nodes) {
    if (!isSureToPass(node)) break;
    for (const arg of node.args) if (arg.op === "param") read.add(arg);
    const [slot] = node.slots;
    if (node.op === "get") read.add(slot);
    else if (node.op === "set" && !read.has(slot) && !read.has(arriving.get(slot))) overwritten.add(slot);
  }
  return overwritten;
}
