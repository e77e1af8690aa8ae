/**
 * Splits each load and store into a look-up in the page table and a plain access, and shares the look-ups. The same
 * walk lowers the operations on predicates, so what it leaves is what the back ends know.
 */

import { Builder } from "../ir/builder.js";
import type { Block, Graph, Node } from "../ir/graph.js";
import { I32, I64, VOID } from "../ir/types.js";
import { isAllOnes, isZero, splitOffset } from "./fold.js";
import { lowerPredicate } from "./predicates.js";
import { rebuild } from "./rewrite.js";

/** Accesses at constant offsets from one base, which one look-up covers. */
interface Group {
  /** Undefined for absolute addresses. */
  readonly base: Node | undefined;
  readonly write: boolean;
  start: number;
  end: number;
  host?: Node;
}

interface Access {
  readonly group: Group;
  readonly offset: number;
}

/** Well within the two pages that one entry of the page table can answer for. */
const MAX_SPAN = 1024;

const isStore = ({ op }: Node): boolean => op === "store" || op === "storeMasked";
const isLoad = ({ op }: Node): boolean => op === "load" || op === "loadMasked";
const maskOf = ({ op, args }: Node): Node | undefined =>
  op === "loadMasked" ? args[1] : op === "storeMasked" ? args[2] : undefined;

function touchesNothing(node: Node): boolean {
  const mask = maskOf(node);
  return mask !== undefined && isZero(mask);
}

/**
 * With `share`, the first access of a group looks up the bytes of all of them. That can only make an exit come
 * earlier, and the interpreter then finds which access, if any, really faults.
 */
export function translateAddresses(graph: Graph, share: boolean): void {
  const ir = new Builder(graph.constants);
  for (const block of graph.blocks) {
    const accesses = groupAccesses(block, share);
    const hostOf = (node: Node): [host: Node, offset: number] => {
      const { group, offset } = accesses.get(node) as Access;
      group.host ??= lookUp(ir, group);
      return [group.host, offset - group.start];
    };
    // No store of an instruction may happen until all of them are sure to.
    const held: (() => void)[] = [];
    rebuild(block, ir, (node) => {
      if (touchesNothing(node)) {
        if (isLoad(node)) node.replacement = ir.constant(node.type, 0);
        return;
      }
      if (isStore(node)) {
        const [host, offset] = hostOf(node);
        held.push(() => store(ir, node, host, offset));
        return;
      }
      for (const emit of held.splice(0)) emit();
      node.replacement = isLoad(node) ? load(ir, node, ...hostOf(node)) : lowerPredicate(ir, node);
      if (node.replacement === undefined) ir.emit(node);
    });
  }
}

function groupAccesses({ nodes }: Block, share: boolean): Map<Node, Access> {
  let groups: Group[] = [];
  const accesses = new Map<Node, Access>();
  for (const node of nodes) {
    const write = isStore(node);
    if (node.op === "instruction" && !share) groups = [];
    if ((!write && !isLoad(node)) || touchesNothing(node)) continue;
    const [base, offset] = splitAddress(node.args[0]);
    const end = offset + (write ? node.args[1] : node).type.bytes;
    const fits = (other: Group): boolean =>
      other.base === base &&
      other.write === write &&
      Math.max(other.end, end) - Math.min(other.start, offset) <= MAX_SPAN;
    // The granules of one SVE access always share, since there can be 64 of them.
    let group = share || maskOf(node) ? groups.find(fits) : undefined;
    if (group === undefined) {
      group = { base, write, start: offset, end };
      groups.push(group);
    }
    group.start = Math.min(group.start, offset);
    group.end = Math.max(group.end, end);
    accesses.set(node, { group, offset });
  }
  return accesses;
}

function splitAddress(address: Node): [base: Node | undefined, offset: number] {
  const [base, constant] = address.isConstant ? [undefined, address.value] : splitOffset(address);
  const offset = Number(BigInt.asIntN(64, constant));
  return Math.abs(offset) < 2 ** 48 ? [base, offset] : [address, 0];
}

function lookUp(ir: Builder, { base, write, start, end }: Group): Node {
  // The base may be a load, which this pass has replaced.
  const from = base?.replacement ?? base;
  const address = from === undefined ? ir.constant(I64, start) : start === 0 ? from : ir.add(from, start);
  return ir.node(write ? "translateWrite" : "translateRead", I32, [address], end - start);
}

// Where all the lanes of a masked access are plain memory, touching the inactive ones cannot be observed.

function load(ir: Builder, { type }: Node, host: Node, offset: number): Node {
  return ir.node("loadHost", type, [host], offset);
}

function store(ir: Builder, { args: [, value, mask] }: Node, host: Node, offset: number): void {
  const merged =
    mask === undefined || isAllOnes(mask)
      ? value
      : ir.select(mask, value, ir.node("loadHost", value.type, [host], offset));
  ir.node("storeHost", VOID, [host, merged], offset);
}
