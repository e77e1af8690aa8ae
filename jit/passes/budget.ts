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
    longest.set(block, block.nodes.filter(isInstruction).length + Math.max(0, ...onward));
  }
  // An exit needs an instruction to go back to, so a block that has none leaves the check to its successors.
  const checked = new Set(blocks.filter((block) => block.index === 0 || block.isLoopHeader));
  for (const block of checked) {
    const first = block.nodes.findIndex(isInstruction);
    if (first >= 0) block.nodes.splice(first + 1, 0, new Node("requireBudget", VOID, [], longest.get(block)));
    else for (const next of block.successors) checked.add(next);
  }
}
