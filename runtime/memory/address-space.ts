import { Offset, type RegisterFile, Views } from "../registers.js";
import { ZaOffset } from "../za.js";
import { Arena } from "./arena.js";
import { type CodeReader, CodeWatch, type WatchedPage } from "./code-watch.js";
import { FastPages } from "./fast-pages.js";
import type { Extent } from "./free-extents.js";
import { History, type Version } from "./history.js";
import { Area, Workspace } from "./layout.js";
import { ADDRESS_LIMIT, type Device, EXECUTE, type Mapping, Mappings, UNBACKED } from "./mappings.js";
import { type Addressing, PAGE_SIZE, pageOf } from "./page-table.js";
import { Reservations } from "./reservations.js";

/** The mappings at some moment, and which host memory was free then. */
interface Plan {
  readonly mappings: Mappings;
  readonly free: readonly Extent[];
}

export interface MemoryImage {
  readonly plan: Plan;
  readonly version: Version;
}

/** A core, as its memory knows it. */
export interface Resident extends RegisterFile {
  /** Where in this memory one of the core's addresses leads, if anywhere. */
  physicalOf(address: number): number | undefined;
}

/** Something that keeps code which was made for the memory as it is. */
export interface Tenant {
  /** Told just before the workspace goes or the addressing changes. Either makes all compiled code wrong. */
  vacate(): void;
  /** Told when pages have become fast again, so that code which expects them to be slow is worth replacing. */
  relax(): void;
}

/**
 * The guest's memory: its mappings, kept in step with the page table, translated code, reservations and snapshots.
 * Callers pass ranges that they have checked against `mappings`. What returns false has changed nothing: host memory
 * is short.
 */
export class AddressSpace {
  readonly mappings: Mappings = new Mappings();
  readonly code: CodeWatch = new CodeWatch();
  readonly reservations: Reservations = new Reservations();
  readonly arena: Arena;
  readonly history: History;
  readonly pages: FastPages;
  /** It only ever becomes more general. */
  addressing: Addressing = "flat";
  readonly tenants: Set<Tenant> = new Set();
  /** A copy of the mappings, for as long as they stay as they are. */
  private plan: Plan | undefined = undefined;
  /** The host bytes that the embedder may still write through a view: the end, by the start. */
  private readonly lent = new Map<number, number>();
  private latestCore: Resident | undefined = undefined;
  /** The core whose registers are in host memory, and the place that they have there. */
  private resident: RegisterFile | undefined = undefined;
  private residence: Views | undefined = undefined;
  private zaResidence: DataView | undefined = undefined;

  constructor(limit: number, reserve: number) {
    this.arena = new Arena(limit, reserve, (grow) => this.whileGrowing(grow));
    this.history = new History(this.arena, {
      watches: (page) => this.code.watchesPage(page) || this.reservations.overlap(page, page + PAGE_SIZE),
      changed: (start, end) => this.noteChange(start, end),
    });
    this.pages = new FastPages(
      this.arena,
      this.mappings,
      (page) =>
        this.code.watchesPage(page) || this.history.guards(page) || this.reservations.overlap(page, page + PAGE_SIZE),
    );
  }

  map(start: number, end: number, permissions: number, device?: Device): boolean {
    const mapping = { start, end, permissions, host: UNBACKED, device };
    if (permissions !== 0 && !this.back([mapping])) return false;
    this.insert(mapping);
    return true;
  }

  alias(start: number, end: number, source: number, permissions: number): boolean {
    if (!this.backRange(source, source + (end - start))) return false;
    for (const piece of this.mappings.pieces(source, source + (end - start))) {
      const moved = { start: start + (piece.start - source), end: start + (piece.end - source) };
      this.mappings.aliases.add(
        { start: piece.host, end: piece.host + (piece.end - piece.start) },
        piece.start,
        moved.start,
      );
      this.insert({ ...moved, permissions, host: piece.host, device: undefined });
    }
    return true;
  }

  unmap(start: number, end: number): void {
    this.plan = undefined;
    // One at a time, since one may be an alias of the next.
    for (const mapping of this.mappings.isolate(start, end)) {
      this.mappings.remove(mapping);
      if (mapping.device !== undefined) this.relax();
      if (mapping.host === UNBACKED) continue;
      this.withdraw(mapping);
      const held = { start: mapping.host, end: mapping.host + (mapping.end - mapping.start) };
      for (const extent of this.mappings.aliases.remove(held, mapping.start)) {
        this.arena.release(
          extent,
          this.history.isTracking ? (page) => this.history.preserve(page, page + PAGE_SIZE) : undefined,
        );
      }
    }
  }

