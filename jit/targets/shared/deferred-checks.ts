/** An infinity or a NaN comes out of most arithmetic as one, so only the last result of a chain need be checked for them. */

import type { Block, Node } from "../../ir/graph.js";
import type { Op } from "../../ir/ops/index.js";
import { Effect } from "../../ir/ops/operation.js";
import type { Options } from "../target.js";

/** How many of an operation's first operands pass on to its result that they are not finite. */
export const PASSED_ON: Partial<Record<Op, number>> = { fadd: 2, fsub: 2, fmul: 2, fma: 3, fdiv: 1, fsqrt: 1 };

const NONE: ReadonlySet<Node> = new Set();

const isFloat = ({ type }: Node): boolean => type.kind === "float";

/** The node whose lanes a value is, but for their signs. */
export function producerOf(value: Node): Node {
  let node = value;
  while (
    node.op === "fneg" ||
    node.op === "fabs" ||
    (node.op === "cast" && node.args[0].type.bytes >= value.type.bytes)
  ) {
    if (node.op !== "cast" && node.type !== value.type) return value;
    [node] = node.args;
  }
  return node.type === value.type ? node : value;
}

/**
 * The results that a later operation of the block takes in. Until then such a value may be wrong, so there must be
 * nothing between the two that lasts: no checkpoint, no store, and nothing that sets a flag of FPSR by itself.
 */
export function findCheckedLater({ nodes }: Block, { inexactIsSet, inlinedSlowPaths }: Options): ReadonlySet<Node> {
  if (!inexactIsSet || inlinedSlowPaths.float || !nodes.some(isFloat)) return NONE;
  const found = new Set<Node>();
  const consumed = new Set<Node>();
  for (let index = nodes.length - 1; index >= 0; index--) {
    const node = nodes[index];
    // Halves are computed in a wider format, where too large a result is still finite, and they set flags in line.
    const passed = node.type.bits > 16 ? PASSED_ON[node.op] : undefined;
    if (passed !== undefined) {
      if (consumed.has(node)) found.add(node);
      for (const arg of node.args.slice(0, passed)) consumed.add(producerOf(arg));
    } else if (consumed.size > 0 && lasts(node)) {
      consumed.clear();
    }
  }
  return found;
}

function lasts(node: Node): boolean {
  return (
    node.op === "checkpoint" ||
    node.has(Effect.Commits) ||
    (node.operation.lane !== undefined && node.has(Effect.Observable))
  );
}
