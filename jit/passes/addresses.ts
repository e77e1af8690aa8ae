/**
 * Splits each load and store into a look-up in the page table and a plain access. The same walk lowers the operations
 * on predicates, so what it leaves is what the back ends know.
 */

import { Builder } from "../ir/builder.js";
import { type Graph, isLoad, isStore, type Loop, type Node } from "../ir/graph.js";
import { float, I32, I64, VOID } from "../ir/types.js";
import { type Access, AccessGroups, type Group, startOf, touchesNothing } from "./access-groups.js";
import { isAllOnes } from "./fold.js";
import { lowerPredicate } from "./predicates.js";
import { rebuild } from "./rewrite.js";

interface Place {
  readonly host: Node;
  readonly offset: number;
}

export function translateAddresses(graph: Graph, share: boolean): void {
  const ir = new Builder(graph.constants);
  const { accesses, hoisted } = new AccessGroups(graph, share);
  const placeOf = (node: Node): Place => {
    const { group, offset } = accesses.get(node) as Access;
    group.host ??= lookUp(ir, group);
    return { host: group.host, offset: offset - group.start };
  };
  const enter = (loop: Loop): void => {
    if (!hoisted.has(loop)) return;
    ir.node("boundary", VOID, [], startOf(loop));
    for (const group of hoisted.get(loop) as Group[]) group.host = lookUp(ir, group);
  };
  for (const block of graph.blocks) {
    // No store of an instruction may happen until all of them are sure to.
    const held: (() => void)[] = [];
    const { nodes } = block;
    rebuild(block, ir, (node, index) => {
      if (touchesNothing(node)) {
        if (isLoad(node)) node.replacement = ir.constant(node.type, 0);
        return;
      }
      if (isStore(node)) {
        const place = placeOf(node);
        held.push(() => store(ir, node, place));
        return;
      }
      if (held.length > 0) for (const emit of held.splice(0)) emit();
      const next = node.op === "jump" ? node.targets[0] : undefined;
      if (next?.isLoopHeader && next.dominator === block) enter(next.loop as Loop);
      node.replacement = isLoad(node)
        ? load(ir, node, placeOf(node), fillsVector(nodes, index))
        : lowerPredicate(ir, node);
      if (node.replacement === undefined) ir.emit(node);
    });
  }
}

function lookUp(ir: Builder, { base, isUnprivileged, write, start, end }: Group): Node {
  // The base may be a load, which this pass has replaced.
  const from = base?.replacement ?? base;
  const address = from === undefined ? ir.constant(I64, start) : start === 0 ? from : ir.add(from, start);
  return ir.node(`translate${isUnprivileged ? "User" : ""}${write ? "Write" : "Read"}`, I32, [address], end - start);
}

/** Whether the load at `index` is of a word or a doubleword that its instruction puts in a vector register. */
function fillsVector(nodes: readonly Node[], index: number): boolean {
  const loaded = nodes[index];
  if (loaded.type !== I32 && loaded.type !== I64) return false;
  for (let at = index + 1; at < nodes.length && nodes[at].op !== "instruction"; at++)
    if (nodes[at].type.bytes === 16 && nodes[at].args.includes(loaded)) return true;
  return false;
}

// Where all the lanes of a masked access are plain memory, touching the inactive ones cannot be observed.
// What goes between memory and a vector does so as a float, to keep out of the host's general registers.

function load(ir: Builder, { type }: Node, { host, offset }: Place, isForVector: boolean): Node {
  return ir.cast(type, ir.node("loadHost", isForVector ? float(type.bits) : type, [host], offset));
}

function comesFromVector({ op, type, args }: Node): boolean {
  return (
    op === "cast" &&
    (type === I32 || type === I64) &&
    (args[0].type.kind === "float" || args[0].type.lanes > 1 || args[0].type.bytes === 16)
  );
}

function store(ir: Builder, { args }: Node, { host, offset }: Place): void {
  const mask = args.at(2);
  const value = mask === undefined && comesFromVector(args[1]) ? ir.cast(float(args[1].type.bits), args[1]) : args[1];
  const merged =
    mask === undefined || isAllOnes(mask)
      ? value
      : ir.select(mask, value, ir.node("loadHost", value.type, [host], offset));
  ir.node("storeHost", VOID, [host, merged], offset);
}
