import { closeSync, fstatSync, ftruncateSync, readFileSync, readSync, statSync } from "node:fs";
import { fail, O, unlessFailed } from "../abi.js";
import { CodeFile } from "../memory/locations.js";
import type { SharedMappings } from "../memory/shared-files.js";
import { HostFile } from "./host-file.js";
import { identityOf, OPENING_FLAGS, OpenFile, type Status, seekTarget } from "./open-file.js";
import { toText } from "./tree.js";

export const Seal = { SEAL: 1, SHRINK: 2, GROW: 4, WRITE: 8, FUTURE_WRITE: 0x10 } as const;
const PIECE = 2 ** 16;

/** A file of the host's that has a position. No other process shares that, so it is kept here. */
export class RegularFile extends OpenFile {
  readonly identity: string;
  /** Whether the guest may change its mode, owner and times. */
  isMutable = false;
  hostPath: string | Buffer | undefined = undefined;
  private position = 0;
  private codeFile: CodeFile | undefined;

  constructor(
    readonly descriptor: number,
    flags: number,
    readonly mappings: SharedMappings,
    readonly host: HostFile = new HostFile(descriptor, (flags & O.APPEND) !== 0),
  ) {
    super(flags);
    this.identity = identityOf(this.status());
  }

  get size(): number {
    return fstatSync(this.descriptor).size;
  }

  get isWriteSealed(): boolean {
    return this.hasSeal(Seal.WRITE | Seal.FUTURE_WRITE);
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
    const from = this.placeOfWrite(position);
    if (this.isWriteSealed || (this.hasSeal(Seal.GROW) && from + bytes.length > this.size)) fail("EPERM");
    this.mappings.flush(this, from, from + bytes.length);
    const count = this.host.write(bytes, from, (this.flags & O.APPEND) !== 0);
    this.mappings.reload(this, from, from + count);
    if (position === undefined) this.position = from + count;
    return count;
  }

  /** Where a write would begin. */
  placeOfWrite(position?: number): number {
    return this.flags & O.APPEND ? this.size : (position ?? this.tell());
  }

  tell(): number {
    return this.position;
  }

  override seek(offset: number, whence: number): number {
    this.position = seekTarget(offset, whence, this.position, this.size);
    return this.position;
  }

  override available(): number {
    return this.size - this.tell();
  }

  override setFlags(flags: number): void {
    if (this.isWritable) this.host.setAppending((flags & O.APPEND) !== 0);
    super.setFlags(flags);
  }

  override reopen(flags: number): OpenFile {
    const file = new ReopenedFile(this, flags & ~OPENING_FLAGS);
    if ((file.isReadable && !this.isReadable) || (file.isWritable && !this.isWritable)) fail("EACCES");
    if (flags & O.TRUNC && file.isWritable) file.truncate(0);
    this.retain();
    return file;
  }

  truncate(size: number): 0 {
    const before = this.size;
    if (size !== before && this.hasSeal(size < before ? Seal.SHRINK : Seal.GROW)) fail("EPERM");
    ftruncateSync(this.descriptor, size);
    this.mappings.reload(this, Math.min(size, before), Number.MAX_SAFE_INTEGER);
    return 0;
  }

  /** Makes a part of the file zeros. What reads as zeros already is left alone, so that holes stay holes. */
  erase(from: number, to: number): void {
    if (this.isWriteSealed) fail("EPERM");
    const end = Math.min(to, this.size);
    const [zeros, held] = [Buffer.alloc(PIECE), Buffer.alloc(PIECE)];
    this.mappings.flush(this, from, to);
    for (let at = from; at < end; ) {
      const wanted = zeros.subarray(0, end - at);
      const isZero = this.isReadable && wanted.equals(held.subarray(0, this.readAt(held.subarray(0, end - at), at)));
      at += isZero ? wanted.length : this.writeAt(wanted, at);
    }
    this.mappings.reload(this, from, to);
  }

  /** Reads the file itself, whatever its mappings hold. */
  readAt(buffer: Uint8Array, position: number): number {
    return readSync(this.descriptor, buffer, 0, buffer.length, position);
  }

  writeAt(bytes: Uint8Array, position: number): number {
    return this.host.write(bytes, position, false);
  }

  protected override close(): void {
    closeSync(this.descriptor);
  }

  private hasSeal(seals: number): boolean {
    return ((this.host.seals ?? 0) & seals) !== 0;
  }
}

/** Another position in a file, which uses the same descriptor of the host's. */
class ReopenedFile extends RegularFile {
  constructor(
    private readonly original: RegularFile,
    flags: number,
  ) {
    super(original.descriptor, flags, original.mappings, original.host);
    this.isMutable = original.isMutable;
    this.label = original.label;
  }

  /** The host's flags are the original's. */
  override setFlags(flags: number): void {
    this.flags = flags;
  }

  protected override close(): void {
    this.original.release();
  }
}
