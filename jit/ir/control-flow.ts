/** Order, dominators and loops. */

import type { Block, Graph, Loop } from "./graph.js";

/** The nodes that `entry` reaches, in reverse postorder. A node's first successor comes straight after it if it can. */
export function reversePostorder<T>(entry: T, successors: (node: T) => readonly T[]): T[] {
  const order: T[] = [];
  const seen = new Set<T>();
  const visit = (node: T): void => {
    if (seen.has(node)) return;
    seen.add(node);
    const next = successors(node);
    for (let index = next.length - 1; index >= 0; index--) visit(next[index]);
    order.push(node);
  };
  visit(entry);
  return order.reverse();
}

export function dominates(a: Block, b: Block): boolean {
  let block: Block | undefined = b;
  while (block !== undefined && block.index > a.index) block = block.dominator;
  return block === a;
}

function number(graph: Graph, blocks: Block[]): void {
  graph.blocks = blocks;
  blocks.forEach((block, index) => {
    block.index = index;
  });
}

/** Drops unreachable blocks, and finds the predecessors and the immediate dominator of the others. */
export function findDominators(graph: Graph): void {
  number(
    graph,
    reversePostorder(graph.blocks[0], (block) => block.successors),
  );
  for (const block of graph.blocks) {
    block.predecessors = [];
    block.dominator = undefined;
  }
  for (const block of graph.blocks) for (const successor of block.successors) successor.predecessors.push(block);
  // Cooper, Harvey and Kennedy's iteration.
  for (let changed = true; changed; ) {
    changed = false;
    for (const block of graph.blocks.slice(1)) {
      const reached = block.predecessors.filter(({ index, dominator }) => index === 0 || dominator !== undefined);
      const dominator = reached.reduce(commonDominator);
      changed ||= dominator !== block.dominator;
      block.dominator = dominator;
    }
  }
}

function commonDominator(first: Block, second: Block): Block {
  let [a, b] = [first, second];
  while (a !== b) {
    if (a.index > b.index) a = a.dominator as Block;
    else b = b.dominator as Block;
  }
  return a;
}

/** The predecessors that close a loop around `block`. */
export function latches(block: Block): Block[] {
  return block.predecessors.filter((predecessor) => predecessor.index >= block.index);
}

/** Fills in all that a block knows of its graph, and puts the blocks in their final order. The graph must be reducible. */
export function analyse(graph: Graph): void {
  findDominators(graph);
  for (const block of graph.blocks) block.loop = undefined;
  if (graph.blocks.every((block) => latches(block).length === 0)) return;
  // An outer header comes before its inner ones, so each block ends up with its innermost loop.
  for (const header of graph.blocks) {
    const pending = latches(header);
    if (pending.length === 0) continue;
    const loop: Loop = { header, blocks: new Set([header]), parent: header.loop, innermost: true };
    if (loop.parent !== undefined) loop.parent.innermost = false;
    for (const block of pending) {
      if (loop.blocks.has(block)) continue;
      loop.blocks.add(block);
      pending.push(...block.predecessors);
    }
    for (const block of loop.blocks) block.loop = loop;
  }
  const layOut = (loop: Loop | undefined): Block[] =>
    graph.blocks.flatMap((block) => {
      if (block.loop === loop) return [block];
      return block.isLoopHeader && block.loop?.parent === loop ? layOut(block.loop) : [];
    });
  number(graph, layOut(undefined));
}
