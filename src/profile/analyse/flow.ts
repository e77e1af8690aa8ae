/**
 * The control-flow graph of what ran. A call has no edge to its callee, but one to its return address. Counts follow
 * from conservation: what reaches an instruction goes on to the next, but for the branches taken and the pauses.
 */

import { obtain } from "../counts.js";
import type { Recording } from "../record/recording.js";
import type { Link, Site } from "../record/sites.js";
import type { Entries } from "./entries.js";

/** An "abrupt" edge is a tail call, a longjmp or an exception. It may be part of a loop, but does not make one. */
export type EdgeKind = "direct" | "indirect" | "abrupt";

export interface Edge {
  readonly from: Block;
  readonly to: Block;
  readonly kind: EdgeKind;
  readonly count: number;
}

/** Instructions in `[start, end)` that each ran `count` times. */
export interface Block {
  /** Its place in order of address. */
  readonly index: number;
  readonly start: number;
  readonly end: number;
  readonly count: number;
  /** How often it was reached by no edge, as by a call. */
  readonly arrivals: number;
  readonly incoming: Edge[];
  readonly outgoing: Edge[];
  /** The innermost that holds it, once loops have been found. */
  loop: Loop | undefined;
}

export interface Loop {
  readonly header: Block;
  readonly parent: Loop | undefined;
  /** In order of address, with those of inner loops and without. */
  readonly blocks: readonly Block[];
  readonly ownBlocks: Block[];
  /** Those that its own blocks ran. */
  instructions: number;
  readonly entries: number;
  /** Whether it was entered at more than one block. The header is then where it was entered most. */
  readonly isIrreducible: boolean;
}

export function instructionsOf({ start, end, count }: Block): number {
  return (count * (end - start)) / 4;
}

/** What happens at the boundary before an instruction. */
class Boundary {
  /** How many runs of the instruction before did not come on to this one. */
  branchedAway = 0;
  /** How the count differs from that of the instruction before. */
  change = 0;
  arrivals = 0;
  /** Whether the instruction before has an edge. */
  isAfterSource = false;
  /** The blocks that end and start here. */
  before: Block | undefined = undefined;
  after: Block | undefined = undefined;
}

const newBoundary = (): Boundary => new Boundary();

const SVC_MASK = 0xffe0001f | 0;
const SVC = 0xd4000001 | 0;

class FlowBuilder {
  private readonly boundaries = new Map<number, Boundary>();
  /** `from` is the boundary that follows the source. */
  private readonly edges: { from: Boundary; to: Boundary; kind: EdgeKind; count: number }[] = [];
  private readonly calls = new Set<number>();

  constructor(
    private readonly recording: Recording,
    private readonly entries: Entries,
  ) {
    for (const site of recording.sites) if (site.kind === "call") this.calls.add(site.pc);
    const open = recording.openCalls();
    for (const site of recording.sites) this.addSite(site, open.get(site) ?? 0);
    this.addMoves(recording.netMoves());
  }

  private at(pc: number): Boundary {
    return obtain(this.boundaries, pc, newBoundary);
  }

  private addEdge(from: Boundary, to: Boundary, kind: EdgeKind, count: number): void {
    from.isAfterSource = true;
    this.edges.push({ from, to, kind, count });
  }

  private connect(from: number, to: number, kind: EdgeKind, count: number): void {
    const target = this.at(to);
    target.change += count;
    this.addEdge(this.at(from + 4), target, kind, count);
  }

  private arrive(to: number, count: number): void {
    this.at(to).change += count;
    this.at(to).arrivals += count;
  }

  private addSite(site: Site, open: number): void {
    const { pc } = site;
    const next = this.at(pc + 4);
    next.branchedAway += site.taken;
    next.change -= site.taken;
    const returns = site.kind === "call" ? site.taken - site.lost - open : 0;
    if (returns > 0) this.connect(pc, pc + 4, "direct", returns);
    site.landings?.forEach((count, to) => {
      this.connect(pc, to, "abrupt", count);
    });
    for (const link of site.links) this.addLink(site, link);
  }

  private addLink({ pc, kind, isIndirect }: Site, { to, count, isFrameless }: Link): void {
    const leaves = kind === "jump" && (isIndirect || isFrameless) && this.entries.areApart(pc, to);
    const isEntry = this.entries.has(to);
    // A return that no frame expected, as into a coroutine, still continues the call that it follows.
    const isReturn = kind === "return" || (isIndirect && leaves && !isEntry);
    if (isReturn && this.calls.has(to - 4)) this.connect(to - 4, to, "direct", count);
    else if (kind === "return" || (kind === "call" && to !== pc + 4)) this.arrive(to, count);
    else if (isFrameless && leaves && isEntry) this.connect(pc, to, "abrupt", count);
    else this.connect(pc, to, isIndirect ? "indirect" : "direct", count);
  }

  /** A host that steps over an instruction, or back to a system call that it restarts, has not left the loop. */
  private addMoves(moves: Map<number, number>): void {
    const stops = (pc: number): number => Math.max(0, -(moves.get(pc) ?? 0));
    for (const [pc, count] of moves) {
      if (count !== 0) this.at(pc).change += count;
      if (count <= 0) continue;
      const isSvc = ((this.recording.words.get(pc) ?? 0) & SVC_MASK) === SVC;
      const skipped = Math.min(count, stops(pc - 4));
      const restarted = isSvc ? Math.min(count - skipped, stops(pc + 4)) : 0;
      if (skipped > 0) this.addEdge(this.at(pc), this.at(pc), "direct", skipped);
      if (restarted > 0) this.at(pc + 4).branchedAway += restarted;
      this.at(pc).arrivals += count - skipped - restarted;
    }
  }

  blocks(): Block[] {
    const { words } = this.recording;
    const leaders = Float64Array.from(this.boundaries.keys())
      .filter((pc) => pc % 4 === 0)
      .sort();
    const blocks: Block[] = [];
    let count = 0;
    let next = this.boundaries.get(leaders[0]);
    for (let index = 0; next !== undefined; index++) {
      const start = leaders[index];
      const end = leaders[index + 1];
      const boundary = next;
      const { change, arrivals, branchedAway } = boundary;
      next = this.boundaries.get(end);
      if (count > branchedAway) this.addEdge(boundary, boundary, "direct", count - branchedAway);
      // A wild branch arrives where there is no code, and stops there.
      count = words.get(start) !== undefined ? count + change : 0;
      const wasSkipped = end === start + 4 && next?.isAfterSource;
      if (next === undefined || (count <= 0 && !wasSkipped)) continue;
      const block = { index: blocks.length, start, end, count, arrivals, incoming: [], outgoing: [], loop: undefined };
      boundary.after = next.before = block;
      blocks.push(block);
    }

    for (const {
      from: { before: from },
      to: { after: to },
      kind,
      count,
    } of this.edges) {
      if (from === undefined || to === undefined) continue;
      const edge = { from, to, kind, count };
      from.outgoing.push(edge);
      to.incoming.push(edge);
    }
    return blocks;
  }
}

/** The blocks, in order of address. */
export function buildFlow(recording: Recording, entries: Entries): Block[] {
  return new FlowBuilder(recording, entries).blocks();
}
