/** The translations that are kept from one run to the next. */

import type { Architecture } from "../a64/features.js";
import { BUILD } from "../targets/prebuilt.js";
import { hostFuses } from "../targets/wasm/host.js";
import { compileFunctions } from "../targets/wasm/linker.js";
import type { WasmTarget } from "../targets/wasm/target.js";
import { checksum, type Kept, pack, unpack } from "./archive-format.js";
import type { Translation } from "./batch.js";
import type { CodeCache } from "./cache.js";
import { list, regionsOf } from "./listing.js";
import { type Lessons, Region, type Source } from "./region.js";
import type { Seat } from "./seat.js";
import type { Layout } from "./translate.js";
import type { TranslationStore } from "./translation-store.js";

/** How many regions may be kept for one address: for other modes, and for other code that has been there. */
const MAX_PER_ADDRESS = 6;
/** A region is given up once so many runs that added to the archive have had no use for it. */
const MAX_AGE = 8;
const MAX_BYTES = 48 * 2 ** 20;
/** How many neighbouring regions are loaded as one module. They are kept in the order in which a run needs them. */
const MODULE_SIZE = 128;

export class Archive {
  private readonly key: string;
  private readonly byAddress = new Map<number, Kept[]>();
  /** What the store had, in order. Undefined until it has been read. */
  private stored: readonly Kept[] | undefined = undefined;
  /** By number, once each is needed. Null for one that the engine has refused. */
  private readonly modules: (WebAssembly.Module | null)[] = [];
  private readonly instances: (readonly WebAssembly.ExportValue[] | undefined)[] = [];
  /** What this run has recalled or made, in order. */
  private readonly used = new Set<Kept>();
  private hasNews = false;
  private sibling: Archive | undefined = undefined;

  constructor(
    private readonly store: TranslationStore,
    private readonly architecture: Architecture,
    private readonly isTraced: boolean = false,
  ) {
    const text = new TextEncoder().encode(JSON.stringify(architecture));
    this.key = `${BUILD}-${checksum(text).toString(16)}${isTraced ? "-traced" : ""}`;
  }

  /** The one for code with probes, which has a key of its own so that a plain run never reads it. */
  get traced(): Archive {
    this.sibling ??= new Archive(this.store, this.architecture, true);
    return this.sibling;
  }

  has(pc: number): boolean {
    if (this.stored === undefined) this.read();
    return this.byAddress.has(pc);
  }

  /** A region that was made for this very code, mode and layout. It teaches its root what it had learnt. */
  recall(pc: number, mode: number, layout: Layout, seat: Seat, target: WasmTarget): Region | undefined {
    const { cache } = seat;
    const root = cache.findRoot(pc);
    const kept = this.byAddress
      .get(pc)
      ?.find((each) => each.position >= 0 && serves(each, mode, layout) && cache.holds(each.source));
    // One that this run has dropped is not taken back.
    if (kept === undefined || (root !== undefined && this.used.has(kept))) return undefined;
    if (this.isTraced && !hasProbesOf(seat, kept.source)) return undefined;
    if (Array.prototype.some.call(kept.source.words, (word: number) => seat.serves(word))) return undefined;
    const exported = this.load(Math.floor(kept.position / MODULE_SIZE), target)?.[kept.position % MODULE_SIZE];
    const code = exported && target.adopt(kept.func, exported);
    if (code === undefined) return undefined;
    this.used.add(kept);
    Object.assign(cache.rootAt(pc), kept.lessons);
    return new Region(code, kept.source, kept.traits, { baselineLength: 0, barriers: [], list: () => this.list(kept) });
  }

  /** The modules that no region has yet been recalled from, but that the last run used. */
  *expected(): Generator<WebAssembly.Module> {
    for (let number = 0; this.stored?.[number * MODULE_SIZE]?.age === 0; number++) {
      const module = this.modules[number] === undefined ? this.moduleAt(number) : null;
      if (module !== null) yield module;
    }
  }

