import type { Elf } from "../elf.js";
import { toText } from "../files/tree.js";
import type { MappedFile } from "../memory/area.js";
import { CodeFile } from "../memory/locations.js";

/**
 * The file of a program or its loader, as their mappings see it. It is the bytes that were read at the start, since a
 * program may have no file at all, and since Linux lets nothing write to one that is running.
 */
export class ImageFile implements MappedFile {
  readonly isWritable = false;
  readonly code: CodeFile;
  private readonly bytes: Uint8Array;

  constructor(
    elf: Elf,
    readonly path: string,
    readonly identity: string,
  ) {
    this.bytes = elf.image;
    this.code = new CodeFile(toText(path), () => elf.contents);
  }

  get size(): number {
    return this.bytes.length;
  }

  /** The position is negative for the first page of a segment that lies further into its page than into the file. */
  readAt(buffer: Uint8Array, position: number): number {
    const part = this.bytes.subarray(Math.max(position, 0), Math.max(position + buffer.length, 0));
    buffer.set(part, Math.max(-position, 0));
    return part.length;
  }

  writeAt(): never {
    throw new Error("the mappings of a loaded program are private");
  }

  retain(): void {}

  release(): void {}
}
