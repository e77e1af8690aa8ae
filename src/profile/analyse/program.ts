/**
 * What one recording shows. It copies all the counts that it needs, so it stays as it is while the recording goes on,
 * but it describes a loop only when asked to.
 */

import type { Architecture } from "../../../jit/architecture.js";
import type { Listing } from "../../../jit/engine.js";
import { hex } from "../../../runtime/bits.js";
import { add, lastAtOrBefore, mergeCauses, obtain, sum } from "../counts.js";
import type { Causes, DebugInfo, Locate, LoopProfile, Mix } from "../format.js";
import type { Recording } from "../record/recording.js";
import type { Words } from "../record/words.js";
import { Calls } from "./calls.js";
import { Entries } from "./entries.js";
import { findingsOf } from "./findings.js";
import { type Block, buildFlow, instructionsOf, type Loop } from "./flow.js";
import { listBlocks } from "./listing.js";
import { findLoops } from "./loops.js";
import { classify, isArithmetic } from "./mix.js";
import { Names, type Routine } from "./names.js";
import { sourceOf } from "./source.js";
import { blamer, type Translation, translations } from "./translation.js";

/** One instruction of a loop. */
export interface Line {
  readonly pc: number;
  readonly word: number;
  readonly count: number;
  readonly kind: keyof Mix;
}

/** An instruction that has had side exits or slow paths, and the loop that is to blame. */
export interface Slow {
  readonly pc: number;
  readonly loop: Loop | undefined;
  readonly sideExits: Causes;
  readonly slowPaths: Causes;
}

export interface FunctionCost {
  readonly routine: Routine;
  calls: number;
  instructions: number;
  instructionsWithCallees: number;
  instructionsOutsideLoops: number;
}

/** It ends every stub of a procedure linkage table. */
const BR_X17 = 0xd61f0220 | 0;

export class Program {
  readonly instructions: number;
  /** In order of address. */
  readonly blocks: readonly Block[];
  readonly loops: readonly Loop[];
  readonly names: Names;
  readonly calls: Calls;
  readonly slow: readonly Slow[];
  private readonly starts: readonly number[];
  private readonly words: Words;
  private readonly architecture: Architecture;
  private readonly translations: ReadonlyMap<Loop, Translation>;
  private readonly kinds = new Map<number, keyof Mix>();
  /** By loop: what it and its inner loops have called, and the instructions that it is to blame for. */
  private readonly calleeCosts = new Map<Loop, number>();
  private readonly slowByLoop = new Map<Loop | undefined, Slow[]>();

  /** @param path undefined for the cores that were attached with no program */
  constructor(
    recording: Recording,
    readonly path: string | undefined,
    locate: Locate,
    debugInfo: DebugInfo | undefined,
  ) {
    const entries = new Entries(recording);
    this.blocks = buildFlow(recording, entries);
    this.starts = this.blocks.map(({ start }) => start);
    this.instructions = sum(this.blocks, instructionsOf);
    this.architecture = recording.architecture as Architecture;
    this.words = recording.words.copy();
    this.names = new Names(locate, debugInfo, entries, this.words, this.blocks);
    for (const site of recording.sites) if (this.words.get(site.pc) === BR_X17) this.names.noteStub(site);
    this.calls = new Calls(recording, this.names);
    this.loops = findLoops(this.blocks);

    const loopAt = (pc: number): Loop | undefined => this.blocksIn(pc, pc + 4)[0]?.loop;
    const compiled = [...recording.compiled.values()].map((each) => ({ ...each }));
    this.translations = translations(compiled, (start, end) => this.blocksIn(start, end), loopAt);
    for (const { pc, instructions } of this.calls.all)
      for (let loop = pc === undefined ? pc : loopAt(pc); loop !== undefined; loop = loop.parent)
        add(this.calleeCosts, loop, instructions);
    const blame = blamer(this.calls.all, this.names, loopAt);
    this.slow = [...recording.slowPaths].map(([pc, { exit, helper }]) => ({
      pc,
      loop: blame(pc),
      sideExits: mergeCauses(exit),
      slowPaths: mergeCauses(helper),
    }));
    for (const slow of this.slow) obtain(this.slowByLoop, slow.loop, () => []).push(slow);
  }

  private blocksIn(start: number, end: number): Block[] {
    const first = lastAtOrBefore(this.starts, start);
    return this.blocks.slice(
      this.blocks[first]?.end > start ? first : first + 1,
      lastAtOrBefore(this.starts, end - 4) + 1,
    );
  }

