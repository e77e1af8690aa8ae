/**
 * Decides when registers reach the register file, and places the checkpoints that exits go back to.
 *
 * A `set` is put off until the next checkpoint, merge or way out, so one that is overwritten first never happens:
 * that is how dead flags and dead registers go. It also leaves the register file as the last checkpoint found it,
 * so all the exits up to the next store to memory share that checkpoint.
 */

import { Builder } from "../ir/builder.js";
import { type Block, type Graph, Node } from "../ir/graph.js";
import { Effect } from "../ir/ops/operation.js";
import type { Slot } from "../ir/slots.js";
import { VOID } from "../ir/types.js";
import { FLAG_SLOTS } from "./flags.js";
import { copyOf, rebuild } from "./rewrite.js";

interface State {
  /** The registers whose values are not yet in the register file. */
  readonly pending: Map<Slot, Node>;
  /** The tallies and counts that have not yet been made. */
  readonly tallies: Node[];
  /** Instructions begun, and not yet charged to the budget. */
  uncharged: number;
}

const NOTHING: ReadonlySet<Slot> = new Set();

export function writeBack(graph: Graph): void {
  const ir = new Builder(graph.constants);
  const atEnd = new Map<Block, State>();
  for (const block of graph.blocks) {
    const inherited = block.predecessors.length === 1 ? atEnd.get(block.predecessors[0]) : undefined;
    const state: State = {
      pending: copyOf(inherited?.pending),
      tallies: inherited?.tallies.slice() ?? [],
      uncharged: inherited?.uncharged ?? 0,
    };
    const { pending, tallies } = state;
    const carried = block.loop?.header.carried ?? NOTHING;
    /** Where an exit from here would go, and how many of the uncharged instructions would then have retired. */
    let pc = 0;
    let retired = 0;
    let hasCheckpoint = false;

    const flush = (keeps: (slot: Slot) => boolean): void => {
      pending.forEach((value, slot) => {
        if (keeps(slot)) return;
        ir.set(slot, value);
        pending.delete(slot);
      });
    };

    /** For a point that no exit goes back past. */
    const commit = (keeps: (slot: Slot) => boolean): void => {
      flush(keeps);
      if (tallies.length > 0) for (const { op, args, imm } of tallies.splice(0)) ir.node(op, VOID, [...args], imm);
    };

    const placeCheckpoint = (): void => {
      commit((slot) => carried.has(slot));
      const checkpoint = new Node("checkpoint", VOID, [...pending.values()], pc);
      checkpoint.slots = [...pending.keys()];
      checkpoint.count = retired;
      ir.emit(checkpoint);
      hasCheckpoint = true;
    };

    rebuild(block, ir, (node) => {
      const { op, slots, targets } = node;
      if (op === "set") {
        pending.set(slots[0], node.args[0]);
        return;
      }
      if (op === "tally" || op === "count") {
        tallies.push(node);
        return;
      }
      if (op === "get" && pending.has(slots[0])) {
        node.replacement = pending.get(slots[0]);
        return;
      }
      if (op === "instruction") {
        pc = node.imm;
        retired = state.uncharged++;
      } else if (op === "boundary") {
        pc = node.imm;
        retired = state.uncharged;
        hasCheckpoint = false;
      } else if (op === "budget") {
        node.count = state.uncharged;
      } else if (node.has(Effect.CallsOut)) {
        commit(() => false);
        node.count = retired;
      } else if (op === "branch") {
        // The next comparison usually comes before anything needs these flags.
        flush((slot) => carried.has(slot) || FLAG_SLOTS.includes(slot));
      } else if (op === "leave" || (op === "jump" && targets[0].predecessors.length > 1)) {
        commit((slot) => op === "jump" && targets[0].carried.has(slot));
        node.count = state.uncharged;
      } else if (node.has(Effect.MayExit) && !hasCheckpoint) {
        placeCheckpoint();
      }
      if (node.has(Effect.Commits)) hasCheckpoint = false;
      ir.emit(node);
      // Exits that go back to the top of an iteration need none of what it has loaded since.
      if (op === "instruction" && retired === 0 && block.isLoopHeader) placeCheckpoint();
    });
    atEnd.set(block, state);
  }
}
