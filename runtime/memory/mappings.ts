import { type OrderedMap, orderedMap } from "../ordered-map.js";
import { Aliases } from "./aliases.js";
import type { Extent } from "./free-extents.js";

export const READ = 1;
export const WRITE = 2;
export const EXECUTE = 4;
/** Goes with `READ` or `WRITE` for an access that EL1 makes with the rights of EL0. */
export const UNPRIVILEGED = 8;
/** Goes with them for an access that may be made on a copy of its bytes: see `system/splices.ts`. */
export const SPLICEABLE = 16;

/** Each half of the guest's address space is 48 bits wide. An address is a signed `number`: negative in the upper half. */
export const ADDRESS_LIMIT: number = 2 ** 48;

export const isAddress = (value: number): boolean => value >= -ADDRESS_LIMIT && value < ADDRESS_LIMIT;

/** Marks a mapping that takes no host memory: a device, or pages that nothing has been able to touch yet. */
export const UNBACKED = -1;

/** Memory-mapped I/O. Offsets are from `base`. */
export interface Device {
  readonly base: number;
  /** A number must be a safe integer. */
  read(offset: number, size: number): bigint | number;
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
  readonly aliases: Aliases = new Aliases();
  private readonly byStart: OrderedMap<Mapping> = orderedMap();
  /** The mapping that was last found. The slow path of an access asks for the same one several times. */
  private recent: Mapping | undefined = undefined;

  get all(): Mapping[] {
    return this.byStart.valuesArray();
  }

  /** The lower half first, and then the upper, whose addresses are negative. */
  get inUnsignedOrder(): Mapping[] {
    const { all } = this;
    return [...all.filter(({ start }) => start >= 0), ...all.filter(({ start }) => start < 0)];
  }

  at(address: number): Mapping | undefined {
    const { recent } = this;
    if (recent !== undefined && address >= recent.start && address < recent.end) return recent;
    const mapping = this.byStart.getPairOrNextLower(address)?.[1];
    if (mapping === undefined || mapping.end <= address) return undefined;
    this.recent = mapping;
    return mapping;
  }

  overlapping(start: number, end: number): Mapping[] {
    const first = this.at(start);
    const found = first !== undefined && first.start < end ? [first] : [];
    const rest = first?.end ?? start;
    if (rest < end) this.byStart.forRange(rest, end, false, (_, mapping) => void found.push(mapping));
    return found;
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
    this.byStart.set(mapping.start, mapping);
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
    this.byStart.delete(mapping.start);
    this.recent = undefined;
  }

  /** The parts of mappings that lie in a range. */
  pieces(from: number, to: number): Piece[] {
    return this.overlapping(from, to).map((mapping) => {
      const start = Math.max(mapping.start, from);
      return { mapping, start, end: Math.min(mapping.end, to), host: hostOf(mapping, start) };
    });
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
    this.byStart.clear();
    this.recent = undefined;
    for (const mapping of other.all) this.insert({ ...mapping });
    this.aliases.assign(other.aliases);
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
