/** Chooses the code of a region, from what the interpreter has seen of the branches. */

import type { GuestBlock, Successors } from "../block.js";
import { trappedBanksOf } from "../mode.js";
import { directTargets, type Edge, type Piece, pruneToLoop, reachable } from "./plan.js";

export interface Selection {
  readonly root: Piece;
  /** The blocks whose change makes the region wrong, or worth another try. */
  readonly blocks: ReadonlySet<GuestBlock>;
}

/** A call that the region follows into its callee. */
interface Frame {
  readonly callee: number;
  readonly returnTo: number;
  readonly caller: Frame | undefined;
  readonly depth: number;
  /** The pieces made for this call, by address. */
  readonly pieces: Map<number, Piece>;
}

interface Prediction {
  readonly pc: number;
  readonly probability: number;
}

interface Candidate {
  readonly edge: Edge;
  readonly frame: Frame;
  /** How often the edge is taken for each time that the root runs, loops aside. */
  readonly likelihood: number;
}

interface Limits {
  readonly likelihood: number;
  /** A block that has its own region is copied in only while that is at most this large. */
  readonly copiedSize: number;
  /** Whether a block before the root may be taken in. */
  readonly goesBack: (block: GuestBlock) => boolean;
}

/** Code before the root belongs to an outer loop, whose own header makes a better root. */
const LOOP: Limits = { likelihood: 0.005, copiedSize: Number.POSITIVE_INFINITY, goesBack: () => false };
/** Paths that do not loop overlap each other, so they are kept short until they have proved busy. */
const PATHS: Limits = { likelihood: 0.05, copiedSize: 800, goesBack: ({ startsLoop }) => !startsLoop };
const BUSY_PATHS: Limits = { likelihood: 0.05, copiedSize: Number.POSITIVE_INFINITY, goesBack: () => true };

const MAX_CALL_DEPTH = 4;
const MAX_PREDICTED_TARGETS = 4;
/** A loop that retires this many instructions for each entry gains nothing from being part of a larger region. */
const LONG_RUNNING = 400;

/** The block alone, with an exit for every way on. */
export function planBlock(block: GuestBlock): Piece {
  const edges = directTargets(block.last.flow, block.end - 4).map((pc) => ({ pc, target: undefined }));
  return { pc: block.pc, words: wordsOf(block), edges, open: true };
}

/** The loop that starts at `root` if there is one, and otherwise the likely paths from it. */
export function selectRegion(
  root: GuestBlock,
  mode: number,
  weight: number,
  blockAt: (pc: number) => GuestBlock | undefined,
): Selection {
  const loop = root.startsLoop || root.isBusy ? grow(root, mode, weight, LOOP, blockAt) : undefined;
  if (loop === undefined || !pruneToLoop(loop.root))
    return grow(root, mode, weight / 2, root.isBusy ? BUSY_PATHS : PATHS, blockAt);
  const kept = new Set(reachable(loop.root).map(({ pc }) => pc));
  return { root: loop.root, blocks: new Set([...loop.blocks].filter(({ pc, barrier }) => barrier || kept.has(pc))) };
}

function wordsOf(block: GuestBlock): number[] {
  return block.instructions.map(({ word }) => word);
}

/** The ways on from a block that are worth an edge, likeliest first. */
function predict(block: GuestBlock, frame: Frame): Prediction[] {
  const { flow } = block.last;
  if (flow.kind === "indirect" && flow.returns)
    return frame.caller === undefined ? [] : [{ pc: frame.returnTo, probability: 1 }];
  const { all, total } = block.successors as Successors;
  if (total === 0)
    return directTargets(flow, block.end - 4).map((pc, _, { length }) => ({ pc, probability: 1 / length }));
  // The way out of a loop is rare for each iteration, but it is taken in the end.
  const least = flow.kind === "conditional" && flow.offset <= 0 ? 0.5 : 0;
  const possible = flow.kind === "indirect" ? undefined : directTargets(flow, block.end - 4);
  return all
    .filter(({ pc }) => (possible === undefined ? pc < 2 ** 48 : possible.includes(pc)))
    .sort((a, b) => b.count - a.count)
    .slice(0, MAX_PREDICTED_TARGETS)
    .map(({ pc, count }) => ({ pc, probability: Math.max(count / total, least) }));
}

