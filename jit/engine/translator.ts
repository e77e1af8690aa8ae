/** Gets regions compiled, on this thread or on another or by an earlier run, and puts them in the cache. */

import { SystemCore } from "../../runtime/system/core.js";
import { modeMask } from "../a64/mode.js";
import { MAX_SCRIPT_SIZE } from "../targets/js/compile.js";
import { draftScript } from "../targets/js/draft.js";
import { CompiledScript, ScriptTarget } from "../targets/js/target.js";
import type { Compiled, Target } from "../targets/target.js";
import { hostFuses } from "../targets/wasm/host.js";
import { WasmTarget } from "../targets/wasm/target.js";
import type { Archive } from "./archive.js";
import type { Background, Parcel } from "./background.js";
import { type Batch, type Toolchain, type Translated, translateBatch } from "./batch.js";
import type { Monitor } from "./monitor.js";
import { type Order, orderBaseline, orderRegion } from "./order.js";
import { Region, type Traits } from "./region.js";
import type { Seat } from "./seat.js";
import { type Layout, liftPlan, optimisePlan, optionsFor } from "./translate.js";

export interface Resources extends Toolchain {
  /** Another thread. It has the standard toolchain. */
  readonly background?: Background;
}

/** Where a region is to start. */
export interface Wanted {
  readonly pc: number;
  readonly mode: number;
}

const SCRIPT_WEIGHT = 1600;
const WASM_WEIGHT = 3200;
/** Starting another thread costs this one about as much as translating this many regions. */
const REGIONS_BEFORE_HELP = 3;
/** A run that has had a use for this many of the last run's regions will probably want the rest. */
const REUSES_BEFORE_HELP = 16;
/** The other thread gets its next batch before it needs it. Batches are small, so that the hottest code never waits long. */
const [MAX_BACKLOG, BATCH_WEIGHT] = [2, 2500];

/** A batch that the other thread has. */
interface Delegated {
  readonly orders: readonly Order[];
  readonly parcel: Parcel;
  readonly generation: number;
}

export class Translator {
  regionsCompiled = 0;
  regionsReused = 0;
  /** The time that this thread has spent on it. */
  compileMilliseconds = 0;
  /** Told of the start of each block that a new region holds. */
  onTakenIn: (pc: number) => void = () => {};
  private readonly delegated: Delegated[] = [];
  /** The blocks of the regions that have been chosen, and have not yet come. */
  private readonly takingIn = new Set<number>();
  private targets: { readonly monitor: Monitor; script?: ScriptTarget; wasm?: WasmTarget } | undefined = undefined;

  /**
   * It serves one of the seat's editions, and is used only while that is the current one.
   *
   * @param kept translations from earlier runs, and for later ones
   */
  constructor(
    private readonly seat: Seat,
    private readonly resources: Resources,
    private readonly kept: Archive | undefined,
  ) {}

  get makesModules(): boolean {
    return this.wasm !== undefined;
  }

  get hasHelp(): boolean {
    return this.resources.background?.isReady === true && this.makesModules;
  }

  /** Starts the other thread if the program is large enough to gain by it, as a whole system is, and returns whether it is ready or will be. */
  callForHelp(): boolean {
    const { background } = this.resources;
    if (
      background === undefined ||
      !this.makesModules ||
      (this.regionsCompiled + this.regionsReused < REGIONS_BEFORE_HELP && !this.seat.architecture.system)
    )
      return false;
    background.start();
    return background.isComing;
  }

  get wantsWork(): boolean {
    return this.hasHelp && (this.resources.background as Background).backlog < MAX_BACKLOG;
  }

  isTakingIn(pc: number): boolean {
    return this.takingIn.has(pc);
  }

  compileBaseline(pc: number, mode: number, length: number): Region {
    return this.timed(() => {
      const order = orderBaseline(this.seat, pc, mode, length);
      const first = this.wasm ? this.compileWith(this.wasm, order) : this.draft(order);
      return first ?? (this.compileWith(this.script, order) as Region);
    });
  }

  /** Compiles regions now. One that an earlier one takes in gets none of its own. */
  compile(wanted: readonly Wanted[]): void {
    this.timed(() => {
      if (this.wasm === undefined) {
        for (const each of wanted) this.compileScript(each);
        return;
      }
      const orders = this.order(wanted, Number.POSITIVE_INFINITY);
      this.install(orders, translateBatch(this.batchOf(orders), this.resources));
      this.callForHelp();
    });
  }

