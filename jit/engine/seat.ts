import type { Core } from "../../runtime/core.js";
import type { MemoryFault } from "../../runtime/faults.js";
import type { AddressSpace, Tenant } from "../../runtime/memory/address-space.js";
import { locateCode } from "../../runtime/memory/guest-access.js";
import { Offset } from "../../runtime/registers.js";
import { SystemCore } from "../../runtime/system/core.js";
import { NO_PROBE, type Probe } from "../../runtime/tracing.js";
import type { Architecture } from "../a64/features.js";
import { modeOf } from "../a64/mode.js";
import { architectureOf } from "../a64/variant.js";
import type { Transfer } from "../blocks/instruction.js";
import { BlockRecords, Field } from "../blocks/records.js";
import type { EdgeWatch } from "../regions/instrument/edges.js";
import type { ColdTier } from "../targets/interpreter/cold-tier.js";
import { MAX_RECORD } from "../targets/interpreter/decoder.js";
import { InstructionSet } from "../targets/interpreter/instruction-set.js";
import type { Host } from "../targets/interpreter/interpreter.js";
import { Barriers } from "./barriers.js";
import { type Client, CodeCache } from "./cache.js";
import { FlatDirectory } from "./directory.js";
import type { EdgeCounter } from "./hooks/coverage.js";
import { Embedder, type Run } from "./hooks/embedder.js";
import { isOpenToEl0, Services } from "./hooks/services.js";
import { MappedDirectory } from "./mapped-directory.js";
import { type Monitor, UNWATCHED } from "./monitor.js";
import { countdownFor, type Policy } from "./policy.js";
import { SharedCode } from "./shared-code.js";

const [FPCR, FPSR, PC] = [Offset.FPCR >> 2, Offset.FPSR >> 2, Offset.PC >> 3];
/** The words of the records that a core starts with, before its memory has a workspace. */
const [FIRST_BUCKETS, FIRST_ROOM] = [64, 2048];

const REACHES_EXPECTED = 20;

/** What a core has made of its code for one variant of its architecture. */
interface Edition {
  readonly architecture: Architecture;
  /** The number that tells its blocks and its links from the others in the same memory. */
  readonly owner: number;
  readonly cache: CodeCache;
  instructions: InstructionSet;
}

/** One core's place in its memory: where its blocks are kept, and what its code is made for. */
export class Seat implements Client, Host, Tenant {
  readonly space: AddressSpace;
  readonly shared: SharedCode;
  readonly barriers: Barriers = new Barriers((start, end) => {
    for (const { cache } of this.editions.values()) cache.cutAnew(start, end);
  });
  readonly services: Services = new Services(() => this.vacate());
  readonly embedder: Embedder;
  /** For each instruction that has reached a device or a hook, how often. */
  readonly reaches: Map<number, number> = new Map();
  // These four are the current edition's.
  architecture!: Architecture;
  owner!: number;
  cache!: CodeCache;
  instructions!: InstructionSet;
  edgeCounter: EdgeCounter | undefined = undefined;
  records: BlockRecords = new BlockRecords(new Int32Array(FIRST_BUCKETS + FIRST_ROOM + MAX_RECORD), 0, FIRST_BUCKETS);
  monitor: Monitor = UNWATCHED;
  /** The register banks that may not be used. */
  trappedBanks = 0;
  /** Whether its records and its registers are in the host memory, as the cold tier and compiled code need. */
  isSettled = false;
  /** Changes whenever all translations are discarded. */
  generation = 0;
  /** How many times that was because the cache was full. */
  evictions = 0;
  /** By variant. */
  private readonly editions = new Map<number, Edition>();
  private edges: EdgeWatch | undefined = undefined;

  /** @param capacity roughly the most bytes that translations may take */
  constructor(
    readonly core: Core,
    readonly baseArchitecture: Architecture,
    readonly policy: Policy,
    private readonly capacity: number,
    run: Run,
  ) {
    this.space = core.space;
    this.shared = SharedCode.of(core.space);
    this.embedder = new Embedder(core, this.barriers, this.services, run);
    core.callOuts = this.embedder;
    core.space.tenants.add(this);
  }

  /** Goes over to the edition for a variant. */
  select(variant: number): void {
    const edition = this.editions.get(variant) ?? this.addEdition(variant);
    this.architecture = edition.architecture;
    this.owner = edition.owner;
    this.cache = edition.cache;
    this.instructions = edition.instructions;
  }

  private addEdition(variant: number): Edition {
    const architecture = architectureOf(this.baseArchitecture, variant);
    const instructions = InstructionSet.of(architecture).watching(this.edges);
    const { core } = this;
    const owner = ++this.shared.owners;
    const directory =
      core instanceof SystemCore
        ? new MappedDirectory(core, architecture.system?.level ?? 1, owner, this)
        : new FlatDirectory(core.space, owner);
    const edition = { architecture, owner, cache: new CodeCache(this, directory), instructions };
    this.editions.set(variant, edition);
    return edition;
  }

  get caches(): CodeCache[] {
    return Array.from(this.editions.values(), ({ cache }) => cache);
  }

  get countdown(): number {
    return countdownFor(this.policy);
  }

  get coldTier(): ColdTier | undefined {
    if (!this.isSettled || this.policy.coldTierAfter === Number.POSITIVE_INFINITY) return undefined;
    return this.shared.coldTierFor(this.architecture.system !== undefined);
  }

