/** One core's translation of addresses: it checks accesses, fills the TLB, and forgets what the guest tells it to. */

import { highWord } from "../bits.js";
import { codeFieldsOf } from "../code-fields.js";
import type { Core } from "../core.js";
import { type Access, MemoryFault } from "../faults.js";
import type { AddressSpace } from "../memory/address-space.js";
import { resolve, untagged } from "../memory/guest-access.js";
import {
  ADDRESS_LIMIT,
  EXECUTE,
  isAddress,
  type Mapping,
  READ,
  SPLICEABLE,
  UNBACKED,
  UNPRIVILEGED,
  WRITE,
} from "../memory/mappings.js";
import { PAGE_SIZE, pageOf } from "../memory/page-table.js";
import { Offset, Sys } from "../registers.js";
import { Status } from "../syndrome.js";
import { Sctlr } from "./controls.js";
import type { SelfHostedDebug } from "./debug.js";
import { Splices } from "./splices.js";
import { TABLE_BYTES, Tlb } from "./tlb.js";
import { halfOf, shiftOf, Walker } from "./walk.js";

/** Something that remembers where virtual addresses lead. */
export interface TranslationCache {
  /** Told that those in `[start, end)`, which is within one half, may now lead elsewhere. */
  forgetVirtual(start: number, end: number): void;
}

/** The cores of each memory, which all hear a broadcast TLBI. */
const domains = new WeakMap<AddressSpace, { readonly mmus: Mmu[]; readonly tlbs: Tlb[] }>();

/** By level, how many bytes a block has. Level 0 has none. */
const BLOCK_SIZES = [0, 2 ** shiftOf(1), 2 ** shiftOf(2)];

/** A small number for the block of a level that an address is in. */
const blockKey = (address: number, level: number): number => (4 * Math.floor(address / BLOCK_SIZES[level]) + level) | 0;

export function abort(address: bigint, access: Access, status: Status): MemoryFault {
  const cause =
    status === Status.Alignment ? "alignment" : status >> 2 === Status.Permission >> 2 ? "permission" : "unmapped";
  return new MemoryFault(address, access, cause, false, status);
}

export class Mmu {
  readonly walker: Walker;
  readonly tlb: Tlb;
  readonly splices: Splices;
  /** This one and those of the other cores on its memory. */
  readonly domain: readonly Mmu[];
  readonly caches: TranslationCache[] = [];
  /** Whether every data access must be aligned. Code then checks that itself, so Device memory can be in the TLB. */
  isStrict = true;
  /** For each half, the blocks whose pages may be remembered. A TLBI of any address in one is for all of it. */
  private readonly blocks: readonly Set<number>[] = [new Set(), new Set()];
  private upperHasAsid = false;
  /** A bit for each half in which the table for EL1 may have a page that EL0 can read. */
  private sharedHalves = 0;

  constructor(
    private readonly core: Core,
    private readonly debug: SelfHostedDebug,
  ) {
    const domain = domains.get(core.space) ?? { mmus: [], tlbs: [] };
    domains.set(core.space, domain);
    domain.mmus.push(this);
    this.domain = domain.mmus;
    this.walker = new Walker(core);
    this.splices = new Splices(core.space.arena);
    this.tlb = new Tlb(core, domain.tlbs);
  }

  /** The host offset of the table of the TLB that an exception level uses. */
  tableFor(level: number): number {
    return this.tlb.base + (level === 0 ? TABLE_BYTES : 0);
  }

  /** Whether some kinds of access are checked against the rights of EL0. */
  isEl0(accesses: number): boolean {
    return (accesses & UNPRIVILEGED) !== 0 || this.core.i32[Offset.EL >> 2] === 0;
  }

  /** The fault that a data access within one page would take. If there is none, `walker` says where it leads. */
  check(low: number, high: number, accesses: number, isAligned: boolean): Status {
    const { walker } = this;
    const isEl0 = this.isEl0(accesses);
    if (!isAligned && this.core.i32[Offset.SCTLR_EL1 >> 2] & Sctlr.A) return Status.Alignment;
    const status = walker.walk(low, high, isEl0);
    if (status !== Status.None) return status;
    if (!isAligned && walker.isDevice) return Status.Alignment;
    return accesses & (READ | WRITE) & ~this.rights(isEl0) ? Status.Permission + walker.level : Status.None;
  }