  /** Has the other thread translate as many of the first regions as make a batch. */
  delegate(wanted: readonly Wanted[]): void {
    this.timed(() => {
      const orders = this.order(wanted, BATCH_WEIGHT);
      if (orders.length === 0) return;
      for (const { source } of orders)
        for (let at = 0; at < source.ranges.length; at += 2) this.takingIn.add(source.ranges[at]);
      const parcel = (this.resources.background as Background).send(this.batchOf(orders));
      this.delegated.push({ orders, parcel, generation: this.seat.generation });
    });
  }

  /** Installs what the other thread has finished, and returns whether there was any. */
  collect(): boolean {
    if (this.delegated.length === 0) return false;
    this.resources.background?.poll();
    const [{ orders, parcel, generation }] = this.delegated;
    const { result } = parcel;
    if (result === undefined) return false;
    this.delegated.shift();
    for (const { source } of orders)
      for (let at = 0; at < source.ranges.length; at += 2) this.takingIn.delete(source.ranges[at]);
    if (generation === this.seat.generation) this.timed(() => this.install(orders, result));
    return true;
  }

  /** The region that an earlier run has left for an address, if it is right for this one. */
  recall(pc: number, mode: number): Region | undefined {
    const { archive, seat } = this;
    if (!archive?.has(pc) || this.wasm === undefined) return undefined;
    const { wasm } = this;
    return this.timed(() => {
      const region = archive.recall(pc, mode, this.layout, seat, wasm);
      if (region === undefined) return undefined;
      seat.cache.add(region);
      seat.cache.cutAtLoop(pc);
      seat.monitor.compiled?.(region, 0);
      if (++this.regionsReused === REUSES_BEFORE_HELP) this.precompile(archive);
      return region.dormantPages === 0 ? region : undefined;
    });
  }

  /** Writes the archive, with whatever the other thread has finished. */
  save(): void {
    while (this.collect());
    this.kept?.save();
  }

  private precompile(archive: Archive): void {
    if (this.resources.background === undefined) return;
    for (const module of archive.expected()) {
      if (!this.callForHelp()) return;
      this.resources.background.precompile(module);
    }
  }

  /** Undefined where the core's code is not such as any other run could use. */
  private get archive(): Archive | undefined {
    if (!this.seat.isPlain) return undefined;
    return this.seat.monitor.probeFor === undefined ? this.kept : this.kept?.traced;
  }

  private get layout(): Layout {
    const { core, architecture } = this.seat;
    const { workspace } = core.space.arena;
    if (!(core instanceof SystemCore)) return { addressing: core.space.addressing, workspace, tlb: 0 };
    return { addressing: "virtual", workspace, tlb: core.mmu.tableFor(architecture.system?.level ?? 1) };
  }

  private get fuses(): boolean {
    return this.resources.fuses ?? hostFuses();
  }

  private get current(): NonNullable<Translator["targets"]> {
    if (this.targets?.monitor !== this.seat.monitor) this.targets = { monitor: this.seat.monitor };
    return this.targets;
  }

  private get script(): ScriptTarget {
    const { seat, current } = this;
    current.script ??= new ScriptTarget(
      seat.core,
      () => seat.mode(),
      this.resources.lowerings,
      seat.monitor.helperCalled,
    );
    return current.script;
  }

  /** Undefined where everything is compiled to JavaScript. */
  private get wasm(): WasmTarget | undefined {
    const { seat, current } = this;
    const linker = seat.policy.target === "wasm" ? seat.shared.linker : undefined;
    if (linker === undefined) return undefined;
    const dialect = () => ({ fuses: this.fuses, lowerings: this.resources.wasmLowerings });
    current.wasm ??= new WasmTarget(
      seat.core,
      linker,
      seat.owner,
      () => seat.mode(),
      dialect,
      seat.monitor.helperCalled,
    );
    return current.wasm;
  }

