import { type Graph, Node } from "../ir/graph.js";
import { VOID } from "../ir/types.js";

const isInstruction = ({ op }: Node): boolean => op === "instruction";

/**
 * Checks the budget on entry and at the top of each loop, for the longest way to the next check. Code that passes
 * cannot overrun; when it fails, the interpreter runs the last few instructions. Returns the most that any check asks for.
 */
export function checkBudget({ blocks }: Graph): number {
  const longest = blocks.map(() => 0);
  for (const block of blocks.toReversed()) {
    const { nodes, successors } = block;
    let count = 0;
    for (const next of successors) if (!next.isLoopHeader) count = Math.max(count, longest[next.index]);
    for (let at = 0; at < nodes.length; at++) if (isInstruction(nodes[at])) count++;
    longest[block.index] = count;
  }
  // An exit needs an instruction to go back to, so a block that has none leaves the check to its successors.
  const checked = new Set(blocks.filter((block) => block.index === 0 || block.isLoopHeader));
  for (const block of checked) {
    const first = block.nodes.findIndex(isInstruction);
    if (first >= 0) block.nodes.splice(first + 1, 0, new Node("requireBudget", VOID, [], longest[block.index]));
    else for (const next of block.successors) checked.add(next);
  }
  return Math.max(...[...checked].map((block) => longest[block.index]));
}
