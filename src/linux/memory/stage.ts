/**
 * One `Memory`, in which the processes that run one program take turns, and so share its translations.
 *
 * Only the occupant's pages can be accessed. The other tenants are parked: each of their pages is either one that they
 * have saved, or still in place, and then a write to it waits until they have. So a fork copies nothing, and a change
 * of occupant copies only what the two do not have in common.
 */

import type { AddressSpace } from "../../../runtime/memory/address-space.js";
import type { Keeper } from "../../../runtime/memory/history.js";
import type { Memory } from "../../index.js";
import { spaces, toPermissions } from "../../memory.js";
import { isZero, PAGE, permissionsOf, ZERO_PAGE } from "./area.js";
import { Ranges } from "./ranges.js";

/** How resident pages may be accessed. */
export interface Access {
  readonly protection: number;
  /** Shared pages may have aliases, so they are never kept for anyone but the occupant. */
  readonly isShared?: boolean;
}

export const sameAccess = (a: Access, b: Access): boolean =>
  a.protection === b.protection && !a.isShared === !b.isShared;

/** The pages of one process. */
export interface Tenant {
  readonly resident: Ranges<Access>;
  /** While it is parked, its pages that are no longer in place, by address. Tenants share them, so none is changed. */
  readonly saved: Map<number, Uint8Array>;
  /** Told before it is parked, when it must give up its shared pages. */
  beforeParking(): void;
}

/** After so many first writes in one turn, each opens the pages around it too, as far as they are not guarded. */
const [FEW_WRITES, NEIGHBOURHOOD] = [256, 2 ** 21];

export class Stage implements Keeper {
  occupant: Tenant | undefined = undefined;
  /** The most bytes that have been resident for one tenant. The host never gets them back while the stage lasts. */
  peak = 0;
  private readonly parked = new Set<Tenant>();
  private readonly space: AddressSpace;
  /** What the memory lets the guest access: the pages of the occupant, or of the last one. */
  private exposed: Ranges<Access> | undefined = undefined;
  /** What else the memory holds: the pages of parked tenants, and code whose translations may be wanted again. */
  private readonly hidden = new Ranges<true>(() => true);
  private isReused = false;
  /** For host offsets, how far above them their guest addresses are, as of the last change of tenants. */
  private displacements = new Ranges<number>(Object.is);
  private firstWrites = 0;
  private readonly openedNeighbourhoods = new Set<number>();

  constructor(readonly memory: Memory) {
    this.space = spaces.get(memory) as AddressSpace;
  }

  get tenants(): number {
    return this.parked.size + Number(this.occupant !== undefined);
  }

  /** Whether no tenant has yet laid its memory out in a way that slows every access. */
  get isFlat(): boolean {
    return this.space.addressing === "flat";
  }

  /** Takes all the host memory that it will need, and returns whether the host gave it. */
  reserve(): boolean {
    return this.space.arena.addWorkspace();
  }

  /** Adds a tenant whose pages are the occupant's. */
  addCopy(tenant: Tenant): void {
    this.isReused = true;
    this.parked.add(tenant);
    this.guard();
  }

  /** Makes a tenant, which may be a new one, the occupant. */
  enter(tenant: Tenant): void {
    const { occupant, exposed } = this;
    if (occupant !== undefined) {
      occupant.beforeParking();
      this.parked.add(occupant);
    }
    this.parked.delete(tenant);
    this.occupant = tenant;
    this.exposed = tenant.resident;
    this.isReused ||= exposed !== undefined;
    for (const { start, end, value } of exposed?.all ?? [])
      for (const [from, to] of tenant.resident.gaps(start, end)) this.withdraw(from, to, value);
    const absent = tenant.resident.all.flatMap(({ start, end, value }) => {
      for (const part of exposed?.within(start, end) ?? [])
        if (!sameAccess(part.value, value)) this.expose(part.start, part.end, value);
      const gaps = exposed?.gaps(start, end) ?? [[start, end]];
      return gaps.flatMap(([from, to]) => this.reveal(from, to, value).map((gap) => ({ gap, value })));
    });
    for (const { gap, value } of absent) this.map(...gap, value);
    if (this.parked.size > 0) this.guard();
    for (const [page, bytes] of tenant.saved) this.put(page, bytes);
    tenant.saved.clear();
  }

  /** Its pages stay as they are until the next tenant enters. */
  remove(tenant: Tenant): void {
    if (this.occupant === tenant) this.occupant = undefined;
    this.parked.delete(tenant);
  }

  /** Removes a tenant that has no shared pages. It takes all the others with it. */
  release(tenant: Tenant): void {
    if (this.exposed === tenant.resident) this.exposed = tenant.resident.copy();
    for (const { start, end } of tenant.resident.all)
      for (let page = start; page < end; page += PAGE)
        if (!tenant.saved.has(page)) tenant.saved.set(page, this.copyOf(page));
    this.remove(tenant);
  }

  /** Gives the occupant zeroed pages, or with `source` an alias of some that it has. */
  map(start: number, end: number, access: Access, source?: number): void {
    const { memory } = this;
    const add = (): void =>
      source === undefined
        ? memory.map(start, end - start, permissionsOf(access) || "r")
        : memory.alias(start, end - start, source, permissionsOf(access));
    this.discardHidden(start, end);
    try {
      add();
    } catch (error) {
      if (!(error instanceof RangeError) || this.hidden.above(0) === undefined) throw error;
      this.discardHidden(0, Number.POSITIVE_INFINITY);
      add();
    }
    // Pages that start out with no access would have no host memory, and so nothing to guard.
    if (access.protection === 0) this.expose(start, end, access);
  }

