import { type Block, type Graph, Node } from "../ir/graph.js";
import { VOID } from "../ir/types.js";

const isInstruction = ({ op }: Node): boolean => op === "instruction";

/**
 * Checks the budget on entry and at the top of each loop, for the longest way to the next check. Code that passes
 * cannot overrun; when it fails, the interpreter runs the last few instructions.
 */
export function checkBudget({ blocks }: Graph): void {
  const longest = new Map<Block, number>();
  for (const block of blocks.toReversed()) {
    const onward = block.successors.map((next) => (next.isLoopHeader ? 0 : (longest.get(next) as number)));
    const length = block.nodes.filter(isInstruction).length + Math.max(0, ...onward);
    longest.set(block, length);
    if (length > 0 && (block.index === 0 || block.isLoopHeader)) {
      block.nodes.splice(block.nodes.findIndex(isInstruction) + 1, 0, new Node("requireBudget", VOID, [], length));
    }
  }
}
