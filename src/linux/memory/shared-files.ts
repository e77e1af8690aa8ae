import { fdatasyncSync } from "node:fs";
import { type OrderedMap, orderedMap } from "../../../runtime/ordered-map.js";
import { type Area, isZero, type MappedFile, PAGE, Prot, pageDown, pageUp, ZERO_PAGE } from "./area.js";
import { writeChanges } from "./changes.js";
import type { Pages } from "./pages.js";
import type { Ranges } from "./ranges.js";

/** A page of a file that is resident in shared mappings. */
interface SharedPage {
  /** The addresses that map it. They are all the same memory. */
  readonly views: Set<number>;
  /** What it held when it last agreed with the file. It is kept only once the guest has been able to write the page. */
  original: Uint8Array | undefined;
}

/** An area that is a shared mapping of a file. */
export type SharedArea = Area & Required<Pick<Area, "file" | "origin">>;

export const isSharedFile = (area: Area): area is SharedArea => area.isShared === true && area.file !== undefined;

const anyView = ({ views }: SharedPage): number => views.values().next().value as number;

/**
 * Keeps a file in step with its MAP_SHARED mappings. Node cannot map a file, so resident pages are a copy: what the
 * guest changed in them is written before the file is read, and what is written to the file is copied into them. Other
 * processes of the host's may write the file too, so a byte that the guest has not changed is never written.
 */
export class SharedFiles {
  /** By the file's identity, and then by position. */
  private readonly files = new Map<string, OrderedMap<SharedPage>>();

  constructor(
    private readonly areas: Ranges<Area>,
    private readonly pages: Pages,
    private readonly everyone: SharedMappings,
  ) {}

  /** Writes back and evicts the pages of one file, or of all. */
  surrender(identity?: string): void {
    for (const { start, end, value } of this.files.size === 0 ? [] : this.areas.all) {
      if (!isSharedFile(value) || (identity ?? value.file.identity) !== value.file.identity) continue;
      this.leave(start, end, value);
      this.pages.evict(start, end);
    }
  }

  /** Makes pages of an area resident. Where another mapping has that part of the file, they get its memory. */
  load(start: number, end: number, area: SharedArea): void {
    const { file, origin } = area;
    const holder = this.everyone.holders.get(file.identity);
    if (holder !== this) holder?.surrender(file.identity);
    this.flush(file, start - origin, end - origin);
    this.reload(file, start - origin, end - origin);
    const known = this.files.get(file.identity) ?? orderedMap();
    const sourceOf = (address: number): number | undefined => {
      const page = known.get(address - origin);
      return page && anyView(page);
    };
    for (let first = start, last = start; first < end; first = last) {
      const source = sourceOf(first);
      do last += PAGE;
      while (last < end && sourceOf(last) === (source && source + (last - first)));
      if (source === undefined) this.pages.fill(first, last, area);
      else this.pages.alias(first, last, source, area);
      this.files.set(file.identity, known);
      this.everyone.holders.set(file.identity, this);
      for (let address = first; address < last; address += PAGE) {
        if (source === undefined) known.set(address - origin, { views: new Set([address]), original: undefined });
        else known.get(address - origin)?.views.add(address);
      }
      this.watch(first, last, area);
    }
  }

  /** To be called before the guest can write pages of an area, so that what it then changes can be told. */
  watch(start: number, end: number, { file, origin, protection }: SharedArea): void {
    if (!(protection & Prot.WRITE)) return;
    for (const [, page] of this.pagesOf(file, start - origin, end - origin))
      page.original ??= copyOf(this.contents(page));
  }

  /** To be called before pages of an area stop being resident. */
  leave(start: number, end: number, { file, origin }: SharedArea): void {
    this.flush(file, start - origin, end - origin);
    for (const [position, { views }] of this.pagesOf(file, start - origin, end - origin)) {
      views.delete(origin + position);
      if (views.size === 0) this.forget(file, position);
    }
  }

  /** Writes what the guest has changed at some addresses. */
  writeBack(start: number, end: number): void {
    for (const [file, from, to] of this.partsAt(start, end)) this.everyone.flush(file, from, to);
  }

