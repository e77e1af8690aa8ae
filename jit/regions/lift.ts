import { CallOut } from "../../runtime/call-outs.js";
import type { Probe } from "../../runtime/tracing.js";
import { lift } from "../a64/decode.js";
import type { Architecture } from "../a64/features.js";
import type { Flow } from "../a64/lifter.js";
import { Builder } from "../ir/builder.js";
import { analyse } from "../ir/control-flow.js";
import { type Block, Graph, type Node } from "../ir/graph.js";
import { I64, VOID } from "../ir/types.js";
import { allHold, assume, conditionsForFull } from "./all-true.js";
import { callOut, canReach, emitReaching } from "./instrument/call-outs.js";
import { type EdgeWatch, isBranch, watchEdge } from "./instrument/edges.js";
import { instrument } from "./instrument/probes.js";
import { type Assumptions, type Edge, makeReducible, type Piece, reachable } from "./plan.js";

export interface Lifted {
  readonly graph: Graph;
  /** The register banks that its instructions use. */
  readonly banks: number;
}

/** The instruction that ends a piece. */
interface Last {
  readonly pc: number;
  readonly flow: Flow;
}

/** What is added to the code of a region, besides the calls that its pieces ask for. It is plain data. */
export interface Instruments {
  /** By the addresses of their branches. */
  readonly probes?: ReadonlyMap<number, Probe>;
  readonly edges?: EdgeWatch;
  /** The addresses of the instructions whose accesses are expected to reach devices or hooks. */
  readonly reaching?: ReadonlySet<number>;
}

/** The unoptimised IR of a region. */
export function liftRegion(architecture: Architecture, root: Piece, instruments: Instruments = {}): Lifted {
  const lifter = new RegionLifter(architecture, root, instruments);
  lifter.follow(lifter.open(lifter.graph.addBlock()), { pc: root.pc, target: root });
  analyse(lifter.graph);
  return lifter;
}

class RegionLifter implements Lifted {
  readonly graph: Graph = new Graph();
  banks = 0;
  private readonly backEdges: Set<Edge>;
  private readonly loopHeaders: Set<Piece | undefined>;
  private readonly incoming = new Map<Piece | undefined, number>();
  /** For a piece with several ways in: the block that forward edges go to, and the one that back edges go to. */
  private readonly merges = new Map<Piece, { forward: Block; back: Block }>();

  constructor(
    private readonly architecture: Architecture,
    root: Piece,
    private readonly instruments: Instruments,
  ) {
    this.backEdges = makeReducible(root);
    this.loopHeaders = new Set([...this.backEdges].map(({ target }) => target));
    this.incoming.set(root, 1);
    for (const { edges } of reachable(root)) {
      for (const { target } of edges) this.incoming.set(target, (this.incoming.get(target) ?? 0) + 1);
    }
  }

  open(block: Block): Builder {
    return new Builder(this.graph.constants, block.nodes);
  }

  /** Goes on along an edge, in the same block unless other edges meet it. */
  follow(ir: Builder, edge: Edge): void {
    const { pc, target } = edge;
    if (target === undefined) ir.node("leave", VOID, [ir.constant(I64, pc)]);
    else if (this.incoming.get(target) === 1) this.liftPiece(ir, target);
    else ir.jump(this.mergeOf(target)[this.backEdges.has(edge) ? "back" : "forward"]);
  }

  /** A loop gets a block ahead of its header, for what is done once. */
  private mergeOf(piece: Piece): { forward: Block; back: Block } {
    let merge = this.merges.get(piece);
    if (merge === undefined) {
      const forward = this.graph.addBlock();
      merge = { forward, back: this.loopHeaders.has(piece) ? this.graph.addBlock() : forward };
      if (merge.back !== forward) this.open(forward).jump(merge.back);
      this.merges.set(piece, merge);
      this.liftPiece(this.open(merge.back), piece);
    }
    return merge;
  }

