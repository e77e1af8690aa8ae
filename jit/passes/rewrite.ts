/** The walk that most passes share: rebuild each block, node by node. */

import { Builder } from "../ir/builder.js";
import type { Block, Graph, Node } from "../ir/graph.js";

/** Returns what stands for `node`, building it with `ir`, or undefined to keep the node. `REMOVED` drops an action. */
export type Rule = (ir: Builder, node: Node) => Node | typeof REMOVED | undefined;

export const REMOVED: unique symbol = Symbol("REMOVED");

/** What stands for a node now, which may be itself. */
export function replacementOf(node: Node): Node {
  let current = node;
  while (current.replacement !== undefined) current = current.replacement;
  return current;
}

/** Points a node's operands at whatever has replaced them. */
export function resolveOperands({ args }: Node): void {
  for (let index = 0; index < args.length; index++) {
    if (args[index].replacement !== undefined) args[index] = replacementOf(args[index]);
  }
}

/** Empties a block and hands each of its nodes to `visit`, which emits those that are to stay. */
export function rebuild(block: Block, ir: Builder, visit: (node: Node, index: number) => void): void {
  const { nodes } = block;
  block.nodes = [];
  ir.nodes = block.nodes;
  for (let index = 0; index < nodes.length; index++) {
    resolveOperands(nodes[index]);
    visit(nodes[index], index);
  }
}

/** Applies a rule once to every node, but not to the nodes that the rule itself makes. A block is copied only from its first change. */
export function rewrite(graph: Graph, rule: Rule): void {
  const ir = new Builder(graph.constants);
  for (const block of graph.blocks) {
    const { nodes } = block;
    let isChanged = false;
    for (let index = 0; index < nodes.length; index++) {
      const node = nodes[index];
      resolveOperands(node);
      const result = rule(ir, node);
      if (!isChanged && (result !== undefined || ir.nodes.length > 0)) {
        isChanged = true;
        ir.nodes = nodes.slice(0, index).concat(ir.nodes);
      }
      if (result !== undefined && result !== REMOVED) node.replacement = result;
      else if (result === undefined && isChanged) ir.emit(node);
    }
    if (isChanged) [block.nodes, ir.nodes] = [ir.nodes, []];
  }
}

/** Several times faster than `new Map(map)`, which makes an array of each entry. */
export function copyOf<Key, Value>(map: ReadonlyMap<Key, Value> | undefined): Map<Key, Value> {
  const copy = new Map<Key, Value>();
  map?.forEach((value, key) => {
    copy.set(key, value);
  });
  return copy;
}
