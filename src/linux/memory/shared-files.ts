import type { RegularFile } from "../files/regular-file.js";
import { type Area, PAGE, Prot, pageDown, pageUp } from "./area.js";
import type { Pages } from "./pages.js";
import type { Range, Ranges } from "./ranges.js";

const PIECE = 16 * PAGE;

/**
 * Keeps a file in step with its MAP_SHARED mappings. Node cannot map a file, so resident pages are a copy: what the
 * guest changed in them is written before the file is read, and what is written to the file is copied into them.
 */
export class SharedFiles {
  /** The identities of the files that were ever mapped shared. */
  readonly known: Set<string> = new Set();

  constructor(
    private readonly areas: Ranges<Area>,
    private readonly pages: Pages,
  ) {}

  /** Gives pages of a shared area the memory of any other mapping of the same part of the file. */
  join(start: number, end: number, area: Area): void {
    const origin = area.origin as number;
    for (const view of this.views(area.file as RegularFile, start - origin, end - origin)) {
      const shift = origin - (view.value.origin as number);
      for (const [from, to] of this.pages.resident.gaps(view.start + shift, view.end + shift))
        this.pages.alias(from, to, from - shift, area);
    }
  }

  /** Writes what the guest has changed at some addresses. */
  writeBack(start: number, end: number): void {
    if (this.known.size === 0) return;
    for (const { value: area, ...part } of this.areas.within(start, end)) {
      const { file, origin = 0 } = area;
      if (file === undefined || !area.isShared || !(area.protection & Prot.WRITE)) continue;
      for (const piece of this.pages.resident.within(part.start, Math.min(part.end, origin + file.size))) {
        for (let at = piece.start; at < piece.end; at += PIECE) {
          const stored = Buffer.alloc(Math.min(PIECE, piece.end - at));
          const held = this.pages.memory.read(at, stored.length);
          file.readAt(stored, at - origin);
          if (!stored.equals(held)) file.writeAt(held, at - origin);
        }
      }
    }
  }

  /** To be called before a part of a file is read or changed. */
  flush(file: RegularFile, from: number, to: number): void {
    for (const { start, end } of this.views(file, from, to)) this.writeBack(start, end);
  }

  /** To be called after a part of a file has changed. Pages that are now beyond its end are lost. */
  reload(file: RegularFile, from: number, to: number): void {
    for (const { start, end, value } of this.views(file, from, to)) {
      const origin = value.origin as number;
      const limit = origin + pageUp(file.size);
      if (limit < end) this.pages.evict(Math.max(limit, pageDown(start)), pageUp(end));
      if (limit <= start) continue;
      const bytes = new Uint8Array(Math.min(end, limit) - start);
      value.file?.readAt(bytes, start - origin);
      this.pages.memory.write(start, bytes);
    }
  }

  /** Where a part of a file is resident in shared mappings. */
  private views({ identity }: RegularFile, from: number, to: number): Range<Area>[] {
    if (!this.known.has(identity)) return [];
    return this.areas.all
      .filter(({ value }) => value.isShared && value.file?.identity === identity)
      .flatMap(({ start, end, value }) => {
        const origin = value.origin as number;
        const pieces = this.pages.resident.within(Math.max(start, origin + from), Math.min(end, origin + to));
        return pieces.map((piece) => ({ ...piece, value }));
      });
  }
}
