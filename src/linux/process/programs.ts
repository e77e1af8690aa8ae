/** Which `Cpu`s each process runs on. They outlast it, so that the next process of its program finds its code translated. */

import type { Stats, TranslationStore } from "../../index.js";
import { Locations } from "../memory/locations.js";
import type { ProgramOptions } from "../options.js";
import { Processors, type Program, sumOf } from "./processors.js";

/** Processors that no process uses are kept up to this number, and this much memory that their processes touched. */
const [MAX_IDLE, MAX_IDLE_BYTES] = [32, 2 ** 30];
/** How many processes of one program may have processors to themselves. */
const MAX_PER_PROGRAM = 16;
/** A program up to this size is lodged in common processors, until it has had to be loaded into them so many times. */
const [SMALL_PROGRAM, LODGINGS] = [2 ** 19, 3];
const COMMON = "common";

function hashOf(text: string): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return (hash >>> 0).toString(16);
}

export class Programs {
  /** Those that a process was given longest ago come first. */
  private readonly all = new Set<Processors>();
  /** What stands for all the lodged programs, which of them each of its processors ran last, and how often each was loaded. */
  private common: Program | undefined = undefined;
  private readonly lodgers = new WeakMap<Processors, string>();
  private readonly lodgings = new Map<string, number>();
  private retiredStats: Stats | undefined = undefined;

  constructor(private readonly options: ProgramOptions) {}

  get stats(): Stats {
    return [...this.all]
      .map(({ stats }) => stats)
      .concat(this.retiredStats ?? [])
      .reduce(sumOf);
  }

  /**
   * Where a new process of a program is to run: on the processors of that program which have the fewest.
   *
   * @param size of its file, or undefined if it must have processors of its own, so that its code can be named
   */
  place(path: string, version: string, size?: number): Processors {
    const [emptiest] = this.running(version).sort((a, b) => a.stage.tenants - b.stage.tenants);
    if (emptiest !== undefined) return this.use(emptiest);
    const mayLodge = size !== undefined && size <= SMALL_PROGRAM && this.options.onCpu === undefined;
    return (mayLodge ? this.lodge(version) : undefined) ?? this.add(this.describe(path, version));
  }

  /** Processors of the same program that no process uses, if there may be any. New ones start with the others' translations. */
  spare(crowded: Processors): Processors | undefined {
    const siblings = this.running(crowded.program.version);
    const idle = siblings.find(({ stage }) => stage.tenants === 0);
    if (idle === undefined && siblings.length >= MAX_PER_PROGRAM) return undefined;
    if (idle === undefined) crowded.saveTranslations();
    const processors = idle === undefined ? this.add(crowded.program) : this.use(idle);
    return processors.stage.reserve() ? processors : undefined;
  }

  /** For the end of the run. */
  saveTranslations(): void {
    if (this.options.translations !== undefined) for (const processors of this.all) processors.saveTranslations();
  }

  /**
   * Most of what a small program runs is the loader and the C library, which another has left translated at the same
   * addresses. So its first few starts take over idle processors, which is several times quicker than making new ones.
   */
  private lodge(version: string): Processors | undefined {
    const all = this.running(COMMON);
    const idle = all.filter(({ stage }) => stage.tenants === 0 && stage.isFlat);
    const same = idle.find((processors) => this.lodgers.get(processors) === version);
    if (same !== undefined) return this.use(same);
    const count = this.lodgings.get(version) ?? 0;
    this.lodgings.set(version, count === LODGINGS ? 0 : count + 1);
    if (count === LODGINGS || (idle.length === 0 && all.length >= MAX_PER_PROGRAM)) return undefined;
    this.common ??= this.describe(COMMON, COMMON);
    const processors = idle.length > 0 ? this.use(idle[0]) : this.add(this.common);
    this.lodgers.set(processors, version);
    return processors;
  }

  private describe(path: string, version: string): Program {
    const locations = new Locations();
    const code = { path, locate: (address: bigint) => locations.locate(address) };
    return { code, version, locations, translations: this.storeFor(path) };
  }

  private running(version: string): Processors[] {
    return [...this.all].filter(({ program }) => program.version === version);
  }

  private add(program: Program): Processors {
    this.retireIdle();
    return this.use(new Processors(this.options, program));
  }

  private use(processors: Processors): Processors {
    this.all.delete(processors);
    this.all.add(processors);
    return processors;
  }

  private retireIdle(): void {
    const idle = [...this.all].filter(({ stage }) => stage.tenants === 0);
    let bytes = 0;
    for (const [index, processors] of idle.reverse().entries()) {
      bytes += processors.stage.peak;
      if (index < MAX_IDLE && bytes <= MAX_IDLE_BYTES) continue;
      if (this.options.translations !== undefined) processors.saveTranslations();
      this.retiredStats = this.retiredStats ? sumOf(this.retiredStats, processors.stats) : processors.stats;
      processors.retire();
      this.all.delete(processors);
    }
  }

  /** The first program has the embedder's store as it is, and each other has keys of its own in it. */
  private storeFor(path: string): TranslationStore {
    const store = this.options.translations;
    if (store === undefined) {
      const kept = new Map<string, Uint8Array>();
      return { read: (key) => kept.get(key), write: (key, bytes) => void kept.set(key, bytes) };
    }
    if (this.all.size === 0 && this.retiredStats === undefined) return store;
    const suffix = `-${hashOf(path)}`;
    return { read: (key) => store.read(key + suffix), write: (key, bytes) => store.write(key + suffix, bytes) };
  }
}
