/**
 * Keeps guest registers in SSA values. A `get` of a register whose value is known gives way to that value, and where
 * paths meet, the registers worth keeping become block parameters. Every `set` stays, for `writeBack` to place.
 */

import { Builder } from "../ir/builder.js";
import { type Block, type Graph, type Loop, Node } from "../ir/graph.js";
import { Effect } from "../ir/ops/operation.js";
import type { Slot } from "../ir/slots.js";
import { FLAG_SLOTS } from "./flags.js";
import { copyOf, rebuild } from "./rewrite.js";

type Known = Map<Slot, Node>;

/** Each block of a loop may need code to write back all that the loop carries, so their product is bounded. */
const MAX_CARRIED_TIMES_BLOCKS = 200;

export function promoteRegisters(graph: Graph): void {
  const ir = new Builder(graph.constants);
  // Only merges and loops ask.
  const liveIn = graph.blocks.some(({ predecessors }) => predecessors.length > 1) ? findLiveIn(graph) : [];
  const loops = new Map<Loop | undefined, LoopRegisters>();
  for (const { loop, isLoopHeader } of graph.blocks) {
    if (isLoopHeader && loop?.innermost && !callsOut(loop))
      loops.set(loop, chooseRegisters(loop, liveIn[loop.header.index]));
  }
  const knownAtEnd: Known[] = [];
  const parameterSlots = new Map<Block, Slot[]>();

  for (const block of graph.blocks) {
    const loop = loops.get(block.loop);
    const incoming = block.predecessors
      .filter(({ index }) => index < block.index)
      .map(({ index }) => knownAtEnd[index]);
    const known: Known = copyOf(block.predecessors.length === 1 ? incoming[0] : undefined);
    const prologue = new Builder(graph.constants);
    if (block.predecessors.length > 1) {
      const parameters: Slot[] = [];
      for (const [slot, value] of incoming[0]) {
        const carried = loop?.carried.includes(slot) ?? false;
        if (!incoming.every((other) => other.has(slot))) continue;
        if (
          block.isLoopHeader ? loop?.invariant.includes(slot) : incoming.every((other) => other.get(slot) === value)
        ) {
          known.set(slot, value);
        } else if (carried || (!block.isLoopHeader && liveIn[block.index].has(slot))) {
          const param = new Node("param", slot.type, []);
          block.params.push(param);
          parameters.push(slot);
          known.set(slot, param);
        }
      }
      parameterSlots.set(block, parameters);
      block.carried = new Set([...parameters, ...(loop?.carried ?? [])]);
      // Predecessors do not write these back, so the block owes that.
      for (const slot of block.carried) prologue.set(slot, known.get(slot) as Node);
    }

    rebuild(block, ir, (node) => {
      if (node.op === "jump" && node.targets[0].isLoopHeader) {
        const entered = loops.get(node.targets[0].loop);
        for (const wanted of entered ? [...entered.carried, ...entered.invariant] : []) {
          if (!known.has(wanted)) known.set(wanted, ir.get(wanted));
        }
      }
      if (node.has(Effect.CallsOut)) known.clear();
      if (node.slots.length === 0) return void ir.emit(node);
      const slot = node.slots[0];
      if (node.op === "get" && known.has(slot)) {
        node.replacement = known.get(slot);
      } else if (node.op !== "set" || known.get(slot) !== node.args[0]) {
        known.set(slot, node.op === "get" ? node : node.args[0]);
        ir.emit(node);
      }
    });
    if (prologue.nodes.length > 0) block.nodes = prologue.nodes.concat(block.nodes);
    knownAtEnd.push(known);
  }

  for (const [block, slots] of parameterSlots) {
    for (const { terminator, index } of block.predecessors) {
      terminator.args = slots.map((slot) => knownAtEnd[index].get(slot) as Node);
    }
  }
}

function callsOut({ blocks }: Loop): boolean {
  for (const { nodes } of blocks) if (nodes.some((node) => node.has(Effect.CallsOut))) return true;
  return false;
}

/** For each block, the registers that some path from it reads before it writes them. */
function findLiveIn({ blocks }: Graph): Set<Slot>[] {
  const written = blocks.map(() => new Set<Slot>());
  const liveIn = blocks.map(({ nodes, index }) => {
    const read = new Set<Slot>();
    for (let at = 0; at < nodes.length; at++) {
      const { op, slots } = nodes[at];
      if (op === "set") written[index].add(slots[0]);
      else if (op === "get" && !written[index].has(slots[0])) read.add(slots[0]);
    }
    return read;
  });
  for (let changed = true; changed; ) {
    changed = false;
    for (const { index, successors } of blocks.toReversed()) {
      const before = liveIn[index].size;
      for (const successor of successors) {
        for (const slot of liveIn[successor.index]) if (!written[index].has(slot)) liveIn[index].add(slot);
      }
      changed ||= liveIn[index].size > before;
    }
  }
  return liveIn;
}

interface LoopRegisters {
  /** Passed from one iteration to the next, and written back only on the way out. */
  readonly carried: readonly Slot[];
  /** Read once, ahead of the loop. */
  readonly invariant: readonly Slot[];
}

/** A register that each iteration writes before it reads is a temporary: storing it costs no more than keeping it. */
function chooseRegisters({ blocks }: Loop, liveIn: ReadonlySet<Slot>): LoopRegisters {
  const reads = new Map<Slot, number>();
  const written = new Set<Slot>();
  for (const { nodes } of blocks) {
    for (const { op, slots } of nodes) {
      if (op === "set") written.add(slots[0]);
      else if (op === "get") reads.set(slots[0], (reads.get(slots[0]) ?? 0) + 1);
    }
  }
  const mostRead = [...reads].sort((a, b) => b[1] - a[1]).flatMap(([slot]) => (liveIn.has(slot) ? slot : []));
  const changing = new Set([...mostRead, ...FLAG_SLOTS].filter((slot) => written.has(slot)));
  const limit = Math.floor(MAX_CARRIED_TIMES_BLOCKS / blocks.size);
  return {
    carried: [...changing].slice(0, limit),
    invariant: mostRead.filter((slot) => !written.has(slot)).slice(0, limit),
  };
}
