/** The shape of a region, before it is lifted: which guest code is in it, and which edges stay inside. */

import { directTargets, type Instruction } from "../blocks/instruction.js";
import { reversePostorder } from "../ir/control-flow.js";
import type { Slot } from "../ir/slots.js";

export interface Edge {
  readonly pc: number;
  /** Undefined where the edge leaves the region. */
  target: Piece | undefined;
  /** The share of its piece's runs that have been seen to go this way, if any have been seen. */
  readonly share?: number;
}

/** One copy of a run of instructions. An inlined function has a copy for each call. */
export interface Piece {
  readonly pc: number;
  words: readonly number[];
  /** Likeliest first. A way on that has no edge here has not been seen to happen. */
  edges: Edge[];
  /** Whether an indirect branch is expected to go elsewhere too. */
  open: boolean;
  /** As `GuestBlock` has them. */
  readonly site?: number;
  readonly isServed?: boolean;
  /** In the all-true version of a loop: what holds before and after each instruction. */
  readonly assumptions?: Assumptions;
  /**
   * A piece with this has no words. It goes along its first edge if these assumptions hold, or if the WHILE that is
   * this word would make every lane active, and otherwise along its second.
   */
  readonly check?: Assumptions | number;
}

/** The values of some granules of predicates. */
export type Assumptions = ReadonlyMap<Slot, bigint>;

/**
 * A piece for each instruction that can be compiled, with the edges between them: a plan that needs no profile.
 *
 * @param instructions by address
 */
export function planWords(instructions: ReadonlyMap<number, Instruction>): Map<number, Piece> {
  const pieces = new Map<number, Piece>();
  for (const [pc, instruction] of instructions) {
    const edges = directTargets(instruction, pc).map((to) => ({ pc: to, target: undefined }));
    if (!instruction.isUncompilable) pieces.set(pc, { pc, words: [instruction.word], edges, open: true });
  }
  for (const { pc, edges } of pieces.values())
    for (const edge of edges) edge.target = instructions.get(pc)?.standsAlone ? undefined : pieces.get(edge.pc);
  return pieces;
}

function targets({ edges }: Piece): Piece[] {
  const found: Piece[] = [];
  for (let index = 0; index < edges.length; index++) {
    const { target } = edges[index];
    if (target !== undefined) found.push(target);
  }
  return found;
}

/** The pieces that `root` reaches, in reverse postorder, without passing through `avoided`. */
export function reachable(root: Piece, avoided?: Piece): Piece[] {
  return reversePostorder(root, (piece) => (piece === avoided ? [] : targets(piece)));
}

export function copyOfPlan(root: Piece): Piece {
  const copies = new Map<Piece | undefined, Piece>(reachable(root).map((piece) => [piece, { ...piece }]));
  for (const copy of copies.values())
    copy.edges = copy.edges.map(({ pc, target }) => ({ pc, target: copies.get(target) }));
  return copies.get(root) as Piece;
}

/** If `root` is in a loop, turns every edge out of that loop into an exit, and returns true. */
export function pruneToLoop(root: Piece): boolean {
  const pieces = reachable(root).reverse();
  const inLoop = new Set<Piece>();
  for (let known = -1; known < inLoop.size; ) {
    known = inLoop.size;
    for (const piece of pieces) if (targets(piece).some((to) => to === root || inLoop.has(to))) inLoop.add(piece);
  }
  if (!inLoop.has(root)) return false;
  for (const piece of inLoop)
    for (const edge of piece.edges) if (!inLoop.has(edge.target as Piece)) edge.target = undefined;
  return true;
}

/** Turns into an exit each edge that closes a loop with more than one way in. Returns the back edges that are left. */
export function makeReducible(root: Piece): Set<Edge> {
  const pieces = reachable(root);
  const backEdges = new Set<Edge>();
  const seen = new Set<Piece | undefined>();
  for (const piece of pieces) {
    seen.add(piece);
    for (const edge of piece.edges) {
      if (!seen.has(edge.target)) continue;
      if (edge.target === piece || edge.target === root || !reachable(root, edge.target).includes(piece))
        backEdges.add(edge);
      else edge.target = undefined;
    }
  }
  return backEdges;
}
