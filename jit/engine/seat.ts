import type { Core } from "../../runtime/core.js";
import type { MemoryFault } from "../../runtime/faults.js";
import type { AddressSpace, Tenant } from "../../runtime/memory/address-space.js";
import { locateCode } from "../../runtime/memory/guest-access.js";
import { Offset } from "../../runtime/registers.js";
import type { Architecture } from "../a64/features.js";
import { modeOf } from "../a64/mode.js";
import { Transfer } from "../blocks/instruction.js";
import { BlockRecords, Field } from "../blocks/records.js";
import type { Probe } from "../regions/instrument.js";
import type { ColdTier } from "../targets/interpreter/cold-tier.js";
import { MAX_RECORD } from "../targets/interpreter/decoder.js";
import { InstructionSet } from "../targets/interpreter/instruction-set.js";
import type { Host } from "../targets/interpreter/interpreter.js";
import { Barriers } from "./barriers.js";
import { type Client, CodeCache } from "./cache.js";
import { type Monitor, UNWATCHED } from "./monitor.js";
import { countdownFor, type Policy } from "./policy.js";
import { SharedCode } from "./shared-code.js";

const [FPCR, FPSR, PC] = [Offset.FPCR >> 2, Offset.FPSR >> 2, Offset.PC >> 3];
/** The words of the records that a core starts with, before its memory has a workspace. */
const [FIRST_BUCKETS, FIRST_ROOM] = [64, 2048];

/** One core's place in its memory: where its blocks are kept, and what its code is made for. */
export class Seat implements Client, Host, Tenant {
  readonly space: AddressSpace;
  readonly shared: SharedCode;
  readonly owner: number;
  readonly instructions: InstructionSet;
  readonly cache: CodeCache = new CodeCache(this);
  readonly barriers: Barriers = new Barriers((start, end) => this.cache.cutAnew(start, end));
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

  /** @param capacity roughly the most bytes that translations may take */
  constructor(
    readonly core: Core,
    readonly architecture: Architecture,
    readonly policy: Policy,
    private readonly capacity: number,
  ) {
    this.space = core.space;
    this.shared = SharedCode.of(core.space);
    this.owner = ++this.shared.owners;
    this.instructions = InstructionSet.of(architecture);
    core.space.tenants.add(this);
  }

  get countdown(): number {
    return countdownFor(this.policy);
  }

  get coldTier(): ColdTier | undefined {
    return this.isSettled && this.policy.coldTierAfter < Number.POSITIVE_INFINITY ? this.shared.coldTier : undefined;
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
    if (this.records.room < MAX_RECORD || this.cache.bytes > this.capacity) this.makeRoom();
    const block = this.cache.decode(pc);
    if (block === 0) throw locateCode(this.space, this.core.u64[PC]) as MemoryFault;
    return block;
  }

  /** Starts afresh: what is still hot soon comes back, and nothing has to be tracked on the fast path. */
  private makeRoom(): void {
    if (!this.isSettled && this.settle()) return;
    this.evictions++;
    // The records are shared, and can only be freed all together.
    for (const tenant of this.records.room < MAX_RECORD ? this.space.tenants : [this]) tenant.vacate();
    if (this.records.room < MAX_RECORD || this.shared.owners === 1) this.records.reset();
    this.settle();
  }

  vacate(): void {
    this.cache.clear();
    this.generation++;
    this.isSettled = false;
  }

  relax(): void {
    this.cache.relax();
  }

  isBarrier(pc: number): boolean {
    return this.barriers.isBarrier(pc);
  }

  probeFor(pc: number, word: number, transfer: Transfer): Probe | undefined {
    return this.monitor.probeFor?.(pc, word, transfer);
  }

  probeOf(block: number): Probe | undefined {
    const { records } = this;
    const transfer = records.transferOf(block);
    if (this.monitor.probeFor === undefined || transfer === Transfer.Next) return undefined;
    const last = 4 * (records.get(block, Field.LENGTH) - 1);
    return this.probeFor(
      records.pcOf(block) + last,
      this.space.arena.words[(records.get(block, Field.HOST) + last) >> 2],
      transfer,
    );
  }

  needTables(tables: number): void {
    this.coldTier?.linker.fillTables(tables);
  }

  decoded(pc: number, host: number, length: number): void {
    this.monitor.decoded?.(pc, this.space.arena.words.subarray(host >> 2, (host >> 2) + length));
  }
}