  /** @param keepsCode whether translations outlast a time without `EXECUTE`. The pages must have no aliases */
  protect(start: number, end: number, permissions: number, keepsCode: boolean = false): boolean {
    if (permissions !== 0 && !this.backRange(start, end)) return false;
    this.plan = undefined;
    for (const mapping of this.mappings.isolate(start, end)) {
      const { host } = mapping;
      if (!(permissions & EXECUTE) && !keepsCode) this.invalidateCode(mapping);
      else if ((permissions ^ mapping.permissions) & EXECUTE && host !== UNBACKED)
        this.code.setDormant(host, host + (mapping.end - mapping.start), !(permissions & EXECUTE));
      mapping.permissions = permissions;
    }
    this.pages.refresh(start, end);
    return true;
  }

  /** Copies mapped memory out, whatever its permissions. */
  read(address: number, target: Uint8Array): void {
    for (const { start, end, host } of this.mappings.pieces(address, address + target.length)) {
      if (host === UNBACKED) target.fill(0, start - address, end - address);
      else target.set(this.arena.bytes.subarray(host, host + (end - start)), start - address);
    }
  }

  /** Copies into mapped memory, whatever its permissions. */
  write(address: number, bytes: Uint8Array): boolean {
    // A view of this very memory could be detached, or overwritten part of the way through.
    const source = bytes.buffer === this.arena.bytes.buffer ? bytes.slice() : bytes;
    if (!this.backRange(address, address + source.length)) return false;
    for (const { start, end, host } of this.mappings.pieces(address, address + source.length)) {
      this.history.preserve(host, host + (end - start));
      this.noteChange(host, host + (end - start));
      this.arena.bytes.set(source.subarray(start - address, end - address), host);
    }
    return true;
  }

  /** The host bytes themselves, for the embedder to write. Undefined if they are not in one piece. */
  lend(start: number, end: number): Uint8Array | undefined {
    // Adding it later would detach the view.
    this.arena.addWorkspace();
    const pieces = this.mappings.pieces(start, end);
    const [{ host }] = pieces;
    if (pieces.some((piece) => piece.host !== host + (piece.start - start))) return undefined;
    const limit = host + (end - start);
    this.lent.set(host, Math.max(limit, this.lent.get(host) ?? 0));
    this.history.preserve(host, limit);
    return this.arena.bytes.subarray(host, limit);
  }

  /** Tells translated code and reservations that host bytes have changed. */
  noteChange(start: number, end: number): void {
    this.code.invalidate(start, end);
    this.reservations.clear(start, end);
  }

  /** Has `reader` told when the code changes in the page at `address`, which is at `host`. */
  watch(address: number, host: number, reader: CodeReader): WatchedPage {
    const known = this.code.watchesPage(host);
    const page = this.code.add(host, reader);
    if (!known) this.refreshEveryView(address, host);
    return page;
  }

  relax(): void {
    for (const tenant of this.tenants) tenant.relax();
  }

  /** To be called before a run, which ends the life of views. */
  takeBackViews(): void {
    if (this.lent.size > 0) this.lent.clear();
  }

  /** To be called before a core runs, and again after anything that may have run another or made the memory grow. */
  enter(core: Resident): void {
    if (core === this.resident) return;
    if (this.residence !== undefined) {
      this.resident?.moveTo();
      core.moveTo(this.residence, this.zaResidence);
      this.resident = core;
    }
    const previous = this.latestCore;
    if (core === previous) return;
    this.latestCore = core;
    this.reservations.remove(core);
    if (previous === undefined) return;
    previous.disturb();
    this.reserve(previous);
  }

  /** Watches what a core that is not running has reserved, if anything. */
  reserve(core: Resident): void {
    this.reservations.remove(core);
    const key = core.u64[Offset.MONITOR_ADDRESS / 8];
    if (key === 0n || core === this.latestCore) return;
    const address = core.physicalOf(Number(BigInt.asIntN(56, key)));
    if (address === undefined) return;
    const mapping = this.mappings.at(address);
    if (mapping === undefined || mapping.host === UNBACKED) return;
    const host = mapping.host + (address - mapping.start);
    this.reservations.add(core, host);
    this.refreshEveryView(address, host);
  }

