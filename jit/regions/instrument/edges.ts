/** What block hooks and coverage add to every branch, taken or not. */

import { wordOf } from "../../../runtime/bits.js";
import type { Flow, Lifter } from "../../a64/lifter.js";
import { Builder } from "../../ir/builder.js";
import type { Node } from "../../ir/graph.js";
import { ARRIVAL, LAST_BLOCK, ZERO } from "../../ir/slots.js";
import { I32, I64, VOID } from "../../ir/types.js";

/** Where edges are counted, and between which blocks. */
export interface EdgeMap {
  /** The host offset of `2 ** bits` counts of a byte each. */
  readonly host: number;
  readonly bits: number;
  /** The first and the last address of the blocks, unsigned. */
  readonly first: bigint;
  readonly last: bigint;
}

/** It is plain data, so another thread can compile it in. */
export interface EdgeWatch {
  /** Whether a branch leaves where it has gone in `Offset.ARRIVAL`. */
  readonly notesArrivals: boolean;
  readonly map: EdgeMap | undefined;
}

const SCATTER = 0x9e3779b1 | 0;

/** What a block is called in a map, or undefined if it is not counted. An edge's count is at this, XOR half of the last. */
export function nameOfBlock({ bits, first, last }: EdgeMap, address: bigint): number | undefined {
  if (address < first || address > last) return undefined;
  return Math.imul(wordOf(address), SCATTER) >>> (32 - bits);
}

export const isBranch = (flow: Flow): flow is Flow & { kind: "direct" | "conditional" | "indirect" } =>
  flow.kind === "direct" || flow.kind === "conditional" || flow.kind === "indirect";

/** To be called where a branch to `target` has retired, so that no exit can go back past it. */
export function watchEdge(ir: Builder, { notesArrivals, map }: EdgeWatch, target: Node): void {
  if (map !== undefined && target.isConstant) {
    const name = nameOfBlock(map, target.value);
    if (name !== undefined) countEdge(ir, map, ir.constant(I32, name), undefined);
  } else if (map !== undefined) {
    const name = ir.lshr(ir.mul(ir.cast(I32, target), SCATTER), 32 - map.bits);
    const span = map.last - map.first + 1n;
    countEdge(ir, map, name, span === 2n ** 64n ? undefined : ir.compare("ult", ir.sub(target, map.first), span));
  }
  if (notesArrivals) ir.set(ARRIVAL, target);
}

/** The same for an instruction that is interpreted by itself, and whose branch is decided after its IR. */
export function watchEdgeAlone(lifted: Lifter, watch: EdgeWatch): void {
  const { flow } = lifted;
  if (!isBranch(flow)) return;
  const ir = new Builder(lifted.constants, lifted.nodes);
  const taken = flow.kind === "indirect" ? flow.target : lifted.pc(flow.offset);
  const target = flow.kind === "conditional" ? ir.select(flow.condition, taken, lifted.pc(4)) : taken;
  // A template has holes for an address, but none for what folding would make of it.
  watchEdge(ir, watch, ir.xor(target, ir.get(ZERO)));
}

function countEdge(ir: Builder, { host, bits }: EdgeMap, name: Node, isCounted: Node | undefined): void {
  const last = ir.cast(I32, ir.get(LAST_BLOCK));
  // A snapshot may have the last block of a larger map.
  const index = ir.xor(ir.and(last, 2 ** bits - 1), name);
  const next = ir.lshr(name, 1);
  ir.node("tally", VOID, [index, isCounted ? ir.resize(I32, isCounted) : ir.constant(I32, 1)], host);
  ir.set(LAST_BLOCK, ir.cast(I64, isCounted ? ir.select(isCounted, next, last) : next));
}
