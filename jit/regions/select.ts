/** Chooses the code of a region, from what the interpreter has seen of the branches. */

import { isAddress } from "../../runtime/memory/mappings.js";
import { trappedBanksOf } from "../a64/mode.js";
import type { GuestBlock } from "../blocks/block.js";
import { directTargets, isCall, isIndirect, Transfer } from "../blocks/instruction.js";
import { type Edge, type Piece, pruneToLoop, reachable } from "./plan.js";

/** What is known of a region that has been compiled already. */
export interface Existing {
  readonly size: number;
  /** Whether it is a loop with an all-true version, which it would lose as part of a larger region. */
  readonly isVersioned: boolean;
  /** How many instructions it has retired for each time that it was entered. */
  readonly visitLength: number;
}

/** What has been seen of the guest's code. */
export interface Profile {
  /** Undefined where there is no code to run. */
  blockAt(pc: number): GuestBlock | undefined;
  regionAt(pc: number, mode: number): Existing | undefined;
}

export interface Request {
  readonly root: GuestBlock;
  readonly mode: number;
  /** The most that its blocks may weigh together. */
  readonly weight: number;
  /** Whether a region from here has been entered so often that this one may copy much more code. */
  readonly isBusy: boolean;
}

export interface Selection {
  readonly root: Piece;
  /** The blocks that have code in it. */
  readonly blocks: readonly GuestBlock[];
  /** The addresses of the barriers that kept it from growing. */
  readonly barriers: readonly number[];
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
  readonly share?: number;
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

/** The first `count` instructions of a block, with an exit for every way on. */
export function selectBlock(block: GuestBlock, count: number): Selection {
  const end = block.pc + 4 * count;
  const edges = (end < block.end ? [end] : directTargets(block, end - 4)).map((pc) => ({ pc, target: undefined }));
  return {
    root: {
      pc: block.pc,
      words: block.words.slice(0, count),
      edges,
      open: true,
      site: block.site,
      isServed: block.isServed,
    },
    blocks: [block],
    barriers: [],
  };
}

/** The loop that starts at the root if there is one, and otherwise the likely paths from it. */
export function selectRegion(request: Request, profile: Profile): Selection {
  const { root, weight, isBusy } = request;
  const loop = root.startsLoop || isBusy ? grow(request, weight, LOOP, profile) : undefined;
  if (loop === undefined || !pruneToLoop(loop.root))
    return grow(request, weight / 2, isBusy ? BUSY_PATHS : PATHS, profile);
  const kept = new Set(reachable(loop.root).map(({ pc }) => pc));
  return { ...loop, blocks: loop.blocks.filter(({ pc }) => kept.has(pc)) };
}

/** The ways on from a block that are worth an edge, likeliest first. */
function predict(block: GuestBlock, frame: Frame): Prediction[] {
  const { transfer, successors, executions } = block;
  if (transfer === Transfer.Return) return frame.caller === undefined ? [] : [{ pc: frame.returnTo, probability: 1 }];
  if (executions === 0)
    return directTargets(block, block.end - 4).map((pc, _, { length }) => ({ pc, probability: 1 / length }));
  // The way out of a loop is rare for each iteration, but it is taken in the end.
  const least = transfer === Transfer.Conditional && block.offset <= 0 ? 0.5 : 0;
  return successors
    .filter(({ pc }) => !isIndirect(transfer) || isAddress(pc))
    .sort((a, b) => b.count - a.count)
    .slice(0, MAX_PREDICTED_TARGETS)
    .map(({ pc, count }) => ({ pc, probability: Math.max(count / executions, least), share: count / executions }));
}

/** The frame that control is in after going from `block` to `pc`, or undefined for a call that is not followed. */
function frameAfter({ transfer, end }: GuestBlock, frame: Frame, pc: number): Frame | undefined {
  if (transfer === Transfer.Return) return frame.caller;
  if (!isCall(transfer)) return frame;
  for (let outer: Frame | undefined = frame; outer; outer = outer.caller) if (outer.callee === pc) return undefined;
  if (frame.depth === MAX_CALL_DEPTH) return undefined;
  return { callee: pc, returnTo: end, caller: frame, depth: frame.depth + 1, pieces: new Map() };
}

/** Adds blocks, the likeliest first, until a limit is met. */
function grow({ root, mode }: Request, maxWeight: number, limits: Limits, profile: Profile): Selection {
  const blocks = new Map<number, GuestBlock>();
  const barriers: number[] = [];
  const frames = new Set<Frame>();
  /** The likeliest last. */
  const candidates: Candidate[] = [];
  let weight = 0;

  const add = (block: GuestBlock, frame: Frame, likelihood: number): Piece => {
    const predicted = predict(block, frame);
    const open = isIndirect(block.transfer) && block.executions > (block.successors[0]?.count ?? 0);
    const piece: Piece = {
      pc: block.pc,
      words: block.words,
      edges: [],
      open,
      site: block.site,
      isServed: block.isServed,
    };
    for (const { pc, probability, share } of predicted) {
      const edge = { pc, target: undefined, share };
      piece.edges.push(edge);
      const next = frameAfter(block, frame, pc);
      const changesMode = block.standsAlone && !block.isServed;
      if (next === undefined || changesMode) continue;
      const candidate = { edge, frame: next, likelihood: likelihood * probability };
      let at = candidates.length;
      for (; at > 0 && candidates[at - 1].likelihood > candidate.likelihood; at--) candidates[at] = candidates[at - 1];
      candidates[at] = candidate;
    }
    frame.pieces.set(block.pc, piece);
    frames.add(frame);
    blocks.set(block.pc, block);
    weight += block.weight;
    return piece;
  };

  const admits = (block: GuestBlock): boolean => {
    if (block.isBarrier) barriers.push(block.pc);
    if (block.isBarrier || block.isUncompilable || block.banks & trappedBanksOf(mode)) return false;
    const region = profile.regionAt(block.pc, mode);
    if (region && (region.isVersioned || region.visitLength > LONG_RUNNING || region.size > limits.copiedSize))
      return false;
    return weight + block.weight <= maxWeight;
  };

  const top: Frame = { callee: -1, returnTo: -1, caller: undefined, depth: 0, pieces: new Map() };
  const rootPiece = add(root, top, 1);
  while (candidates.length > 0) {
    const { edge, frame, likelihood } = candidates.pop() as Candidate;
    if (root.isBarrier && edge.pc === root.pc) continue;
    edge.target = frame.pieces.get(edge.pc);
    if (edge.target !== undefined || likelihood < limits.likelihood) continue;
    const block = blocks.get(edge.pc) ?? profile.blockAt(edge.pc);
    if (block === undefined || (frame === top && block.pc < root.pc && !limits.goesBack(block))) continue;
    if (admits(block)) edge.target = add(block, frame, likelihood);
  }
  for (const frame of frames) removeOverlaps(frame);
  return { root: rootPiece, blocks: [...blocks.values()], barriers };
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