/** The frame that control is in after going from `block` to `pc`, or undefined for a call that is not followed. */
function frameAfter({ last: { flow }, end }: GuestBlock, frame: Frame, pc: number): Frame | undefined {
  if (flow.kind === "indirect" && flow.returns) return frame.caller;
  if (!("call" in flow && flow.call)) return frame;
  for (let outer: Frame | undefined = frame; outer; outer = outer.caller) if (outer.callee === pc) return undefined;
  if (frame.depth === MAX_CALL_DEPTH) return undefined;
  return { callee: pc, returnTo: end, caller: frame, depth: frame.depth + 1, pieces: new Map() };
}

/** Adds blocks, the likeliest first, until a limit is met. */
function grow(
  root: GuestBlock,
  mode: number,
  maxWeight: number,
  limits: Limits,
  blockAt: (pc: number) => GuestBlock | undefined,
): Selection {
  const blocks = new Set<GuestBlock>();
  const frames = new Set<Frame>();
  /** The likeliest last. */
  const candidates: Candidate[] = [];
  let weight = 0;

  const add = (block: GuestBlock, frame: Frame, likelihood: number): Piece => {
    const predicted = predict(block, frame);
    const { flow } = block.last;
    const open = flow.kind === "indirect" && !flow.returns && block.successors?.first?.next !== undefined;
    const piece: Piece = { pc: block.pc, words: wordsOf(block), edges: [], open };
    for (const { pc, probability } of predicted) {
      const edge = { pc, target: undefined };
      piece.edges.push(edge);
      const next = frameAfter(block, frame, pc);
      if (next === undefined) continue;
      const candidate = { edge, frame: next, likelihood: likelihood * probability };
      let at = candidates.length;
      for (; at > 0 && candidates[at - 1].likelihood > candidate.likelihood; at--) candidates[at] = candidates[at - 1];
      candidates[at] = candidate;
    }
    frame.pieces.set(block.pc, piece);
    frames.add(frame);
    blocks.add(block);
    weight += block.weight;
    return piece;
  };

  const admits = (block: GuestBlock): boolean => {
    if (block.barrier) blocks.add(block);
    if (block.barrier || block.interpreted || block.banks & trappedBanksOf(mode)) return false;
    const region = block.regionFor(mode);
    if (region !== undefined && !region.baseline) {
      if (region.isVersioned) return false;
      if (region.retired > LONG_RUNNING * region.entries || region.size > limits.copiedSize) return false;
    }
    return weight + block.weight <= maxWeight;
  };

  const top: Frame = { callee: -1, returnTo: -1, caller: undefined, depth: 0, pieces: new Map() };
  const rootPiece = add(root, top, 1);
  while (candidates.length > 0) {
    const { edge, frame, likelihood } = candidates.pop() as Candidate;
    if (root.barrier && edge.pc === root.pc) continue;
    edge.target = frame.pieces.get(edge.pc);
    if (edge.target !== undefined || likelihood < limits.likelihood) continue;
    const block = blockAt(edge.pc);
    if (block === undefined || (frame === top && block.pc < root.pc && !limits.goesBack(block))) continue;
    if (admits(block)) edge.target = add(block, frame, likelihood);
  }
  for (const frame of frames) removeOverlaps(frame);
  return { root: rootPiece, blocks };
}

/** Where a branch enters the middle of a piece, ends that piece there, so that the rest exists once. */
function removeOverlaps({ pieces }: Frame): void {
  for (const piece of pieces.values()) {
    const length = piece.words.findIndex((_, index) => index > 0 && pieces.has(piece.pc + 4 * index));
    if (length < 0) continue;
    const pc = piece.pc + 4 * length;
    piece.words = piece.words.slice(0, length);
    piece.edges = [{ pc, target: pieces.get(pc) }];
  }
}
