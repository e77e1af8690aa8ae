/**
 * The loop forest. A loop is a strongly connected set of blocks, and its inner loops are those that are left once the
 * edges to its header are cut. For a reducible graph these are the natural loops, merged by header.
 */

import { sum } from "../counts.js";
import { type Block, type Edge, instructionsOf, type Loop } from "./flow.js";

/** Finds strongly connected components, by Tarjan's search. It keeps its marks in arrays, by the indices of blocks. */
class Components {
  /** The edges that no longer count. */
  readonly cut: Set<Edge> = new Set();
  /** When each block was reached, from 1 up; 0 if it has yet to be; and infinity once it is in a component, or outside the search. */
  private readonly order: number[];
  /** The earliest block that it is known to lead back to. */
  private readonly lowest: number[];
  /** How many of its edges have been followed. */
  private readonly followed: number[];

  constructor(size: number) {
    [this.order, this.lowest, this.followed] = [Number.POSITIVE_INFINITY, 0, 0].map((mark) =>
      new Array(size).fill(mark),
    );
  }

  /** Those among some blocks that have a cycle, each in order of address. */
  cycles(blocks: readonly Block[]): Block[][] {
    const { order, lowest, followed, cut } = this;
    const found: Block[][] = [];
    const path: Block[] = [];
    const open: Block[] = [];
    let reached = 0;
    const reach = (block: Block): void => {
      order[block.index] = lowest[block.index] = ++reached;
      followed[block.index] = 0;
      path.push(block);
      open.push(block);
    };
    for (const { index } of blocks) order[index] = 0;
    for (const root of blocks) {
      if (order[root.index] === 0) reach(root);
      while (path.length > 0) {
        const block = path[path.length - 1];
        const { index, outgoing } = block;
        if (followed[index] < outgoing.length) {
          const edge = outgoing[followed[index]++];
          if (cut.has(edge)) continue;
          if (order[edge.to.index] === 0) reach(edge.to);
          else lowest[index] = Math.min(lowest[index], order[edge.to.index]);
          continue;
        }
        path.pop();
        if (lowest[index] < order[index]) {
          const { index: parent } = path[path.length - 1];
          lowest[parent] = Math.min(lowest[parent], lowest[index]);
          continue;
        }
        const members = open.splice(open.lastIndexOf(block));
        for (let at = 0; at < members.length; at++) order[members[at].index] = Number.POSITIVE_INFINITY;
        if (members.length > 1 || outgoing.some((edge) => edge.to === block && !cut.has(edge)))
          found.push(members.sort((a, b) => a.index - b.index));
      }
    }
    return found;
  }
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

/** Each loop comes after its parent. It also tells each block its innermost loop. */
export function findLoops(graph: readonly Block[]): Loop[] {
  const loops: Loop[] = [];
  const components = new Components(graph.length);
  const { cut } = components;
  const pending: { within: readonly Block[]; parent?: Loop }[] = [{ within: graph }];
  for (const { within, parent } of pending) {
    for (const blocks of components.cycles(within)) {
      const members = new Set(blocks);
      const isInside = (edge: Edge): boolean => members.has(edge.from) && !cut.has(edge);
      const entriesAt = blocks.map(({ arrivals, incoming }) =>
        incoming.reduce((count, edge) => (isInside(edge) ? count : count + edge.count), arrivals),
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
      const isIrreducible = entriesAt.filter(Boolean).length > 1;
      const loop = { header, parent, blocks, ownBlocks: [], instructions: 0, entries, isIrreducible };
      loops.push(loop);
      for (const block of blocks) block.loop = loop;
      for (const edge of backEdges) cut.add(edge);
      // Threaded code is one loop, and not one for each order in which its handlers happened to run.
      if (backEdges.every(isIndirect)) for (const edge of dispatches(header)) cut.add(edge);
      pending.push({ within: blocks, parent: loop });
    }
  }
  for (const block of graph) {
    if (block.loop === undefined) continue;
    block.loop.ownBlocks.push(block);
    block.loop.instructions += instructionsOf(block);
  }
  return loops;
}
