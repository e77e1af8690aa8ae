import type { Graph, Node } from "../ir/graph.js";
import { FPCR } from "../ir/slots.js";
import { rewrite } from "./rewrite.js";

/**
 * Makes FPCR a constant, which it is for as long as a region runs: only the interpreter writes it. Folding then
 * fixes each dynamic rounding mode, and decides between merging and zeroing.
 */
export function fixFpcr(graph: Graph, fpcr: number): void {
  rewrite(graph, (ir, node) => (readsFpcr(node) ? ir.constant(FPCR.type, fpcr) : undefined));
}

export function readsFpcr({ op, slots }: Node): boolean {
  return op === "get" && slots[0] === FPCR;
}