  /** `writeBack`, and then waits until the files are on their disks. */
  synchronise(start: number, end: number): void {
    this.writeBack(start, end);
    for (const { descriptor, isWritable } of new Set(this.partsAt(start, end).map(([file]) => file)))
      if (isWritable && descriptor !== undefined) fdatasyncSync(descriptor);
  }

  /** `writeBack`, and then takes in what other processes have written. */
  refresh(start: number, end: number): void {
    this.writeBack(start, end);
    for (const [file, from, to] of this.partsAt(start, end)) this.everyone.reload(file, from, to);
  }

  /** To be called before a part of a file is read or changed. */
  flush(file: MappedFile, from: number, to: number): void {
    let size: number | undefined;
    for (const [position, page] of this.pagesOf(file, from, to)) {
      const { original } = page;
      if (original === undefined) continue;
      const held = this.contents(page);
      if (Buffer.compare(held, original) === 0) continue;
      const writer = this.writerOf(page);
      if (writer === undefined) continue;
      size ??= writer.size;
      writeChanges(writer, position, held.subarray(0, Math.max(size - position, 0)), original);
      page.original = copyOf(held);
    }
  }

  /** To be called after a part of a file has changed. Pages that are now beyond its end are lost. */
  reload(file: MappedFile, from: number, to: number): void {
    let limit: number | undefined;
    for (const [position, page] of this.pagesOf(file, from, to)) {
      limit ??= pageUp(file.size);
      if (position >= limit) {
        for (const view of page.views) this.pages.evict(view, view + PAGE);
        this.forget(file, position);
        continue;
      }
      const [view, offset] = [anyView(page), Math.max(from - position, 0)];
      const bytes = new Uint8Array(Math.min(to - position, PAGE) - offset);
      // `file` may be open only for writing, which the file of a mapping never is.
      this.areas.at(view)?.value.file?.readAt(bytes, position + offset);
      this.pages.memory.write(view + offset, bytes);
      if (page.original === ZERO_PAGE) page.original = new Uint8Array(PAGE);
      page.original?.set(bytes, offset);
    }
  }

  /** The resident pages that hold any of a part of a file, with their positions. */
  private pagesOf({ identity }: MappedFile, from: number, to: number): [position: number, page: SharedPage][] {
    return from < to ? (this.files.get(identity)?.getRange(pageDown(from), to) ?? []) : [];
  }

  /** The parts of files that some addresses map shared. */
  private partsAt(start: number, end: number): [file: MappedFile, from: number, to: number][] {
    return this.areas
      .within(start, end)
      .flatMap(({ value, ...part }) =>
        isSharedFile(value) ? [[value.file, part.start - value.origin, part.end - value.origin]] : [],
      );
  }

  private contents(page: SharedPage): Uint8Array {
    return this.pages.memory.view(anyView(page), PAGE);
  }

  /** The file of a mapping through which a page can have been changed. */
  private writerOf({ views }: SharedPage): MappedFile | undefined {
    for (const view of views) {
      const file = this.areas.at(view)?.value.file;
      if (file?.isWritable) return file;
    }
    return undefined;
  }

  private forget({ identity }: MappedFile, position: number): void {
    const known = this.files.get(identity);
    known?.delete(position);
    if (known?.size !== 0) return;
    this.files.delete(identity);
    this.everyone.holders.delete(identity);
  }
}

/**
 * The shared mappings of all processes. A file's pages are resident for only one of them at a time, and another that
 * touches its own mapping takes them over. Only one process runs at a time, so each sees all that the others wrote.
 */
export class SharedMappings {
  /** By the file's identity. */
  readonly holders: Map<string, SharedFiles> = new Map();

  /** Whether any part of a file is resident in a shared mapping. */
  holds({ identity }: MappedFile): boolean {
    return this.holders.has(identity);
  }

  flush(file: MappedFile, from: number, to: number): void {
    this.holders.get(file.identity)?.flush(file, from, to);
  }

  reload(file: MappedFile, from: number, to: number): void {
    this.holders.get(file.identity)?.reload(file, from, to);
  }
}

/** Pages of zeros, of which a new file is made, share one copy. */
function copyOf(page: Uint8Array): Uint8Array {
  return isZero(page) ? ZERO_PAGE : page.slice();
}
