import { readFileSync, readSync, writeSync } from "node:fs";
import { fail, O, unlessFailed } from "../abi.js";
import type { SharedMappings } from "../memory/shared-files.js";
import { seekTarget } from "./open-file.js";
import { RegularFile } from "./regular-file.js";

/** The position and flags of a descriptor, on a host that tells. This is quicker to start than `HostControl`. */
export function describeDescriptor(descriptor: number): { position: number; flags: number } | undefined {
  const facts = unlessFailed(() => readFileSync(`/proc/self/fdinfo/${descriptor}`, "latin1")) ?? "";
  const [, position, flags] = /pos:\s*(\d+)\s*flags:\s*(\d+)/.exec(facts) ?? [];
  return position === undefined ? undefined : { position: Number(position), flags: Number.parseInt(flags, 8) };
}

/**
 * A file that one of the host's standard streams is redirected to. The shell, and often another stream, share its
 * position, so it has none but the host's. Where that cannot be moved, a seek fails as on a pipe.
 */
export class RedirectedFile extends RegularFile {
  private hasSought = false;

  /** @param flags those to assume if the host does not tell */
  constructor(descriptor: number, flags: number, mappings: SharedMappings) {
    super(
      descriptor,
      ((describeDescriptor(descriptor)?.flags ?? flags) & (O.ACCMODE | O.APPEND)) | O.LARGEFILE,
      mappings,
    );
  }

  override read(buffer: Uint8Array, position?: number): number {
    if (position !== undefined) return super.read(buffer, position);
    this.mappings.flush(this, 0, Number.MAX_SAFE_INTEGER);
    return readSync(this.descriptor, buffer, 0, buffer.length, null);
  }

  override write(bytes: Uint8Array, position?: number): number {
    if (position !== undefined) return super.write(bytes, position);
    if (!this.mappings.holds(this)) return writeSync(this.descriptor, bytes);
    const from = this.placeOfWrite();
    const count = super.write(bytes, from);
    this.moveTo(from + count);
    return count;
  }

  override tell(): number {
    const told = this.hasSought ? undefined : describeDescriptor(this.descriptor)?.position;
    return told ?? this.host.control?.position ?? fail("ESPIPE");
  }

  override seek(offset: number, whence: number): number {
    const position = this.tell();
    const target = seekTarget(offset, whence, position, this.size);
    if (target !== position) this.moveTo(target);
    return target;
  }

  protected override close(): void {}

  private moveTo(position: number): void {
    if (!(this.host.control ?? fail("ESPIPE")).seek(position)) fail("EINVAL");
    this.hasSought = true;
  }
}
