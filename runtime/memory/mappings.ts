import type { Extent } from "./arena.js";

export const READ = 1;
export const WRITE = 2;
export const EXECUTE = 4;

/** The guest's address space is 48 bits wide, so a `number` holds any address in it. */
export const ADDRESS_LIMIT: number = 2 ** 48;

/** Marks a mapping that takes no host memory: a device, or pages that nothing has been able to touch yet. */
export const UNBACKED = -1;

/** Memory-mapped I/O. Offsets are from `base`. */
export interface Device {
  readonly base: number;
  read(offset: number, size: number): bigint;
  write(offset: number, size: number, value: bigint): void;
}

/** Whole pages that are contiguous in both guest and host memory. */
export interface Mapping {
  readonly start: number;
  end: number;
  permissions: number;
  host: number;
  readonly device: Device | undefined;
}

/** A part of a mapping. */
export interface Piece {
  readonly mapping: Mapping;
  readonly start: number;
  readonly end: number;
  readonly host: number;
}

/** The mappings of an address space, in address order. */
export class Mappings {
  all: Mapping[] = [];

  /** The index of the first mapping that ends after `address`. */
  private search(address: number): number {
    let low = 0;
    let high = this.all.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.all[middle].end <= address) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  at(address: number): Mapping | undefined {
    const mapping = this.all[this.search(address)];
    return mapping !== undefined && mapping.start <= address ? mapping : undefined;
  }

  overlapping(start: number, end: number): Mapping[] {
    const first = this.search(start);
    let last = first;
    while (last < this.all.length && this.all[last].start < end) last++;
    return this.all.slice(first, last);
  }

  /** The first address of `[start, end)` that is not mapped with all of `permissions`. */
  firstLacking(start: number, end: number, permissions: number = 0): number | undefined {
    let next = start;
    for (const mapping of this.overlapping(start, end)) {
      if (mapping.start > next || (mapping.permissions & permissions) !== permissions) break;
      next = mapping.end;
    }
    return next < end ? next : undefined;
  }

  insert(mapping: Mapping): void {
    this.all.splice(this.search(mapping.start), 0, mapping);
  }

  /** Splits mappings at both ends of the range, and returns those inside it. */
  isolate(start: number, end: number): Mapping[] {
    for (const boundary of [start, end]) {
      const mapping = this.at(boundary);
      if (mapping === undefined || mapping.start === boundary) continue;
      const upper = { ...mapping, start: boundary, host: hostOf(mapping, boundary) };
      mapping.end = boundary;
      this.insert(upper);
    }
    return this.overlapping(start, end);
  }

  remove(mapping: Mapping): void {
    this.all.splice(this.search(mapping.start), 1);
  }

  /** The parts of mappings that lie in a range. */
  pieces(from: number, to: number): Piece[] {
    return this.overlapping(from, to).map((mapping) => {
      const start = Math.max(mapping.start, from);
      return { mapping, start, end: Math.min(mapping.end, to), host: hostOf(mapping, start) };
    });
  }

  /** Every address at which a host offset is mapped. */
  addressesOf(offset: number): number[] {
    return this.all.flatMap(({ start, end, host }) =>
      host !== UNBACKED && offset >= host && offset < host + (end - start) ? start + (offset - host) : [],
    );
  }

  /** The parts of some host memory that nothing maps. */
  unused(extent: Extent): Extent[] {
    let rest = [extent];
    for (const { start, end, host } of this.all) {
      if (host === UNBACKED || host >= extent.end) continue;
      const cut = (part: Extent): Extent[] => [
        { start: part.start, end: Math.min(part.end, host) },
        { start: Math.max(part.start, host + (end - start)), end: part.end },
      ];
      rest = rest.flatMap(cut).filter((part) => part.start < part.end);
    }
    return rest;
  }

  /** The ranges of addresses that the two map differently, however each happens to be split. */
  differences(other: Mappings): Extent[] {
    const boundaries = [...new Set([...this.all, ...other.all].flatMap(({ start, end }) => [start, end]))].sort(
      (a, b) => a - b,
    );
    return boundaries.slice(1).flatMap((end, index) => {
      const start = boundaries[index];
      const [a, b] = [this.at(start), other.at(start)];
      const same =
        a && b
          ? a.permissions === b.permissions && a.device === b.device && hostOf(a, start) === hostOf(b, start)
          : a === b;
      return same ? [] : { start, end };
    });
  }

  assign(other: Mappings): void {
    this.all = other.all.map((mapping) => ({ ...mapping }));
  }

  copy(): Mappings {
    const copy = new Mappings();
    copy.assign(this);
    return copy;
  }
}

function hostOf({ start, host }: Mapping, address: number): number {
  return host === UNBACKED ? UNBACKED : host + (address - start);
}