  /** A tracer must hear of each callback and of each change of mode, so then they are left to the dispatcher. */
  get compilesCalls(): boolean {
    return this.monitor === UNWATCHED;
  }

  /** Whether its code is as any core's would be, hooks and probes aside. */
  get isPlain(): boolean {
    return this.instructions.edges === undefined && !this.services.hasHandlers;
  }

  mode(): number {
    const { i32 } = this.core;
    return modeOf(i32[FPCR], i32[FPSR], this.trappedBanks);
  }

  /** Moves into the workspace, which is made if there is none. Returns false if the host has no memory for it. */
  settle(): boolean {
    if (!this.space.arena.addWorkspace()) return false;
    this.vacate();
    this.records = this.shared.records;
    this.isSettled = true;
    this.space.enter(this.core);
    return true;
  }

  /** The record of the block at the PC, which is `pc` if that is an address at all. Throws the fault that fetching it takes. */
  fetch(pc: number): number {
    const known = this.cache.find(pc);
    if (known !== 0) return known;
    this.updateEdges();
    if (this.records.room < MAX_RECORD || this.cache.bytes > this.capacity) this.makeRoom();
    if (this.monitor.isFull) this.makeRoom();
    const block = this.cache.decode(pc);
    if (block !== 0) return block;
    const { core } = this;
    throw core instanceof SystemCore ? core.mmu.fetchFault() : (locateCode(this.space, core.u64[PC]) as MemoryFault);
  }

  /** Starts afresh: what is still hot soon comes back, and nothing has to be tracked on the fast path. */
  private makeRoom(): void {
    if (!this.isSettled && this.settle()) return;
    this.evictions++;
    // The records and the probes are shared, and can only be freed all together.
    for (const tenant of this.records.room < MAX_RECORD || this.monitor.isFull ? this.space.tenants : [this])
      tenant.vacate();
    if (this.records.room < MAX_RECORD || this.space.tenants.size === 1) this.records.reset();
    this.settle();
  }

  vacate(): void {
    for (const { cache } of this.editions.values()) cache.clear();
    this.generation++;
    this.isSettled = false;
    this.barriers.forgetSites();
    this.reaches.clear();
    this.core.alert();
  }

  relax(): void {
    for (const { cache } of this.editions.values()) cache.relax(this.reaches);
    this.reaches.clear();
  }

  /** Has branches watched as block hooks and coverage now need. All code is translated anew if that is a change. */
  updateEdges(): void {
    const { edges } = this;
    const [notesArrivals, map] = [this.barriers.hasBlockHooks, this.edgeCounter?.map];
    if (notesArrivals === (edges?.notesArrivals ?? false) && map === edges?.map) return;
    this.edges = notesArrivals || map ? { notesArrivals, map } : undefined;
    for (const edition of this.editions.values()) {
      edition.instructions = edition.instructions.watching(this.edges);
      edition.cache.clear();
      if (edition.cache === this.cache) this.instructions = edition.instructions;
    }
    this.generation++;
    this.core.disturb();
  }

  /** Does for a PC that the host has set what a branch does for its target. */
  arrive(): void {
    const { core } = this;
    core.i32[Offset.REDIRECTED >> 2] = 0;
    core.u64[Offset.ARRIVAL >> 3] = core.u64[PC];
    this.edgeCounter?.arrive(core.u64[PC]);
  }

  cutsAt(pc: number): boolean {
    return this.barriers.cutsAt(pc);
  }

  isBarrier(pc: number): boolean {
    return this.barriers.isStop(pc) || this.barriers.hasHookIn(pc, pc + 1);
  }

  serves(word: number): boolean {
    return this.services.serves(word) && (this.architecture.system?.level !== 0 || isOpenToEl0(word));
  }

  compiles(word: number): boolean {
    return this.compilesCalls && (this.serves(word) || this.instructions.routine(word).changesMode);
  }

  serve(word: number): boolean {
    if (!this.serves(word)) return false;
    this.embedder.serve(word);
    return true;
  }

  reached(pc: number): void {
    this.reaches.set(pc, (this.reaches.get(pc) ?? 0) + 1);
  }

  /** Whether the accesses of an instruction have reached devices or hooks so often that its code should expect it. */
  isReaching(pc: number): boolean {
    return this.compilesCalls && (this.reaches.get(pc) ?? 0) >= Math.min(this.policy.patience, REACHES_EXPECTED);
  }

  probeFor(pc: number, word: number, transfer: Transfer, offset: number): Probe {
    return this.monitor.probeFor?.(pc, word, transfer, offset) ?? NO_PROBE;
  }

  probeOf(block: number): Probe {
    const { records } = this;
    if (this.monitor.probeFor === undefined) return NO_PROBE;
    const last = 4 * (records.get(block, Field.LENGTH) - 1);
    const word = this.space.arena.words[(records.get(block, Field.HOST) + last) >> 2];
    return this.probeFor(records.pcOf(block) + last, word, records.transferOf(block), records.get(block, Field.OFFSET));
  }

  needTables(tables: number): void {
    this.coldTier?.linker.fillTables(tables);
  }

  decoded(pc: number, host: number, length: number): void {
    this.monitor.decoded?.(pc, this.space.arena.words, host >> 2, length);
  }
}
