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
  readonly start: number;
  readonly end: number;
  readonly count: number;
  /** How often it was reached by no edge, as by a call. */
  readonly arrivals: number;
  readonly incoming: Edge[];
  readonly outgoing: Edge[];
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
}

const SVC_MASK = 0xffe0001f | 0;
const SVC = 0xd4000001 | 0;

class FlowBuilder {
  private readonly boundaries = new Map<number, Boundary>();
  /** `after` is the address that follows the source. */
  private readonly edges: { after: number; to: number; kind: EdgeKind; count: number }[] = [];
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
    return obtain(this.boundaries, pc, () => new Boundary());
  }

  private connect(from: number, to: number, kind: EdgeKind, count: number): void {
    this.at(to).change += count;
    this.edges.push({ after: from + 4, to, kind, count });
  }

  private arrive(to: number, count: number): void {
    this.at(to).change += count;
    this.at(to).arrivals += count;
  }

  private addSite(site: Site, open: number): void {
    const { pc } = site;
    this.at(pc + 4).branchedAway += site.taken;
    this.at(pc + 4).change -= site.taken;
    const returns = site.kind === "call" ? site.taken - site.lost - open : 0;
    if (returns > 0) this.connect(pc, pc + 4, "direct", returns);
    for (const [to, count] of site.landings ?? []) this.connect(pc, to, "abrupt", count);
    for (const link of site.links) this.addLink(site, link);
  }

  private addLink({ pc, kind, isIndirect }: Site, { to, count, isFrameless }: Link): void {
    const leaves = this.entries.areApart(pc, to);
    const isEntry = this.entries.has(to);
    // A return that no frame expected, as into a coroutine, still continues the call that it follows.
    const isReturn = kind === "return" || (kind === "jump" && isIndirect && leaves && !isEntry);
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
      if (skipped > 0) this.edges.push({ after: pc, to: pc, kind: "direct", count: skipped });
      if (restarted > 0) this.at(pc + 4).branchedAway += restarted;
      this.at(pc).arrivals += count - skipped - restarted;
    }
  }

  blocks(): Block[] {
    const { words } = this.recording;
    const leaders = [...this.boundaries.keys()].filter((pc) => pc % 4 === 0).sort((a, b) => a - b);
    const sources = new Set(this.edges.map(({ after }) => after));
    const blocks: Block[] = [];
    let count = 0;
    leaders.forEach((start, index) => {
      const { change, arrivals, branchedAway } = this.at(start);
      if (count > branchedAway)
        this.edges.push({ after: start, to: start, kind: "direct", count: count - branchedAway });
      // A wild branch arrives where there is no code, and stops there.
      count = words.get(start) !== undefined ? count + change : 0;
      const end = leaders[index + 1];
      const wasSkipped = end === start + 4 && sources.has(end);
      if (count > 0 || wasSkipped) blocks.push({ start, end, count, arrivals, incoming: [], outgoing: [] });
    });

    const byStart = new Map(blocks.map((block) => [block.start, block]));
    const byEnd = new Map(blocks.map((block) => [block.end, block]));
    for (const { after, to: target, kind, count } of this.edges) {
      const [from, to] = [byEnd.get(after), byStart.get(target)];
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
