import { Arena } from "./arena.js";
import { CodeWatch, type Translation } from "./code-watch.js";
import { EXECUTE, type Mapping, Mappings, READ, UNBACKED, WRITE } from "./mappings.js";
import { PAGE_SIZE } from "./page-table.js";

/**
 * The guest's memory: its mappings, kept in step with the page table and with translated code. Callers pass
 * page-aligned ranges that they have checked against `mappings`.
 */
export class AddressSpace {
  readonly mappings: Mappings = new Mappings();
  readonly code: CodeWatch = new CodeWatch();
  readonly arena: Arena;
  /** Whether anything was ever mapped above 4 GiB. Until then, compiled code need not look at page-table tags. */
  wide = false;
  /** Changes whenever what compiled code has bound or assumed changes: the arena's views, or `wide`. */
  epoch = 0;

  constructor(limit: number, reserve: number) {
    this.arena = new Arena(limit, reserve, () => this.epoch++);
  }

  /** Returns false, having changed nothing, if host memory is short. */
  map(start: number, end: number, permissions: number): boolean {
    const mapping = { start, end, permissions, host: UNBACKED };
    if (permissions !== 0 && !this.back([mapping])) return false;
    if (end > 2 ** 32 && !this.wide) {
      this.wide = true;
      this.epoch++;
    }
    this.mappings.insert(mapping);
    this.refresh(start, end);
    return true;
  }

  unmap(start: number, end: number): void {
    for (const mapping of this.mappings.remove(start, end)) {
      if (mapping.host === UNBACKED) continue;
      this.invalidateCode(mapping);
      this.arena.release(mapping.host, mapping.end - mapping.start);
      this.arena.table.clear(mapping.start, mapping.end);
      this.refresh(mapping.start, mapping.end);
    }
  }

  /** Returns false, having changed nothing, if host memory is short. */
  protect(start: number, end: number, permissions: number): boolean {
    const inside = this.mappings.isolate(start, end);
    if (permissions !== 0 && !this.back(inside)) return false;
    for (const mapping of inside) {
      if (mapping.permissions & ~permissions & EXECUTE) this.invalidateCode(mapping);
      mapping.permissions = permissions;
    }
    this.refresh(start, end);
    return true;
  }

  /** Copies mapped memory out, whatever its permissions. */
  read(address: number, target: Uint8Array): void {
    for (const { start, end, host } of this.pieces(address, address + target.length)) {
      if (host === UNBACKED) target.fill(0, start - address, end - address);
      else target.set(this.arena.bytes.subarray(host, host + (end - start)), start - address);
    }
  }

  /** Copies into mapped memory, whatever its permissions. Returns false, having changed nothing, if memory is short. */
  write(address: number, source: Uint8Array): boolean {
    const limit = address + source.length;
    if (this.mappings.overlapping(address, limit).some(({ host }) => host === UNBACKED)) {
      if (!this.back(this.mappings.isolate(pageOf(address), pageOf(limit - 1) + PAGE_SIZE))) return false;
    }
    for (const { start, end, host } of this.pieces(address, limit)) {
      this.code.invalidate(host, host + (end - start));
      this.arena.bytes.set(source.subarray(start - address, end - address), host);
    }
    return true;
  }

  /** Has `translation`, made from code at `address`, invalidated when that code changes. */
  watch(address: number, translation: Translation): void {
    const known = this.code.watchesPage(translation.hostStart);
    this.code.add(translation);
    if (!known) this.refresh(pageOf(address), pageOf(address) + PAGE_SIZE);
  }

  /** Puts the page of `address` back in the page table, which another page may have displaced it from. */
  refill(mapping: Mapping, address: number): void {
    const page = pageOf(address);
    const host = mapping.host + (page - mapping.start);
    const next = page + PAGE_SIZE < mapping.end ? mapping : this.mappings.at(page + PAGE_SIZE);
    const follows = next !== undefined && next.host - next.start === mapping.host - mapping.start;
    const here = this.fastPermissions(mapping, host);
    const both = follows ? here & this.fastPermissions(next, host + PAGE_SIZE) : 0;
    const reach = (access: number): number => (both & access ? 2 * PAGE_SIZE : here & access ? PAGE_SIZE : 0);
    this.arena.table.set(page, host, reach(READ), reach(WRITE));
  }

  private fastPermissions(mapping: Mapping, host: number): number {
    const holdsCode = mapping.permissions & EXECUTE && this.code.watchesPage(host);
    return holdsCode ? mapping.permissions & ~WRITE : mapping.permissions;
  }

  /** Rebuilds the page table for a range, and for the page before it, whose reach may extend into the range. */
  private refresh(start: number, end: number): void {
    for (const piece of this.pieces(Math.max(start - PAGE_SIZE, 0), end)) {
      if (piece.host === UNBACKED) continue;
      for (let page = piece.start; page < piece.end; page += PAGE_SIZE) this.refill(piece.mapping, page);
    }
  }

  /** The parts of mappings that lie in a range. */
  private pieces(from: number, to: number): { mapping: Mapping; start: number; end: number; host: number }[] {
    return this.mappings.overlapping(from, to).map((mapping) => {
      const start = Math.max(mapping.start, from);
      const host = mapping.host === UNBACKED ? UNBACKED : mapping.host + (start - mapping.start);
      return { mapping, start, end: Math.min(mapping.end, to), host };
    });
  }

  /** Gives host memory to all of the mappings that lack it, or to none. */
  private back(mappings: readonly Mapping[]): boolean {
    const lacking = mappings.filter(({ host }) => host === UNBACKED);
    if (lacking.length === 0) return true;
    let host = this.arena.allocate(lacking.reduce((total, { start, end }) => total + (end - start), 0));
    if (host < 0) return false;
    for (const mapping of lacking) {
      mapping.host = host;
      host += mapping.end - mapping.start;
    }
    return true;
  }

  private invalidateCode({ start, end, host, permissions }: Mapping): void {
    if (permissions & EXECUTE) this.code.invalidate(host, host + (end - start));
  }
}

export function pageOf(address: number): number {
  return address - (address % PAGE_SIZE);
}
