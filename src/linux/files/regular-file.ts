import { closeSync, fstatSync, ftruncateSync, readFileSync, readSync, statSync, writeSync } from "node:fs";
import { fail, O, unlessFailed } from "../abi.js";
import { CodeFile } from "../locations.js";
import type { SharedFiles } from "../memory/shared-files.js";
import { identityOf, OPENING_FLAGS, OpenFile, type Status, seekTarget } from "./open-file.js";
import { toText } from "./tree.js";

/** A file of the host's that has a position. Node cannot seek, so the position is kept here. */
export class RegularFile extends OpenFile {
  readonly identity: string;
  /** Whether the guest may change its mode, owner and times. */
  isMutable = false;
  hostPath: string | Buffer | undefined = undefined;
  protected position = 0;
  private codeFile: CodeFile | undefined;

  constructor(
    readonly descriptor: number,
    flags: number,
    readonly mappings: SharedFiles,
  ) {
    super(flags);
    this.identity = identityOf(this.status());
  }

  get size(): number {
    return fstatSync(this.descriptor).size;
  }

  /** It is read by name, since it may be closed by then, and only if the name still means the same file. */
  get code(): CodeFile {
    const read = (path: string | Buffer | undefined): Uint8Array | undefined =>
      path && identityOf(statSync(path, { bigint: true })) === this.identity ? readFileSync(path) : undefined;
    this.codeFile ??= new CodeFile(
      toText(this.path ?? "[unnamed file]"),
      () => unlessFailed(() => read(this.hostPath)) ?? new Uint8Array(),
    );
    return this.codeFile;
  }

  status(): Status {
    return fstatSync(this.descriptor, { bigint: true });
  }

  override read(buffer: Uint8Array, position?: number): number {
    const from = position ?? this.position;
    this.mappings.flush(this, from, from + buffer.length);
    const count = this.readAt(buffer, from);
    if (position === undefined) this.position += count;
    return count;
  }

  override write(bytes: Uint8Array, position?: number): number {
    const from = this.flags & O.APPEND ? this.size : (position ?? this.position);
    this.mappings.flush(this, from, from + bytes.length);
    const count = this.writeAt(bytes, from);
    this.mappings.reload(this, from, from + count);
    if (position === undefined) this.position = from + count;
    return count;
  }

  override seek(offset: number, whence: number): number {
    this.position = seekTarget(offset, whence, this.position, this.size);
    return this.position;
  }

  override available(): number {
    return this.size - this.position;
  }

  override reopen(flags: number): OpenFile {
    const file = new ReopenedFile(this, flags & ~OPENING_FLAGS);
    if ((file.isReadable && !this.isReadable) || (file.isWritable && !this.isWritable)) fail("EACCES");
    if (flags & O.TRUNC && file.isWritable) file.truncate(0);
    this.retain();
    return file;
  }

  truncate(size: number): 0 {
    const from = Math.min(size, this.size);
    ftruncateSync(this.descriptor, size);
    this.mappings.reload(this, from, Number.MAX_SAFE_INTEGER);
    return 0;
  }

  /** Reads the file itself, whatever its mappings hold. */
  readAt(buffer: Uint8Array, position: number): number {
    return readSync(this.descriptor, buffer, 0, buffer.length, position);
  }

  writeAt(bytes: Uint8Array, position: number): number {
    return writeSync(this.descriptor, bytes, 0, bytes.length, position);
  }

  protected override close(): void {
    closeSync(this.descriptor);
  }
}

/** Another position in a file, which uses the same descriptor of the host's. */
class ReopenedFile extends RegularFile {
  constructor(
    private readonly original: RegularFile,
    flags: number,
  ) {
    super(original.descriptor, flags, original.mappings);
    this.isMutable = original.isMutable;
  }

  protected override close(): void {
    this.original.release();
  }
}

/**
 * A file that one of the host's standard streams is redirected to. The shell, and often another stream, share its
 * position, so it uses the host's own position where it can, and leaves that where the guest stopped.
 */
export class RedirectedFile extends RegularFile {
  /** The host's position, as far as this file knows. */
  private hostPosition = 0;

  constructor(descriptor: number, flags: number, mappings: SharedFiles) {
    super(descriptor, flags, mappings);
    this.follow();
  }

  override write(bytes: Uint8Array, position?: number): number {
    if (position !== undefined || this.position !== this.hostPosition) return super.write(bytes, position);
    const count = writeSync(this.descriptor, bytes);
    this.position = this.hostPosition += count;
    return count;
  }

  override seek(offset: number, whence: number): number {
    this.follow();
    return super.seek(offset, whence);
  }

  /** What is written to /dev/stdout goes after what is there, and not over it. */
  override reopen(flags: number): OpenFile {
    return this.isWritable ? this : super.reopen(flags);
  }

  /** Reading is the only way that Node has to move on. */
  protected override close(): void {
    const buffer = new Uint8Array(this.isReadable ? 2 ** 16 : 0);
    for (let left = this.position - this.hostPosition; left > 0; ) {
      const count = readSync(this.descriptor, buffer, 0, Math.min(left, buffer.length), null);
      left = count === 0 ? 0 : left - count;
    }
  }

  /** Catches up with what others have done, on a host that tells. */
  private follow(): void {
    const facts = unlessFailed(() => readFileSync(`/proc/self/fdinfo/${this.descriptor}`, "latin1")) ?? "";
    const [, position, flags] = /pos:\s*(\d+)\s*flags:\s*(\d+)/.exec(facts) ?? [];
    if (position === undefined) return;
    if (this.position === this.hostPosition) this.position = Number(position);
    this.hostPosition = Number(position);
    this.flags |= Number.parseInt(flags, 8) & O.APPEND;
  }
}