  private order(wanted: readonly Wanted[], maxWeight: number): Order[] {
    const orders: Order[] = [];
    const taken = new Set<number>();
    let weight = 0;
    for (const { pc, mode } of wanted) {
      // A region that is to be replaced has its own reasons to exist.
      const order =
        taken.has(pc) && !this.seat.cache.findRoot(pc)
          ? undefined
          : orderRegion(this.seat, pc, mode, WASM_WEIGHT, true);
      if (order === undefined) continue;
      orders.push(order);
      for (let at = 0; at < order.source.ranges.length; at += 2) taken.add(order.source.ranges[at]);
      weight += order.weight;
      if (weight >= maxWeight) break;
    }
    return orders;
  }

  private batchOf(orders: readonly Order[]): Batch {
    return {
      architecture: this.seat.architecture,
      layout: this.layout,
      fuses: this.fuses,
      plans: orders.map(({ plan }) => plan),
    };
  }

  /** A region is installed only if its code is as it was. What WebAssembly has not taken is compiled to JavaScript. */
  private install(orders: readonly Order[], { translations, module }: Translated): void {
    const { seat, wasm } = this;
    const exported =
      module && wasm?.linker.instantiate(module, orders.some(({ plan }) => plan.callsOut) ? seat.embedder : undefined);
    let next = 0;
    for (const [index, order] of orders.entries()) {
      const translation = translations[index];
      const func = translation && exported?.[next++];
      if (!seat.cache.holds(order.source)) continue;
      const code = func && wasm?.adopt(translation.func, func);
      if (translation === undefined || code === undefined) {
        this.compileScript({ pc: order.source.pc, mode: order.plan.mode });
        continue;
      }
      this.add(code, order, translation.traits, translation.milliseconds);
      if (!order.plan.callsOut)
        this.archive?.keep(order.source, translation, seat.cache.rootAt(order.source.pc), this.layout, seat.cache);
    }
  }

  /** A region that comes out too large for V8 to optimise is cut down. */
  private compileScript({ pc, mode }: Wanted): void {
    for (let weight = SCRIPT_WEIGHT; ; ) {
      const order = orderRegion(this.seat, pc, mode, weight, false);
      const size = (order && this.compileWith(this.script, order)?.size) ?? 0;
      if (order === undefined || size <= MAX_SCRIPT_SIZE || order.source.ranges.length === 2) return;
      this.seat.cache.drop(this.seat.cache.rootAt(pc).regions[0]);
      weight = (0.8 * Math.min(weight, order.weight) * MAX_SCRIPT_SIZE) / size;
    }
  }

  private compileWith(target: Target, order: Order): Region | undefined {
    const started = performance.now();
    const { plan, provenance } = order;
    const { graph, ...traits } = optimisePlan(this.seat.architecture, plan, this.resources.passes);
    this.resources.inspect?.(graph);
    const code = target.compile(graph, optionsFor(plan, this.layout, provenance.baselineLength > 0));
    return code && this.add(code, order, traits, performance.now() - started);
  }

  private draft(order: Order): Region | undefined {
    const { architecture, policy } = this.seat;
    if (policy.draftsAfter === undefined || this.regionsCompiled < policy.draftsAfter || architecture.system)
      return undefined;
    const started = performance.now();
    const { plan, provenance } = order;
    const { graph, banks } = liftPlan(architecture, plan, this.resources.passes);
    const script = banks === 0 ? draftScript(graph) : undefined;
    if (script === undefined) return undefined;
    const mask = modeMask(banks, false);
    const traits = {
      mode: plan.mode & mask,
      modeMask: mask,
      isVersioned: false,
      longestPath: provenance.baselineLength,
    };
    return this.add(new CompiledScript(this.script, script), order, traits, performance.now() - started);
  }

  private add(code: Compiled, { source, provenance }: Order, traits: Traits, milliseconds: number): Region {
    const { cache, monitor, records } = this.seat;
    const region = new Region(code, source, traits, provenance);
    cache.add(region);
    this.regionsCompiled++;
    monitor.compiled?.(region, milliseconds);
    if (provenance.baselineLength > 0) return region;
    for (let at = 0; at < source.ranges.length; at += 2) this.onTakenIn(source.ranges[at]);
    const block = cache.find(source.pc);
    if (block !== 0) records.setCompiled(block, true);
    if (!this.seat.policy.baseline) cache.cutAtLoop(source.pc);
    region.link();
    return region;
  }

  private timed<Result>(work: () => Result): Result {
    const started = performance.now();
    const result = work();
    this.compileMilliseconds += performance.now() - started;
    return result;
  }
}