  private liftPiece(ir: Builder, piece: Piece): void {
    if (piece.check !== undefined) this.liftCheck(ir, piece, piece.check);
    piece.words.forEach((word, index) => {
      const pc = piece.pc + 4 * index;
      const isLast = index === piece.words.length - 1;
      ir.node("instruction", VOID, [], pc);
      if (index === 0 && piece.site !== undefined) callOut(ir, CallOut.Hooks, piece.site);
      if (piece.isServed) {
        callOut(ir, CallOut.Serve, word);
        this.follow(ir, piece.edges[0]);
        return;
      }
      const { nodes: general, flow, banks } = lift(this.architecture, word, this.graph.constants, pc);
      const nodes = piece.assumptions ? assume(ir, general, piece.assumptions) : general;
      this.banks |= banks;
      if (this.instruments.reaching?.has(pc) && canReach(nodes)) {
        emitReaching(ir, nodes, pc);
        if (isLast) this.follow(ir, piece.edges[0]);
        return;
      }
      // Like anything else that can exit, a guard comes before the instruction's writes.
      let at = 0;
      for (; at < nodes.length && nodes[at].op !== "set"; at++) ir.emit(nodes[at]);
      const guarded = isLast && this.guard(ir, piece, flow, pc);
      for (; at < nodes.length; at++) ir.emit(nodes[at]);
      if (!isLast) return;
      const last = { pc, flow };
      if (flow.kind === "direct" || flow.kind === "indirect")
        this.instrument(ir, last, guarded ? piece.edges[0].pc : undefined);
      if (guarded) this.take(ir, piece.edges[0], last);
      else this.branch(ir, piece.edges, last);
    });
  }

  private liftCheck(ir: Builder, { pc, edges }: Piece, check: Assumptions | number): void {
    const conditions =
      typeof check === "number"
        ? conditionsForFull(ir, lift(this.architecture, check, this.graph.constants, pc).nodes)
        : [allHold(ir, check)];
    const fails = this.graph.addBlock();
    let passed = ir;
    for (const condition of conditions) {
      const [holds, other] = [this.graph.addBlock(), this.graph.addBlock()];
      passed.branch(condition, holds, other);
      this.open(other).jump(fails);
      passed = this.open(holds);
    }
    this.follow(passed, edges[0]);
    this.follow(this.open(fails), edges[1]);
  }

  /** If only one way on is expected, checks that it is the one taken, and returns true. */
  private guard(ir: Builder, { edges, open }: Piece, flow: Flow, pc: number): boolean {
    if (edges.length !== 1 || (flow.kind === "indirect" && open)) return false;
    if (flow.kind === "indirect" || (flow.kind === "conditional" && flow.offset !== 4)) {
      ir.node("guard", VOID, [takes(ir, edges[0], flow, pc)]);
    }
    return true;
  }

  /** Tries the edges in turn. An indirect branch that matches none leaves the region. */
  private branch(ir: Builder, edges: readonly Edge[], last: Last): void {
    const { flow, pc } = last;
    if (flow.kind === "indirect" && edges.every(({ target }) => target === undefined)) {
      if (this.instruments.edges) watchEdge(ir, this.instruments.edges, flow.target);
      ir.node("leave", VOID, [flow.target]);
    } else if (flow.kind !== "indirect" && edges.length === 1) {
      this.take(ir, edges[0], last);
    } else {
      const [matched, other] = [this.graph.addBlock(), this.graph.addBlock()];
      const seen = edges.reduce((total, { share = 0 }) => total + share, 0);
      if (seen > 0) {
        matched.chance = (edges[0].share ?? 0) / seen;
        other.chance = 1 - matched.chance;
      }
      ir.branch(takes(ir, edges[0], flow, pc), matched, other);
      this.take(this.open(matched), edges[0], last);
      this.branch(this.open(other), edges.slice(1), last);
    }
  }

  private take(ir: Builder, edge: Edge, last: Last): void {
    if (last.flow.kind === "conditional" && edge.pc !== last.pc + 4) this.instrument(ir, last);
    if (this.instruments.edges && isBranch(last.flow)) watchEdge(ir, this.instruments.edges, ir.constant(I64, edge.pc));
    this.follow(ir, edge);
  }

  private instrument(ir: Builder, { pc, flow }: Last, known?: number): void {
    const probe = this.instruments.probes?.get(pc);
    if (probe !== undefined) instrument(ir, probe, flow, pc, known);
  }
}

/** Whether the conditional or indirect branch at `pc` goes along `edge`. */
function takes(ir: Builder, edge: Edge, flow: Flow, pc: number): Node {
  if (flow.kind === "indirect") return ir.eq(flow.target, edge.pc);
  const { condition } = flow as Flow & { kind: "conditional" };
  return edge.pc === pc + 4 ? ir.not(condition) : condition;
}