  /** Walks to an address, and enters its page in the TLB. Returns whether an access there will now hit. */
  fill(low: number, high: number, size: number, accesses: number): boolean {
    const { walker, core } = this;
    const isEl0 = this.isEl0(accesses);
    const allowed = this.findFast(low, high, isEl0);
    const needed = accesses & (READ | WRITE);
    if (needed & ~allowed) return false;
    const { physical } = walker;
    const host = this.hostOf(physical);
    const room = PAGE_SIZE - (low & (PAGE_SIZE - 1));
    let onward = 0;
    // In the last page of 4 GiB, the upper word would change.
    if (size > room && ((low + room) | 0) !== 0) {
      onward = allowed & this.findFast((low + room) | 0, high, isEl0);
      if (onward !== 0 && (walker.physical !== physical + room || this.hostOf(walker.physical) !== host + room))
        onward = 0;
    }
    this.tlb.add(isEl0, low, high, physical, host, allowed, onward);
    walker.physical = physical;
    return core.space.arena.workspace !== 0 && (size <= room || !(needed & ~onward));
  }

  /** The host offset of an access that compiled code may make by itself, or -1 for one that is the interpreter's. */
  resolve(low: number, high: number, size: number, accesses: number): number {
    const { walker } = this;
    const room = PAGE_SIZE - (low & (PAGE_SIZE - 1));
    if (size > room) return this.resolveSplit(low, high, room, size, accesses);
    if (this.fill(low, high, size, accesses)) return this.hostOf(walker.physical);
    if (this.check(low, high, accesses, true) !== Status.None || !this.needsNoChecks(low, high)) return -1;
    const { physical } = walker;
    return resolve(this.core.space, physical | 0, highWord(physical), size, accesses & (READ | WRITE));
  }

  private resolveSplit(low: number, high: number, room: number, size: number, accesses: number): number {
    const next = (low + room) | 0;
    const first = this.findOrFill(low, high, accesses);
    const second = first < 0 || next === 0 ? -1 : this.findOrFill(next, high, accesses);
    if (second < 0) return -1;
    if (second !== first + room) return accesses & SPLICEABLE ? this.splices.open(first, second, room, size) : -1;
    this.fill(low, high, size, accesses);
    return first;
  }

  private findOrFill(low: number, high: number, accesses: number): number {
    const host = this.tlb.find(this.isEl0(accesses), low, high, accesses);
    return host >= 0 || !this.fill(low, high, 1, accesses) ? host : this.hostOf(this.walker.physical);
  }

  /** The host offset of the instruction at an address, or -1 if an exception level may not run it. */
  locateCode(address: number, level: number): number {
    if (this.checkCode(address | 0, highWord(address), level) !== Status.None) return -1;
    this.noteWalk(address);
    return this.hostOf(this.walker.physical);
  }

  /** The fault that fetching from the PC takes, where there is no code. */
  fetchFault(): MemoryFault {
    const { i32, u64 } = this.core;
    const [low, high, pc] = [i32[Offset.PC >> 2], i32[(Offset.PC >> 2) + 1], u64[Offset.PC >> 3]];
    return abort(pc, "execute", low & 3 ? Status.Alignment : this.checkCode(low, high, i32[Offset.EL >> 2]));
  }

  /** Where an address leads, whatever its permissions. */
  physicalOf(address: number): number | undefined {
    const { walker } = this;
    return walker.walk(address | 0, highWord(address), false) === Status.None ? walker.physical : undefined;
  }

  /** A branch to an address whose top byte is ignored takes that byte off. */
  untagPc(): void {
    const { i32 } = this.core;
    const high = i32[(Offset.PC >> 2) + 1];
    const extended = (high << 8) >> 8;
    if (high !== extended && this.walker.ignoresTop(high, true)) i32[(Offset.PC >> 2) + 1] = extended;
  }

  /** To be called when a control has changed that any translation may depend on. */
  reconfigure(): void {
    const { i32, u8, u64 } = this.core;
    u64.set(codeFieldsOf(u64[Sys.TCR_EL1]), Offset.CODE_FIELDS / 8);
    const hasNormalMemory = u8.subarray(8 * Sys.MAIR_EL1, 8 * Sys.MAIR_EL1 + 8).some((type) => type >= 0x10);
    this.isStrict = (i32[Offset.SCTLR_EL1 >> 2] & (Sctlr.M | Sctlr.A)) !== Sctlr.M || !hasNormalMemory;
    this.forgetAll();
    this.core.alert();
  }