  /** The instructions of a loop, without those of its inner loops. */
  linesOf({ ownBlocks }: Loop): Line[] {
    const lines: Line[] = [];
    for (const { start, end, count } of ownBlocks) {
      for (let pc = start; pc < end; pc += 4) {
        const word = this.words.get(pc) ?? 0;
        lines.push({ pc, word, count, kind: obtain(this.kinds, word, () => classify(this.architecture, word)) });
      }
    }
    return lines;
  }

  slowOf(loop: Loop): readonly Slow[] {
    return this.slowByLoop.get(loop) ?? [];
  }

  /**
   * What a loop was translated into: the region that it ran in, which others may share; or if there was none, what the
   * loop would be by itself.
   */
  codeOf(loop: Loop): { region: object | undefined; list(): Listing | undefined } {
    const compilation = this.translations.get(loop)?.best?.latest;
    if (compilation?.baseline === false) return { region: compilation, list: compilation.list };
    const blocks = [loop.header, ...loop.ownBlocks.filter((block) => block !== loop.header)];
    return { region: undefined, list: () => listBlocks(this.architecture, blocks, this.words) };
  }

  /** @param total the instructions of the whole profile */
  describe(loop: Loop, parent: number | null, total: number): LoopProfile {
    const { names, path } = this;
    const { header, entries, instructions } = loop;
    const { symbol, symbolOffset, file, offset } = names.locationOf(header.start);
    const isNear = ({ start }: Block): boolean => names.areTogether(start, header.start);
    const { compilations = 0, milliseconds = 0, best } = this.translations.get(loop) ?? {};
    const [lines, slow] = [this.linesOf(loop), this.slowOf(loop)];
    const mix: Mix = { vectorFp: 0, scalarFp: 0, integerSimd: 0, memory: 0, other: 0 };
    for (const { kind, count } of lines) mix[kind] += count;
    const source = sourceOf(loop, (pc) => names.framesOf(pc));
    const instructionsWithInnerLoops = sum(loop.blocks, instructionsOf);
    let depth = 1;
    for (let outer = loop.parent; outer !== undefined; outer = outer.parent) depth++;
    const facts = {
      symbol: names.symbolOf(header.start),
      name: source[0]?.function || names.demangle(names.symbolOf(header.start)),
      ...(source.length > 0 && { source }),
      ...(path !== undefined && { program: path }),
      ...(symbol && symbolOffset !== undefined && { symbolOffset: hex(symbolOffset) }),
      ...(file !== undefined && { file }),
      ...(offset !== undefined && { offset: hex(offset) }),
      start: hex((loop.blocks.find(isNear) as Block).start),
      end: hex((loop.blocks.findLast(isNear) as Block).end),
      header: hex(header.start),
      parent,
      depth,
      irreducible: loop.isIrreducible,
      entries,
      iterations: header.count,
      meanTripCount: header.count / entries,
      instructions,
      instructionsWithInnerLoops,
      instructionsWithCallees: Math.min(
        instructionsWithInnerLoops + (this.calleeCosts.get(loop) ?? 0),
        this.instructions,
      ),
      share: instructions / total,
      mix,
      tier: best?.latest.tier ?? ("interpreter" as const),
      compilations,
      compileMilliseconds: Math.round(milliseconds * 1000) / 1000,
      sideExits: mergeCauses(slow.flatMap(({ sideExits }) => Object.entries(sideExits))),
      slowPaths: mergeCauses(slow.flatMap(({ slowPaths }) => Object.entries(slowPaths))),
    };
    const arithmetic = sum(lines, ({ kind, word, count }) =>
      kind === "scalarFp" && isArithmetic(this.architecture, word) ? count : 0,
    );
    return { ...facts, findings: findingsOf(facts, loop.ownBlocks.length === loop.blocks.length ? arithmetic : 0) };
  }

  functions(): FunctionCost[] {
    const costs = new Map<Routine, FunctionCost>();
    for (const block of this.blocks) {
      const [routine, instructions] = [this.names.routineOf(block.start), instructionsOf(block)];
      const cost = obtain(costs, routine, () => ({
        routine,
        calls: 0,
        instructions: 0,
        instructionsWithCallees: 0,
        instructionsOutsideLoops: 0,
      }));
      cost.instructions += instructions;
      cost.instructionsWithCallees += instructions;
      if (block.loop === undefined) cost.instructionsOutsideLoops += instructions;
    }
    for (const { pc, callee, count, instructions } of this.calls.all) {
      const [from, to] = [pc === undefined ? pc : costs.get(this.names.routineOf(pc)), costs.get(callee)];
      if (to !== undefined) to.calls += count;
      if (from !== undefined && from !== to)
        from.instructionsWithCallees = Math.min(from.instructionsWithCallees + instructions, this.instructions);
    }
    return [...costs.values()];
  }
}
