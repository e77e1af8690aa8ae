import { times } from "../../runtime/bits.js";
import type { Core } from "../../runtime/core.js";
import type { AddressSpace } from "../../runtime/memory/address-space.js";
import { ADDRESS_LIMIT, isAddress } from "../../runtime/memory/mappings.js";
import { pageOf } from "../../runtime/memory/page-table.js";
import type { GuestBlock, Successor } from "../blocks/block.js";
import { isIndirect, Transfer } from "../blocks/instruction.js";
import { type BlockRecords, Field } from "../blocks/records.js";
import type { Existing, Profile } from "../regions/select.js";
import { decodeBlock, MAX_RECORD, type Reader } from "../targets/interpreter/decoder.js";
import type { Compiled } from "../targets/target.js";
import type { Barriers } from "./barriers.js";
import type { CodePage, PageKeeper } from "./code-page.js";
import type { Directory } from "./directory.js";
import { type Region, Root, type Source } from "./region.js";

/** How many regions may start at one address. An optimised one is for a mode, and a baseline one for a length too. */
const MAX_PER_ROOT = 72;
/** Source text, bytecode and machine code, for each unit of a region's size. */
const BYTES_PER_UNIT = 32;
/** What a block is taken to cost, with its micro-operations. */
const [BYTES_PER_BLOCK, BYTES_PER_INSTRUCTION] = [96, 24];

/** What a call to hooks adds to the weight of a block. */
const HOOK_WEIGHT = 4;

/** The core that a cache belongs to. */
export interface Client extends Reader {
  readonly space: AddressSpace;
  readonly core: Core;
  readonly barriers: Barriers;
  /** Whether compiled code calls hooks itself, rather than ending before them. */
  readonly compilesCalls: boolean;
  readonly records: BlockRecords;
  decoded(pc: number, host: number, length: number): void;
}

/** The blocks of one core, and the regions compiled from them. Each lasts until the code that it was made from changes. */
export class CodeCache implements Profile, PageKeeper {
  readonly regions: Map<Compiled, Region> = new Map();
  /** Roughly how much host memory it all takes. */
  bytes = 0;
  /** By the directory's keys. */
  private readonly roots = new Map<number | undefined, Root>();
  /** For each region, the page of each of its runs. */
  private readonly placements = new Map<Region, readonly CodePage[]>();
  /** Where backward branches go. It is only a hint, so it outlives them. */
  private readonly loopHeaders = new Set<number>();

  constructor(
    private readonly client: Client,
    private readonly pages: Directory,
  ) {}

  /** The record of the block at an address, or 0 if it has not been decoded. */
  find(pc: number): number {
    return isAddress(pc) ? this.client.records.find(pc, this.pages.ownerAt(pc)) : 0;
  }

  /** Makes the record of a new block, for which there must be room. Returns 0 where there is no code to run. */
  decode(pc: number): number {
    const { client } = this;
    const { records } = client;
    const page = pc % 4 === 0 ? this.pageAt(pc) : undefined;
    if (page === undefined || page.isDormant) return 0;
    const host = page.host + (pc - page.pc);
    const block = decodeBlock(client, records, client.space.arena.words, pc, host, page.roomAt(pc), page.owner);
    const length = records.get(block, Field.LENGTH);
    const offset = records.get(block, Field.OFFSET);
    const transfer = records.transferOf(block);
    if (offset <= 0 && (transfer === Transfer.Conditional || transfer === Transfer.Jump))
      this.loopHeaders.add(pc + 4 * length - 4 + offset);
    page.addBlock(block, pc, length);
    this.bytes += BYTES_PER_BLOCK + BYTES_PER_INSTRUCTION * length;
    client.decoded(pc, host, length);
    return block;
  }

