/** From a recording to a profile. */

import type { Architecture } from "../../../jit/architecture.js";
import type { Listing } from "../../../jit/engine.js";
import { hex } from "../../../runtime/bits.js";
import { obtain, sum } from "../counts.js";
import {
  type Causes,
  FORMAT_VERSION,
  type FunctionProfile,
  type Locate,
  type LoopProfile,
  type Mix,
  type ProfileData,
  type SlowInstruction,
} from "../format.js";
import type { Recording } from "../record/recording.js";
import type { Words } from "../record/words.js";
import { type CallNode, callTree } from "./calls.js";
import { Entries } from "./entries.js";
import { type Block, buildFlow, instructionsOf } from "./flow.js";
import { listBlocks } from "./listing.js";
import { type Forest, findLoops, type Loop } from "./loops.js";
import { classify } from "./mix.js";
import { Names, type Routine } from "./names.js";
import { blamer, type Translation, translations } from "./translation.js";

/** One instruction of a loop. */
export interface Line {
  readonly pc: number;
  readonly word: number;
  readonly count: number;
  readonly kind: keyof Mix;
}

/** The sum of counts by cause, the commonest first. */
export function mergeCauses(counts: Iterable<readonly [string, number]>): Causes {
  const merged: Causes = {};
  for (const [cause, count] of counts) merged[cause] = (merged[cause] ?? 0) + count;
  return Object.fromEntries(Object.entries(merged).sort((a, b) => b[1] - a[1]));
}

export function slowCount({ sideExits, slowPaths }: Pick<LoopProfile, "sideExits" | "slowPaths">): number {
  return sum([...Object.values(sideExits), ...Object.values(slowPaths)], Number);
}

/** It holds all that it needs, so it stays as it is while the recording goes on. */
export class Analysis {
  readonly data: ProfileData;
  readonly calls: readonly CallNode[];
  readonly names: Names;
  /** The costliest first, as in `data`. */
  private readonly loops: readonly Loop[];
  private readonly indices: ReadonlyMap<Loop | undefined, number>;
  private readonly forest: Forest;
  private readonly ownBlocks = new Map<Loop | undefined, Block[]>();
  private readonly translations: ReadonlyMap<Loop, Translation>;
  private readonly words: Words;
  private readonly kinds = new Map<number, keyof Mix>();
  private readonly architecture: Architecture;

  constructor(recording: Recording, locate: Locate, program: string | undefined) {
    const entries = new Entries(recording);
    const blocks = buildFlow(recording, entries);
    this.architecture = recording.architecture as Architecture;
    this.words = recording.words.copy();
    this.names = new Names(locate, entries);
    this.calls = callTree(recording, this.names);
    this.forest = findLoops(blocks);

    const loopsByPc = new Map<number, Loop>();
    for (const block of blocks) obtain(this.ownBlocks, this.forest.innermost.get(block), () => []).push(block);
    for (const [{ start, end }, loop] of this.forest.innermost)
      for (let pc = start; pc < end; pc += 4) loopsByPc.set(pc, loop);
    const loopAt = (pc: number): Loop | undefined => loopsByPc.get(pc);
    const costs = new Map(this.forest.loops.map((loop) => [loop, sum(this.blocksOf(loop), instructionsOf)]));
    this.loops = [...costs].sort(([a, x], [b, y]) => y - x || a.header.start - b.header.start).map(([loop]) => loop);
    this.indices = new Map(this.loops.map((loop, index) => [loop, index]));
    this.translations = translations(recording, loopAt);

    const instructions = sum(blocks, instructionsOf);
    const slowInstructions = this.slowInstructions(recording, blamer(recording, this.names, loopAt, blocks));
    this.data = {
      version: FORMAT_VERSION,
      ...(program !== undefined && { program }),
      instructions,
      loops: this.loops.map((loop, index) => {
        const slow = slowInstructions.filter((instruction) => instruction.loop === index);
        return this.describe(loop, instructions, slow);
      }),
      functions: this.functions(blocks),
      slowInstructions,
    };
  }

