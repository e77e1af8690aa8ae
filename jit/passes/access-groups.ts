/**
 * Decides which accesses share a look-up in the page table, and where it is made. A look-up that covers more bytes,
 * or is made sooner, can only make an exit come earlier. The interpreter then finds which access, if any, really faults.
 */

import { dominates, latches } from "../ir/control-flow.js";
import { type Block, type Graph, isLoad, isStore, type Loop, type Node, Notes } from "../ir/graph.js";
import { isZero, splitOffset } from "./fold.js";

/** Accesses at constant offsets from one base, which one look-up covers. */
export interface Group {
  /** Undefined for absolute addresses. */
  readonly base: Node | undefined;
  /** Where its first access is, or the block ahead of a loop that all of them are in. */
  readonly home: Block;
  readonly isUnprivileged: boolean;
  /** What can be written without a slow path can be read without one. */
  write: boolean;
  start: number;
  end: number;
  host: Node | undefined;
}

export interface Access {
  readonly group: Group;
  readonly offset: number;
}

/** Well within the two pages that one entry of the page table can answer for. */
const MAX_SPAN = 1024;

const maskOf = ({ op, args }: Node): Node | undefined =>
  op === "loadMasked" ? args[1] : op === "storeMasked" ? args[2] : undefined;

export function touchesNothing(node: Node): boolean {
  const mask = maskOf(node);
  return mask !== undefined && isZero(mask);
}

export class AccessGroups {
  readonly accesses: Map<Node, Access> = new Map();
  /** The groups whose look-up is made on the way into each loop. */
  readonly hoisted: Map<Loop, Group[]> = new Map();
  private readonly byBase = new Map<Node | undefined, Group[]>();
  /** The values of SP. A frame is there, and is writable, whichever way the code goes. */
  private readonly frames = new Set<Node | undefined>();
  /** The innermost loop that computes each value. */
  private readonly loops = new Notes<Loop>();

  /** Without `share`, only the granules of one SVE access do, since there can be 64 of them. */
  constructor(
    { blocks }: Graph,
    private readonly share: boolean,
  ) {
    for (const block of blocks) {
      const { nodes, loop } = block;
      if (loop !== undefined) for (const param of block.params) this.loops.set(param, loop);
      for (let index = 0; index < nodes.length; index++) {
        const node = nodes[index];
        if (loop !== undefined) this.loops.set(node, loop);
        if (node.op === "alignedStack") this.frames.add(node.args[0]);
        else if (node.op === "instruction" && !share) this.byBase.clear();
        else if ((isStore(node) || isLoad(node)) && !touchesNothing(node)) this.add(node, block);
      }
    }
  }

  private add(node: Node, block: Block): void {
    const write = isStore(node);
    const isUnprivileged = node.imm !== 0;
    const { base, start } = splitAddress(node.args[0]);
    const end = start + (write ? node.args[1] : node).type.bytes;
    const groups = this.byBase.get(base) ?? [];
    const fits = (other: Group): boolean =>
      Math.max(other.end, end) - Math.min(other.start, start) <= MAX_SPAN &&
      other.isUnprivileged === isUnprivileged &&
      dominates(other.home, block) &&
      (other.write === write || (this.share && (other.write || other.home === block || this.frames.has(base))));
    let group = this.share || maskOf(node) ? groups.find(fits) : undefined;
    if (group === undefined) {
      const loop = this.share ? this.outermostUnchanging(base, block) : undefined;
      group = { base, home: loop?.header.dominator ?? block, isUnprivileged, write, start, end, host: undefined };
      if (loop !== undefined) this.hoisted.set(loop, [...(this.hoisted.get(loop) ?? []), group]);
      groups.push(group);
      this.byBase.set(base, groups);
    }
    group.write ||= write;
    group.start = Math.min(group.start, start);
    group.end = Math.max(group.end, end);
    this.accesses.set(node, { group, offset: start });
  }

  /** A pointer that only some iterations use may well be null in the others, so its look-up stays where it is. */
  private outermostUnchanging(base: Node | undefined, block: Block): Loop | undefined {
    const source = base && this.loops.get(base);
    let found: Loop | undefined;
    for (let loop = block.loop; loop !== undefined; loop = loop.parent) {
      const { header, blocks } = loop;
      const place = found?.header ?? block;
      if ((source !== undefined && blocks.has(source.header)) || startOf(loop) === undefined) break;
      if (base !== undefined && !this.frames.has(base) && !latches(header).every((end) => dominates(place, end))) break;
      found = loop;
    }
    return found;
  }
}

/** The address of a loop's first instruction, unless it starts with a choice of versions. */
export function startOf({ header }: Loop): number | undefined {
  return header.nodes.find(({ op }) => op === "instruction")?.imm;
}

function splitAddress(address: Node): { base: Node | undefined; start: number } {
  const { base, offset } = address.isConstant ? { base: undefined, offset: address.value } : splitOffset(address);
  const start = Number(BigInt.asIntN(64, offset));
  return Math.abs(start) < 2 ** 48 ? { base, start } : { base: address, start: 0 };
}
