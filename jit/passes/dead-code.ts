import { type Block, type Graph, type Node, Notes } from "../ir/graph.js";
import { Effect } from "../ir/ops/operation.js";

/** Removes the nodes and block parameters that nothing observable depends on. */
export function removeDeadCode({ blocks }: Graph): void {
  // A parameter's note is its block, until it is found to be live.
  const notes = new Notes<Block | true>();
  const isLive = (node: Node): boolean => notes.get(node) === true;
  const pending: Node[] = [];
  for (const block of blocks) {
    const { params, nodes } = block;
    for (let at = 0; at < params.length; at++) notes.set(params[at], block);
    for (let at = 0; at < nodes.length; at++) if (nodes[at].has(Effect.Observable)) pending.push(nodes[at]);
  }
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    const owner = notes.get(node);
    if (owner === true) continue;
    notes.set(node, true);
    if (owner !== undefined) {
      for (const { terminator } of owner.predecessors) pending.push(terminator.args[owner.params.indexOf(node)]);
    } else if (node.op !== "jump") {
      for (let at = 0; at < node.args.length; at++) if (!isLive(node.args[at])) pending.push(node.args[at]);
    }
  }
  for (const block of blocks) {
    const { params, nodes } = block;
    let kept = 0;
    for (let at = 0; at < nodes.length; at++) if (isLive(nodes[at])) nodes[kept++] = nodes[at];
    if (kept < nodes.length) nodes.length = kept;
    if (params.every(isLive)) continue;
    for (const { terminator } of block.predecessors)
      terminator.args = terminator.args.filter((_, at) => isLive(params[at]));
    block.params = params.filter(isLive);
  }
}