  /** Notes a new region. It outdates any that was for the same code. */
  keep(
    source: Source,
    { traits, func }: Translation,
    { recompilations, isBusy, inlinedSlowPaths }: Lessons,
    layout: Layout,
    cache: CodeCache,
  ): void {
    const kept = {
      source,
      traits,
      func,
      lessons: { recompilations, isBusy, inlinedSlowPaths },
      layout,
      age: 0,
      position: -1,
    };
    const isOutdated = (other: Kept): boolean => serves(other, traits.mode, layout) && cache.holds(other.source);
    const others = this.has(source.pc) ? (this.byAddress.get(source.pc) as Kept[]) : [];
    const all = [kept, ...others.filter((other) => !isOutdated(other))].slice(0, MAX_PER_ADDRESS);
    for (const other of others) if (!all.includes(other)) this.used.delete(other);
    this.byAddress.set(source.pc, all);
    this.used.add(kept);
    this.hasNews = true;
  }

  /** Writes the store, if this run has anything to add. */
  save(): void {
    this.sibling?.save();
    if (!this.hasNews) return;
    this.hasNews = false;
    const isLive = (kept: Kept): boolean => this.byAddress.get(kept.source.pc)?.includes(kept) === true;
    const unused = (this.stored ?? []).filter((kept) => !this.used.has(kept) && kept.age < MAX_AGE && isLive(kept));
    const all = [
      ...[...this.used].map((kept) => ({ ...kept, age: 0 })),
      ...unused.map((kept) => ({ ...kept, age: kept.age + 1 })),
    ];
    let bytes = 0;
    const fits = ({ func }: Kept): boolean => {
      bytes += 2 * func.body.length;
      return bytes <= MAX_BYTES;
    };
    this.store.write(this.key, pack(this.label, all.filter(fits)));
  }

  /** All that the stored code depends on, apart from what each region records. */
  private get label(): string {
    return JSON.stringify([BUILD, this.architecture, hostFuses(), this.isTraced]);
  }

  private read(): void {
    this.stored = [];
    const bytes = this.store.read(this.key);
    this.stored = (bytes && unpack(this.label, bytes)) ?? [];
    for (const kept of this.stored) {
      const others = this.byAddress.get(kept.source.pc);
      if (others === undefined) this.byAddress.set(kept.source.pc, [kept]);
      else others.push(kept);
    }
  }

  private moduleAt(number: number): WebAssembly.Module | null {
    if (this.modules[number] === undefined) {
      const members = (this.stored as Kept[]).slice(number * MODULE_SIZE, (number + 1) * MODULE_SIZE);
      this.modules[number] = compileFunctions(members.map(({ func }) => func)) ?? null;
    }
    return this.modules[number];
  }

  private load(number: number, { linker }: WasmTarget): readonly WebAssembly.ExportValue[] | undefined {
    const module = this.moduleAt(number);
    this.instances[number] ??= module === null ? undefined : linker.instantiate(module);
    return this.instances[number];
  }

  /** A region's plan is not kept, so this lists its instructions as they would be compiled with no profile. */
  private list({ source: { ranges, words }, traits, lessons }: Kept): ReturnType<typeof list> {
    const code: [number, number][] = [];
    for (let at = 0; at < ranges.length; at += 2) {
      for (let pc = ranges[at]; pc < ranges[at + 1]; pc += 4) code.push([pc, words[code.length]]);
    }
    const [{ root }] = regionsOf(this.architecture, code);
    return list(this.architecture, { root, mode: traits.mode, inlinedSlowPaths: lessons.inlinedSlowPaths });
  }
}

/** Whether this run gives each branch the probe that the code has. Its monitor is told of the code, as if it were decoded. */
function hasProbesOf({ monitor }: Seat, { ranges, words, branches }: Source): boolean {
  for (let run = 0, start = 0; 2 * run < ranges.length; run++) {
    const [pc, end] = [ranges[2 * run], ranges[2 * run + 1]];
    const length = (end - pc) / 4;
    monitor.decoded?.(pc, words, start, length);
    start += length;
    const probe = monitor.probeFor?.(end - 4, words[start - 1], branches[3 * run], branches[3 * run + 1]);
    if (probe !== branches[3 * run + 2]) return false;
  }
  return true;
}

function serves({ traits, layout }: Kept, mode: number, { addressing, workspace, tlb }: Layout): boolean {
  return (
    (mode & traits.modeMask) === traits.mode &&
    layout.addressing === addressing &&
    layout.workspace === workspace &&
    layout.tlb === tlb
  );
}
