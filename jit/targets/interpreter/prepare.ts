/** From a word to its micro-operations, by way of its lifter. */

import { hex } from "../../../runtime/bits.js";
import { FPCR_BITS } from "../../../runtime/float/environment.js";
import { TABLE_NAMES, type TableName } from "../../../runtime/tables.js";
import { lift } from "../../a64/decode.js";
import type { Architecture } from "../../a64/features.js";
import type { Flow } from "../../a64/lifter.js";
import { modeOf } from "../../a64/mode.js";
import { type Summary, summarise } from "../../blocks/instruction.js";
import { Graph, type Node } from "../../ir/graph.js";
import type { Op } from "../../ir/ops/index.js";
import { laneOf, VOID } from "../../ir/types.js";
import { readsFpcr } from "../../passes/constant-fpcr.js";
import { fold, uniformValue } from "../../passes/fold.js";
import { merge } from "../../passes/merge.js";
import { lowerPredicate } from "../../passes/predicates.js";
import { type Rule, replacementOf, rewrite } from "../../passes/rewrite.js";
import { simplify } from "../../passes/simplify.js";
import { type EdgeWatch, isBranch, watchEdgeAlone } from "../../regions/instrument/edges.js";
import { Opcode } from "./micro-ops.js";
import { MicroOp } from "./program.js";
import { schedule } from "./schedule.js";
import type { HandlerOf } from "./values.js";

export interface Prepared extends Summary {
  readonly ops: readonly MicroOp[];
  readonly isUndefined: boolean;
  readonly readsPc: boolean;
  /** The bits of the mode that must be clear for the operations to be right. */
  readonly forbidden: number;
  /** The constant tables that they may read: a bit for each of `TABLE_NAMES`. */
  readonly tables: number;
}

const EVALUATE: readonly MicroOp[] = [new MicroOp(Opcode.Evaluate)];

/** Leaves only what has micro-operations. A masked access touches all its lanes, and fails unless they are plain memory. */
const lower: Rule = (ir, node) => {
  const { op, type, args } = node;
  if (op === "loadMasked") return ir.node("load", type, [args[0]]);
  if (op === "storeMasked") {
    const [address, value, mask] = args;
    return ir.node("store", VOID, [address, ir.select(mask, value, ir.node("load", value.type, [address]))]);
  }
  // WebAssembly shifts a vector quickly only by a scalar.
  const count =
    (op === "shl" || op === "lshr" || op === "ashr") && args[1].type.lanes > 1 ? uniformValue(args[1]) : undefined;
  return count === undefined ? lowerPredicate(ir, node) : ir.node(op, type, [args[0], ir.bits(laneOf(type), count)]);
};

function resolved(flow: Flow): Flow {
  if (flow.kind === "conditional") return { ...flow, condition: replacementOf(flow.condition) };
  return flow.kind === "indirect" ? { ...flow, target: replacementOf(flow.target) } : flow;
}

/** The tables that the handlers of some operations read. */
const TABLES_READ: Partial<Record<Op, TableName>> = {
  urecpe: "reciprocal",
  ursqrte: "reciprocalSqrt",
  clmulLong: "nibbleProducts",
};

function tablesOf({ op, imm }: Node): number {
  const name = TABLES_READ[op];
  return op === "table" ? 1 << imm : name === undefined ? 0 : 1 << TABLE_NAMES.indexOf(name);
}

/** The operations are for an FPCR of zero. */
export function prepare(
  architecture: Architecture,
  word: number,
  pc: number,
  edges: EdgeWatch | undefined,
  handlerOf: HandlerOf,
): Prepared {
  const graph = new Graph();
  const lifted = lift(architecture, word, graph.constants, pc);
  const plain = summarise(lifted);
  if (edges !== undefined) watchEdgeAlone(lifted, edges);
  const summary = { ...plain, isUndefined: lifted.flow.kind === "undefined", readsPc: lifted.readsPc };
  if (summary.standsAlone) return { ...summary, ops: EVALUATE, forbidden: 0, tables: 0 };

  const block = graph.addBlock();
  const fpcr = lifted.nodes.find(readsFpcr);
  if (fpcr !== undefined) fpcr.replacement = graph.constants.splat(fpcr.type, 0);
  block.nodes = lifted.nodes.filter((node) => node !== fpcr);
  simplify(graph, [fold, merge], false);
  rewrite(graph, lower);
  const ops = schedule(block.nodes, resolved(lifted.flow), handlerOf);
  // A block's record takes where its branch goes from the last of them.
  if (ops === undefined && isBranch(lifted.flow))
    throw new Error(`the branch ${hex(word >>> 0)} has no micro-operations`);
  if (ops === undefined) return { ...summary, ops: EVALUATE, forbidden: 0, tables: 0 };
  const tables = block.nodes.reduce((bits, node) => bits | tablesOf(node), 0);
  return { ...summary, ops, forbidden: modeOf(fpcr === undefined ? 0 : FPCR_BITS, 0, summary.banks), tables };
}