  forgetAll(): void {
    this.forgetHalf(0);
    this.forgetHalf(1);
  }

  /** Forgets the pages that are not global. Those of the lower half nearly always are not, so it goes whole. */
  forgetAsid(): void {
    this.forgetHalf(0);
    if (this.upperHasAsid) this.forgetHalf(1);
  }

  forgetHalf(half: number): void {
    this.tlb.clearHalf(half);
    if (this.blocks[half].size > 0) this.blocks[half].clear();
    if (half === 1) this.upperHasAsid = false;
    this.tellCaches(-half * ADDRESS_LIMIT, (1 - half) * ADDRESS_LIMIT);
  }

  /** To be called when PSTATE.PAN has been set. */
  forgetShared(): void {
    if (this.sharedHalves & 1) this.tlb.clearHalf(0);
    if (this.sharedHalves & 2) this.tlb.clearHalf(1);
    this.sharedHalves = 0;
  }

  /** Forgets the page or the block that an address is in. */
  forgetAddress(address: number): void {
    if (!isAddress(address)) return;
    const blocks = this.blocks[address < 0 ? 1 : 0];
    for (let level = 1; level < BLOCK_SIZES.length; level++) {
      if (!blocks.delete(blockKey(address, level))) continue;
      const size = BLOCK_SIZES[level];
      this.forgetRange(Math.floor(address / size) * size, size);
    }
    this.forgetRange(pageOf(address), PAGE_SIZE);
  }

  private forgetRange(start: number, size: number): void {
    this.tlb.clearRange(start, start + size);
    this.tellCaches(start, start + size);
  }

  private tellCaches(start: number, end: number): void {
    for (let index = 0; index < this.caches.length; index++) this.caches[index].forgetVirtual(start, end);
    this.core.disturb();
  }

  private checkCode(low: number, high: number, level: number): Status {
    const { walker } = this;
    const status = walker.walk(low, high, level === 0, true);
    if (status !== Status.None) return status;
    if (!((level === 0 ? walker.el0 : walker.el1) & EXECUTE)) return Status.Permission + walker.level;
    const mapping = this.core.space.mappings.at(walker.physical);
    return mapping !== undefined && mapping.permissions & EXECUTE && mapping.device === undefined
      ? Status.None
      : Status.ExternalAbort;
  }

  /** The data accesses that the last walk allows. Under PSTATE.PAN, EL1 may not touch what EL0 can. */
  private rights(isEl0: boolean): number {
    const { walker } = this;
    if (isEl0) return walker.el0;
    return this.core.i32[2 * Sys.PAN] !== 0 && this.isShared ? 0 : walker.el1;
  }

  private get isShared(): boolean {
    return (this.walker.el0 & READ) !== 0 && (this.core.i32[Offset.SCTLR_EL1 >> 2] & Sctlr.M) !== 0;
  }

  private needsNoChecks(low: number, high: number): boolean {
    return (this.isStrict || !this.walker.isDevice) && !this.debug.watchesPage(low, high);
  }

  /** Walks to a page, and returns the accesses to it that need no slow path. */
  private findFast(low: number, high: number, isEl0: boolean): number {
    const { walker } = this;
    const { space } = this.core;
    if (walker.walk(low, high, isEl0) !== Status.None || !this.needsNoChecks(low, high)) return 0;
    const mapping = space.mappings.at(walker.physical);
    if (mapping === undefined || mapping.host === UNBACKED) return 0;
    if (walker.level !== 3 || halfOf(high) === 1) this.noteWalk(untagged(low, high));
    if (!isEl0 && this.isShared) this.sharedHalves |= 1 << halfOf(high);
    return this.rights(isEl0) & space.pages.allowed(mapping, pageOf(walker.physical)) & (READ | WRITE);
  }

  /** Notes what must be known to forget the last walk, which is about to be remembered. */
  private noteWalk(address: number): void {
    const { level, isGlobal } = this.walker;
    if (level !== 3) this.blocks[address < 0 ? 1 : 0].add(blockKey(address, level));
    if (address < 0 && !isGlobal) this.upperHasAsid = true;
  }

  private hostOf(physical: number): number {
    const mapping = this.core.space.mappings.at(physical) as Mapping;
    return mapping.host + (physical - mapping.start);
  }
}
