import { ADDRESS_LIMIT, type MappedFile, PAGE, pageDown } from "./area.js";
import { CodeFile } from "./locations.js";
import type { SharedMappings } from "./shared-files.js";

let made = 0;

/** What processes share when they share memory that has no file. It holds only the pages that have been written. */
export class AnonymousFile implements MappedFile {
  readonly identity: string = `anonymous:${++made}`;
  readonly path = undefined;
  readonly label = "/dev/zero (deleted)";
  readonly size: number = ADDRESS_LIMIT;
  readonly isWritable = true;
  readonly code: CodeFile = new CodeFile(this.label, () => new Uint8Array());
  private readonly pages = new Map<number, Uint8Array>();

  constructor(private readonly mappings: SharedMappings) {}

  readAt(buffer: Uint8Array, position: number): number {
    return this.eachPage(buffer, position, (part, page, offset) => {
      const held = this.pages.get(page);
      if (held === undefined) part.fill(0);
      else part.set(held.subarray(offset, offset + part.length));
    });
  }

  writeAt(bytes: Uint8Array, position: number): number {
    return this.eachPage(bytes, position, (part, page, offset) => {
      const held = this.pages.get(page) ?? new Uint8Array(PAGE);
      held.set(part, offset);
      this.pages.set(page, held);
    });
  }

  erase(from: number, to: number): void {
    this.mappings.flush(this, from, to);
    for (const page of this.pages.keys()) if (page >= from && page < to) this.pages.delete(page);
    this.mappings.reload(this, from, to);
  }

  retain(): void {}

  release(): void {}

  private eachPage(
    bytes: Uint8Array,
    position: number,
    use: (part: Uint8Array, page: number, offset: number) => void,
  ): number {
    for (let page = pageDown(position); page < position + bytes.length; page += PAGE) {
      const from = Math.max(page, position);
      use(bytes.subarray(from - position, page + PAGE - position), page, from - page);
    }
    return bytes.length;
  }
}