  /** Gives the occupant the hidden pages of a range, with whatever they hold. Returns the rest of the range. */
  reveal(start: number, end: number, access: Access): [start: number, end: number][] {
    const rest = this.hidden.gaps(start, end);
    for (const part of this.hidden.within(start, end)) this.expose(part.start, part.end, access);
    this.hidden.set(start, end, undefined);
    return rest;
  }

  hiddenIn(start: number, end: number): { start: number; end: number }[] {
    return this.isReused ? this.hidden.within(start, end) : [];
  }

  /** Takes pages away from the occupant. */
  withdraw(start: number, end: number, { isShared }: Access): void {
    if (this.isReused && !isShared && this.isWanted(start, end)) {
      this.expose(start, end, { protection: 0 });
      this.hidden.set(start, end, true);
    } else {
      this.memory.unmap(start, end - start);
    }
  }

  /** A copy of some of the occupant's bytes. A small one comes from Node's pool, which is much quicker than `Memory.read`. */
  read(address: number, size: number): Buffer {
    const bytes = Buffer.allocUnsafe(size);
    this.space.read(address, bytes);
    return bytes;
  }

  /** Makes whole pages of the occupant's hold some bytes. Those that do already keep their translations. */
  put(start: number, bytes: Uint8Array): void {
    const { space } = this;
    if (bytes.length > PAGE && this.holds(start, bytes)) return;
    for (let at = 0; at < bytes.length; at += PAGE) {
      const page = bytes.length === PAGE ? bytes : bytes.subarray(at, at + PAGE);
      if (this.holds(start + at, page)) continue;
      this.save(start + at);
      const host = this.hostOf(start + at);
      space.noteChange(host, host + PAGE);
      space.arena.bytes.set(page, host);
      space.pages.refresh(start + at, start + at + PAGE);
    }
  }

  guards(host: number): boolean {
    if (this.parked.size === 0) return false;
    const page = this.addressOf(host);
    for (const tenant of this.parked) if (reliesOn(tenant, page)) return true;
    return false;
  }

  preserve(host: number): void {
    const page = this.addressOf(host);
    if (page < 0) return;
    this.save(page);
    // Compiled code that missed the page table at every page of a large array would be replaced with slower code.
    const start = page - (page % NEIGHBOURHOOD);
    if (++this.firstWrites < FEW_WRITES || this.openedNeighbourhoods.has(start)) return;
    this.openedNeighbourhoods.add(start);
    this.space.pages.refresh(start, start + NEIGHBOURHOOD);
  }

  /** Has the next write to each page ask whether a parked tenant relies on it. */
  private guard(): void {
    const { space } = this;
    this.displacements = new Ranges<number>(Object.is);
    for (const { start, end, host } of space.mappings.all)
      this.displacements.set(host, host + (end - start), start - host);
    space.history.keeper = this;
    space.pages.closeWrites();
    this.firstWrites = 0;
    this.openedNeighbourhoods.clear();
  }

  /** Gives a copy of a page to the parked tenants that rely on it. */
  private save(page: number): void {
    let copy: Uint8Array | undefined;
    for (const tenant of this.parked) {
      if (!reliesOn(tenant, page)) continue;
      copy ??= this.copyOf(page);
      tenant.saved.set(page, copy);
    }
  }

  private discardHidden(start: number, end: number): void {
    for (const part of this.hiddenIn(start, end)) {
      if (this.parked.size > 0) for (let page = part.start; page < part.end; page += PAGE) this.save(page);
      this.memory.unmap(part.start, part.end - part.start);
      this.hidden.set(part.start, part.end, undefined);
    }
  }

  /** Whether a parked tenant has any of some pages, or any has translations. */
  private isWanted(start: number, end: number): boolean {
    for (const { resident } of this.parked) if (resident.within(start, end).length > 0) return true;
    for (let page = start; page < end; page += PAGE) if (this.space.code.watchesPage(this.hostOf(page))) return true;
    return false;
  }

  private expose(start: number, end: number, access: Access): void {
    this.space.protect(start, end, toPermissions(permissionsOf(access)), !access.isShared);
  }

  private holds(address: number, bytes: Uint8Array): boolean {
    const { arena, mappings } = this.space;
    return mappings.pieces(address, address + bytes.length).every(({ start, end, host }) => {
      const held = arena.bytes.subarray(host, host + (end - start));
      return Buffer.compare(held, bytes.subarray(start - address, end - address)) === 0;
    });
  }

  private copyOf(page: number): Uint8Array {
    const host = this.hostOf(page);
    const bytes = this.space.arena.bytes.subarray(host, host + PAGE);
    return isZero(bytes) ? ZERO_PAGE : bytes.slice();
  }

  private hostOf(page: number): number {
    const { start, host } = this.space.mappings.at(page) as { start: number; host: number };
    return host + (page - start);
  }

  /** Negative for a page that has been mapped since the last change of tenants, on which none can rely. */
  private addressOf(host: number): number {
    const displacement = this.displacements.at(host)?.value;
    return displacement === undefined ? -1 : host + displacement;
  }
}

const reliesOn = ({ resident, saved }: Tenant, page: number): boolean =>
  !saved.has(page) && resident.at(page) !== undefined;