  blockAt(pc: number): GuestBlock | undefined {
    const { records, space, barriers, compilesCalls } = this.client;
    const block = this.find(pc) || (records.room >= MAX_RECORD ? this.decode(pc) : 0);
    if (block === 0) return undefined;
    const length = records.get(block, Field.LENGTH);
    const first = records.get(block, Field.HOST) >> 2;
    const end = pc + 4 * length;
    const transfer = records.transferOf(block);
    const words: number[] = [];
    for (let index = 0; index < length; index++) words.push(space.arena.words[first + index]);
    const successors: Successor[] = [];
    let executions = 0;
    for (const sibling of (this.pages.find(pc) as CodePage).blocksEndingAt(end))
      executions += records.collectSuccessors(sibling, successors);
    const isHooked = records.isBarrier(block) && barriers.hasHookIn(pc, pc + 1);
    const standsAlone = records.standsAlone(block);
    return {
      pc,
      end,
      words,
      transfer,
      offset: isIndirect(transfer) ? 0 : records.get(block, Field.OFFSET),
      banks: records.banksOf(block),
      weight: records.get(block, Field.WEIGHT) + (isHooked ? HOOK_WEIGHT : 0),
      standsAlone,
      site: isHooked && compilesCalls ? barriers.numberOfSite(pc) : undefined,
      isServed: standsAlone && this.client.serves(words[0]),
      isUncompilable: records.isUncompilable(block),
      isBarrier: barriers.isStop(pc) || (isHooked && !compilesCalls),
      startsLoop: this.loopHeaders.has(pc),
      successors,
      executions,
    };
  }

  regionAt(pc: number, mode: number): Existing | undefined {
    return this.findRoot(pc)?.regionFor(mode);
  }

  findRoot(pc: number): Root | undefined {
    return this.roots.get(this.pages.keyOf(pc));
  }

  /** There must be code at the address. */
  rootAt(pc: number): Root {
    const key = this.pages.keyOf(pc, this.pageAt(pc));
    if (!this.roots.has(key)) this.roots.set(key, new Root());
    return this.roots.get(key) as Root;
  }

  /** Whether code that was made from a source, at any time, is right now: the same words are there to run, with no stop and no new hook among them. */
  holds({ pc, startsAtBarrier, hooksVersion, ranges, words }: Source): boolean {
    const { space, barriers, records } = this.client;
    if (records.room < MAX_RECORD) return false;
    for (let at = 0, next = 0; at < ranges.length; at += 2) {
      const start = ranges[at];
      const end = ranges[at + 1];
      const page = pageOf(start);
      const host = this.pages.locate(page);
      if (host < 0 || barriers.hasStopIn(start === pc && startsAtBarrier ? start + 4 : start, end)) return false;
      if (hooksVersion !== barriers.version && barriers.hasHookIn(start, end)) return false;
      const memory = space.arena.words;
      for (let word = (host + (start - page)) >> 2, last = word + ((end - start) >> 2); word < last; word++) {
        if (memory[word] !== words[next++]) return false;
      }
    }
    return true;
  }

  /** Its source must hold. It replaces any region that is like it, and an optimised one replaces the baseline ones too. */
  add(region: Region): void {
    const { pc, ranges, mode, baselineLength } = region;
    const root = this.rootAt(pc);
    // One that is for other pages, as another process has them, stays.
    const isLike = (other: Region): boolean =>
      (mode & other.modeMask) === other.mode &&
      (baselineLength === 0 || other.baselineLength === baselineLength) &&
      other.isMapped();
    const outdated = root.regions.filter((other, index) => index === MAX_PER_ROOT - 1 || isLike(other));
    const pages = times(ranges.length / 2, (run) => this.pageAt(ranges[2 * run]) as CodePage);
    for (const [run, page] of pages.entries()) page.addRun(region, ranges[2 * run], ranges[2 * run + 1]);
    root.regions = [region, ...root.regions];
    region.root = root;
    region.tenure = this.pages.tenureOf([...new Set(pages)]);
    this.placements.set(region, pages);
    // Only now, so that their pages do not close in between.
    for (const other of outdated) this.drop(other);
    this.regions.set(region.code, region);
    this.bytes += BYTES_PER_UNIT * region.size;
  }

