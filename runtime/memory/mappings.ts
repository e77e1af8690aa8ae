export const READ = 1;
export const WRITE = 2;
export const EXECUTE = 4;

/** The guest's address space is 48 bits wide, so a `number` holds any address in it. */
export const ADDRESS_LIMIT: number = 2 ** 48;

/** Marks a mapping that nothing has been able to touch yet, and which therefore takes no host memory. */
export const UNBACKED = -1;

/** Whole pages that are contiguous in both guest and host memory. */
export interface Mapping {
  readonly start: number;
  end: number;
  permissions: number;
  host: number;
}

/** The mappings of an address space, in address order. */
export class Mappings {
  readonly all: Mapping[] = [];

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
      const host = mapping.host === UNBACKED ? UNBACKED : mapping.host + (boundary - mapping.start);
      const upper = { ...mapping, start: boundary, host };
      mapping.end = boundary;
      this.insert(upper);
    }
    return this.overlapping(start, end);
  }

  remove(start: number, end: number): Mapping[] {
    const removed = this.isolate(start, end);
    this.all.splice(this.search(start), removed.length);
    return removed;
  }
}
