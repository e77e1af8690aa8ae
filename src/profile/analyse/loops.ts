/**
 * The loop forest. A loop is a strongly connected set of blocks, and its inner loops are those that are left once the
 * edges to its header are cut. For a reducible graph these are the natural loops, merged by header.
 */

import { sum } from "../counts.js";
import type { Block, Edge } from "./flow.js";

export interface Loop {
  readonly header: Block;
  readonly parent: Loop | undefined;
  /** In order of address, with those of inner loops. */
  readonly blocks: readonly Block[];
  readonly entries: number;
  /** Whether it was entered at more than one block. The header is then where it was entered most. */
  readonly isIrreducible: boolean;
}

export interface Forest {
  /** Each comes after its parent. */
  readonly loops: readonly Loop[];
  readonly innermost: ReadonlyMap<Block, Loop>;
}

/** Depth first from `root`, past nothing that has been seen. Appends to `order` in postorder. */
function search(root: Block, next: (block: Block) => Block[], seen: Set<Block>, order: Block[]): Block[] {
  if (seen.has(root)) return order;
  seen.add(root);
  for (const path = [{ block: root, pending: next(root) }]; path.length > 0; ) {
    const { block, pending } = path[path.length - 1];
    const successor = pending.pop();
    if (successor === undefined) {
      order.push(block);
      path.pop();
    } else if (!seen.has(successor)) {
      seen.add(successor);
      path.push({ block: successor, pending: next(successor) });
    }
  }
  return order;
}

/** The strongly connected components that have a cycle, by Kosaraju's two searches. */
function cycles(blocks: readonly Block[], cut: ReadonlySet<Edge>): Block[][] {
  const members = new Set(blocks);
  const holds = (edge: Edge): boolean => !cut.has(edge) && members.has(edge.from) && members.has(edge.to);
  const successors = ({ outgoing }: Block): Block[] => outgoing.filter(holds).map(({ to }) => to);
  const predecessors = ({ incoming }: Block): Block[] => incoming.filter(holds).map(({ from }) => from);
  const [order, visited, assigned]: [Block[], Set<Block>, Set<Block>] = [[], new Set(), new Set()];
  for (const block of blocks) search(block, successors, visited, order);
  return order
    .reverse()
    .map((block) => search(block, predecessors, assigned, []).sort((a, b) => a.start - b.start))
    .filter((found) => found.length > 1 || (found.length === 1 && successors(found[0]).includes(found[0])));
}

const isIndirect = ({ kind }: Edge): boolean => kind === "indirect";

/** The indirect edges to a handler, and to every other handler that shares a branch with one. */
function dispatches(first: Block): Edge[] {
  const handlers = new Set([first]);
  for (const { incoming } of handlers) {
    for (const { from } of incoming.filter(isIndirect)) for (const { to } of from.outgoing) handlers.add(to);
  }
  return [...handlers].flatMap(({ incoming }) => incoming.filter(isIndirect));
}

export function findLoops(graph: readonly Block[]): Forest {
  const loops: Loop[] = [];
  const innermost = new Map<Block, Loop>();
  const cut = new Set<Edge>();
  const pending: { within: readonly Block[]; parent?: Loop }[] = [{ within: graph }];
  for (const { within, parent } of pending) {
    for (const blocks of cycles(within, cut)) {
      const members = new Set(blocks);
      const isInside = (edge: Edge): boolean => members.has(edge.from) && !cut.has(edge);
      const entriesAt = blocks.map(
        ({ arrivals, incoming }) => arrivals + sum(incoming, (edge) => (isInside(edge) ? 0 : edge.count)),
      );
      const header = blocks[entriesAt.indexOf(entriesAt.reduce((a, b) => Math.max(a, b)))];
      const backEdges = header.incoming.filter(isInside);

      const abrupt = backEdges.filter(({ kind }) => kind === "abrupt");
      if (abrupt.length > 0) {
        for (const edge of abrupt) cut.add(edge);
        pending.push({ within: blocks, parent });
        continue;
      }

      // A run that ends where it began leaves no trace of having entered.
      const entries = Math.max(1, sum(entriesAt, Number));
      const loop = { header, parent, blocks, entries, isIrreducible: entriesAt.filter(Boolean).length > 1 };
      loops.push(loop);
      for (const block of blocks) innermost.set(block, loop);
      for (const edge of backEdges) cut.add(edge);
      // Threaded code is one loop, and not one for each order in which its handlers happened to run.
      if (backEdges.every(isIndirect)) for (const edge of dispatches(header)) cut.add(edge);
      pending.push({ within: blocks, parent: loop });
    }
  }
  return { loops, innermost };
}