  save(): MemoryImage {
    this.arena.scrub();
    this.plan ??= { mappings: this.mappings.copy(), free: this.arena.freeExtents };
    const version = this.history.save();
    for (const [start, end] of this.lent) this.history.preserve(start, end);
    this.pages.closeWrites();
    return { plan: this.plan, version };
  }

  restore({ plan, version }: MemoryImage): void {
    this.takeBackViews();
    if (this.history.goTo(version)) this.pages.closeWrites();
    if (this.plan === plan) return;
    const changed = this.mappings.differences(plan.mappings);
    const lost = changed.flatMap(({ start, end }) => this.mappings.pieces(start, end));
    this.mappings.assign(plan.mappings);
    this.arena.freeExtents = plan.free;
    for (const { mapping, ...piece } of lost) if (piece.host !== UNBACKED) this.withdraw({ ...mapping, ...piece });
    for (const { start, end } of changed) this.pages.refresh(start, end);
    this.plan = plan;
  }

  /** Gives host memory to the pages of a range that lack it. */
  backRange(start: number, end: number): boolean {
    if (!this.mappings.overlapping(start, end).some(lacksMemory)) return true;
    this.plan = undefined;
    return this.back(this.mappings.isolate(pageOf(start), pageOf(end - 1) + PAGE_SIZE));
  }

  private back(mappings: readonly Mapping[]): boolean {
    const lacking = mappings.filter(lacksMemory);
    let claimed = 0;
    for (; claimed < lacking.length && this.addressing === "flat" && this.arena.claim(lacking[claimed]); claimed++)
      lacking[claimed].host = Area.GUEST + lacking[claimed].start;
    lacking.splice(0, claimed);
    if (lacking.length === 0) return true;
    let host = this.arena.allocate(lacking.reduce((total, { start, end }) => total + (end - start), 0));
    if (host < 0) return false;
    for (const mapping of lacking) {
      mapping.host = host;
      host += mapping.end - mapping.start;
      this.admit(mapping);
    }
    return true;
  }

  /** Makes the addressing general enough for a mapping that has host memory. */
  private admit({ start, end, host }: Mapping): void {
    const needed = start < 0 || end > 2 ** 32 ? "tagged" : host - start === Area.GUEST ? "flat" : "paged";
    if (needed === "flat" || needed === this.addressing || this.addressing === "tagged") return;
    for (const tenant of this.tenants) tenant.vacate();
    this.addressing = needed;
  }

  /** Takes out of the host memory what its growth would lose, and then fills the new workspace's page table. */
  private whileGrowing(grow: () => boolean): boolean {
    const { arena } = this;
    for (const tenant of this.tenants) tenant.vacate();
    this.pages.forget();
    this.resident?.moveTo();
    this.resident = undefined;
    const hasGrown = grow();
    if (hasGrown && arena.workspace !== 0) {
      this.residence = new Views(arena.bytes.buffer, Offset.END);
      this.zaResidence = new DataView(arena.bytes.buffer, arena.workspace + Workspace.ZA, ZaOffset.END);
      this.pages.refresh(-ADDRESS_LIMIT, ADDRESS_LIMIT);
    }
    return hasGrown;
  }

  /** Adds a mapping whose host memory, if it has any, has been taken from the arena. */
  insert(mapping: Mapping): void {
    if (mapping.host !== UNBACKED) this.admit(mapping);
    this.plan = undefined;
    this.mappings.insert(mapping);
    this.pages.refresh(mapping.start, mapping.end);
  }

  /** Forgets all that was derived from a mapping that is gone. */
  private withdraw(mapping: Mapping): void {
    this.invalidateCode(mapping);
    this.arena.table.clear(mapping.start, mapping.end);
    this.pages.forget(mapping.start, mapping.end);
    this.pages.refresh(mapping.start, mapping.start);
  }

  private invalidateCode({ start, end, host, permissions }: Mapping): void {
    const mayHaveCode = permissions & EXECUTE || this.code.hasHadDormant;
    if (mayHaveCode && host !== UNBACKED) this.code.invalidate(host, host + (end - start));
  }

  /** Refreshes the page of `address`, which is at `host`, and its aliases. */
  private refreshEveryView(address: number, host: number): void {
    for (const page of this.mappings.aliases.pagesOf(host) ?? [pageOf(address)])
      this.pages.refresh(page, page + PAGE_SIZE);
  }
}

function lacksMemory({ host, device }: Mapping): boolean {
  return host === UNBACKED && device === undefined;
}