  /** If a region has a loop that starts here, keeps the blocks that run on into it from interpreting its first iteration. */
  cutAtLoop(pc: number): void {
    const page = this.pages.find(pc);
    if (page === undefined || !this.loopHeaders.has(pc)) return;
    page.cutAt(pc);
    page.removeBlocks(pc, pc, this.forget);
  }

  drop(region: Region): void {
    const { root, ranges, code } = region;
    if (!this.regions.delete(code)) return;
    root.regions = root.regions.filter((other) => other !== region);
    const pages = this.placements.get(region) as readonly CodePage[];
    this.placements.delete(region);
    for (const [run, page] of pages.entries()) page.removeRun(region, ranges[2 * run], ranges[2 * run + 1]);
    for (const page of pages) this.closeIfEmpty(page);
    this.bytes -= BYTES_PER_UNIT * region.size;
    code.release();
    this.client.core.disturb();
  }

  /** Forgets what has an instruction in `[start, end)`, or was cut short by a barrier there. */
  cutAnew(start: number, end: number): void {
    for (const page of this.pages.within(pageOf(start - 4), pageOf(end - 1))) this.invalidate(page, start - 4, end);
    for (const region of this.regions.values())
      if (region.barriers.some((pc) => pc >= start && pc < end)) this.drop(region);
  }

  clear(): void {
    for (const page of this.pages.within(-ADDRESS_LIMIT, ADDRESS_LIMIT))
      this.invalidate(page, -ADDRESS_LIMIT, ADDRESS_LIMIT);
    this.roots.clear();
    this.loopHeaders.clear();
  }

  /**
   * Gives the regions that expect slow memory accesses another chance to be compiled without.
   *
   * @param reaching has the addresses of the instructions that may have been compiled to call out
   */
  relax(reaching: ReadonlyMap<number, unknown>): void {
    for (const pc of reaching.keys()) {
      for (const region of this.pages.within(pageOf(pc), pageOf(pc)).flatMap(({ regions }) => regions)) {
        if (!region.overlaps(pc, pc + 4)) continue;
        region.root.recompilations = 0;
        this.drop(region);
      }
    }
    for (const root of this.roots.values()) {
      if (!root.inlinedSlowPaths.memory) continue;
      root.inlinedSlowPaths = { float: root.inlinedSlowPaths.float, memory: false };
      root.recompilations = 0;
      for (const region of root.regions) this.drop(region);
    }
  }

  private readonly forget = (block: number, page: CodePage): void => {
    const { records } = this.client;
    const key = this.pages.keyOf(records.pcOf(block), page);
    if (this.roots.get(key)?.regions.length === 0) this.roots.delete(key);
    this.bytes -= BYTES_PER_BLOCK + BYTES_PER_INSTRUCTION * records.get(block, Field.LENGTH);
    records.remove(block);
  };

  invalidate(page: CodePage, start: number, end: number): void {
    for (const region of page.regions) if (region.overlaps(start, end)) this.drop(region);
    page.removeBlocks(start, end, this.forget);
    this.closeIfEmpty(page);
  }

  noteDormancy({ isDormant, regions, owner }: CodePage, blocks: readonly number[]): void {
    const { records } = this.client;
    for (const block of blocks) {
      records.setOwner(block, isDormant ? 0 : owner);
      if (!isDormant) records.setCompiled(block, false);
    }
    for (const region of regions) {
      region.dormantPages += isDormant ? 1 : -1;
      if (isDormant) region.code.unlink();
      else region.link();
      const block = this.find(region.pc);
      if (block !== 0) records.setCompiled(block, true);
    }
  }

  /** The page of an address, which is watched from now on. Undefined unless it is executable memory. */
  private pageAt(address: number): CodePage | undefined {
    return this.pages.open(address, this);
  }

  private closeIfEmpty(page: CodePage): void {
    if (page.isEmpty && this.pages.remove(page)) page.close();
  }
}
