import type { Block, Graph, Node } from "../ir/graph.js";
import { Effect } from "../ir/ops/operation.js";

/** Removes the nodes and block parameters that nothing observable depends on. */
export function removeDeadCode(graph: Graph): void {
  const live = new Set<Node>();
  const owners = new Map<Node, Block>();
  for (const block of graph.blocks) {
    for (const param of block.params) owners.set(param, block);
    for (const node of block.nodes) if (node.has(Effect.Observable)) live.add(node);
  }
  // A set visits what is added while it is being walked.
  for (const node of live) {
    const owner = node.op === "param" ? owners.get(node) : undefined;
    if (owner !== undefined) {
      for (const { terminator } of owner.predecessors) live.add(terminator.args[owner.params.indexOf(node)]);
    } else if (node.op !== "jump") {
      for (const arg of node.args) live.add(arg);
    }
  }
  for (const block of graph.blocks) {
    block.nodes = block.nodes.filter((node) => live.has(node));
    const { params } = block;
    if (params.every((param) => live.has(param))) continue;
    for (const { terminator } of block.predecessors)
      terminator.args = terminator.args.filter((_, at) => live.has(params[at]));
    block.params = params.filter((param) => live.has(param));
  }
}