  /** The instructions of a loop, without those of its inner loops. */
  linesOf(index: number): Line[] {
    return this.blocksOf(this.loops[index]).flatMap(({ start, end, count }) =>
      Array.from({ length: (end - start) / 4 }, (_, offset) => {
        const pc = start + 4 * offset;
        const word = this.words.get(pc) ?? 0;
        return { pc, word, count, kind: obtain(this.kinds, word, () => classify(this.architecture, word)) };
      }),
    );
  }

  /** The region that a loop ran in; or if there was none, what the loop would be by itself. */
  listingOf(index: number): { listing: Listing | undefined; isHypothetical: boolean } {
    const loop = this.loops[index];
    const compilation = this.translations.get(loop)?.best?.latest;
    if (compilation?.baseline === false) return { listing: compilation.list(), isHypothetical: false };
    const blocks = [loop.header, ...this.blocksOf(loop).filter((block) => block !== loop.header)];
    return { listing: listBlocks(this.architecture, blocks, this.words), isHypothetical: true };
  }

  private blocksOf(loop: Loop): Block[] {
    return this.ownBlocks.get(loop) ?? [];
  }

  private describe(loop: Loop, total: number, slow: readonly SlowInstruction[]): LoopProfile {
    const { header, entries } = loop;
    const { symbol, symbolOffset, file, offset } = this.names.locationOf(header.start);
    const near = loop.blocks.filter(({ start }) => this.names.areTogether(start, header.start));
    const { compilations = 0, milliseconds = 0, best } = this.translations.get(loop) ?? {};
    const mix: Mix = { vectorFp: 0, scalarFp: 0, integerSimd: 0, memory: 0, other: 0 };
    for (const { kind, count } of this.linesOf(this.indices.get(loop) as number)) mix[kind] += count;
    const instructions = sum(this.blocksOf(loop), instructionsOf);
    let depth = 1;
    for (let outer = loop.parent; outer !== undefined; outer = outer.parent) depth++;
    return {
      symbol: this.names.symbolOf(header.start),
      ...(symbol && symbolOffset !== undefined && { symbolOffset: hex(symbolOffset) }),
      ...(file !== undefined && { file }),
      ...(offset !== undefined && { offset: hex(offset) }),
      start: hex(near[0].start),
      end: hex(near[near.length - 1].end),
      header: hex(header.start),
      parent: this.indices.get(loop.parent) ?? null,
      depth,
      irreducible: loop.isIrreducible,
      entries,
      iterations: header.count,
      meanTripCount: header.count / entries,
      instructions,
      instructionsWithInnerLoops: sum(loop.blocks, instructionsOf),
      share: instructions / total,
      mix,
      tier: best?.latest.tier ?? "interpreter",
      compilations,
      compileMilliseconds: Math.round(milliseconds * 1000) / 1000,
      sideExits: mergeCauses(slow.flatMap(({ sideExits }) => Object.entries(sideExits))),
      slowPaths: mergeCauses(slow.flatMap(({ slowPaths }) => Object.entries(slowPaths))),
    };
  }

  private slowInstructions({ slowPaths }: Recording, blame: (pc: number) => Loop | undefined): SlowInstruction[] {
    return [...slowPaths]
      .map(([pc, { exit, helper }]) => ({
        address: hex(pc),
        place: this.names.placeOf(pc),
        loop: this.indices.get(blame(pc)) ?? null,
        sideExits: mergeCauses(exit),
        slowPaths: mergeCauses(helper),
      }))
      .sort((a, b) => slowCount(b) - slowCount(a));
  }

  private functions(blocks: readonly Block[]): FunctionProfile[] {
    const groups = new Map<Routine, Block[]>();
    for (const block of blocks) obtain(groups, this.names.routineOf(block.start), () => []).push(block);
    return [...groups]
      .map(([{ name, ...source }, group]) => ({
        symbol: name,
        ...source,
        instructions: sum(group, instructionsOf),
        instructionsOutsideLoops: sum(group, (block) => (this.forest.innermost.has(block) ? 0 : instructionsOf(block))),
      }))
      .sort((a, b) => b.instructions - a.instructions);
  }
}
