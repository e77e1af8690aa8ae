/** The `vFile` packets, by which GDB reads a program and its libraries. Nothing can be written through them. */

import { decodeHex, encodeBinary, hex, match, parseCount, Refusal, refuse, toText } from "./fields.js";
import { MAX_PAYLOAD } from "./link.js";
import type { GdbFile, GdbProcess } from "./target.js";

const MAX_OPEN = 512;
/** The protocol's `struct stat`, which is big-endian, and the mode of a regular file that all may read. */
const [STAT_SIZE, STAT_MODE, STAT_FILE_SIZE, READABLE_FILE] = [64, 8, 28, 0o100444];

const withData = (text: string): string => `F${hex(text.length)};${encodeBinary(text)}`;

function parsePath(text: string): string {
  const path = toText(decodeHex(text));
  return path.includes("\0") ? refuse("EINVAL") : path;
}

export class Files {
  private readonly open = new Map<number, GdbFile>();
  private lastDescriptor = 0;

  constructor(private readonly process: GdbProcess) {}

  /** `OPERATION:ARGUMENTS`. */
  answer(text: string): string {
    try {
      const [operation, rest] = match(text, /^(\w+):(.*)$/s);
      return this.carryOut(operation, rest.split(","));
    } catch (thrown) {
      if (thrown instanceof Refusal) return `F-1,${hex(thrown.errno)}`;
      throw thrown;
    }
  }

  closeAll(): void {
    for (const file of this.open.values()) file.close();
    this.open.clear();
  }

  private carryOut(operation: string, [first, second = "", third = ""]: readonly string[]): string {
    const file = (): GdbFile => this.open.get(parseCount(first)) ?? refuse("EBADF");
    switch (operation) {
      case "setfs":
        return "F0";
      case "open":
        if (parseCount(second) !== 0) refuse("EACCES");
        if (this.open.size >= MAX_OPEN) refuse("EMFILE");
        this.open.set(this.lastDescriptor + 1, this.process.open(parsePath(first)) ?? refuse("ENOENT"));
        return `F${hex(++this.lastDescriptor)}`;
      case "pread":
        return withData(toText(file().read(parseCount(third), Math.min(parseCount(second), MAX_PAYLOAD / 2 - 16))));
      case "fstat": {
        const status = new DataView(new ArrayBuffer(STAT_SIZE));
        status.setUint32(STAT_MODE, READABLE_FILE);
        status.setBigUint64(STAT_FILE_SIZE, BigInt(file().size));
        return withData(toText(new Uint8Array(status.buffer)));
      }
      case "readlink":
        return withData(this.process.readLink(parsePath(first)) ?? refuse("ENOENT"));
      case "close":
        file().close();
        this.open.delete(parseCount(first));
        return "F0";
      case "pwrite":
      case "unlink":
        return refuse("EACCES");
      default:
        return "";
    }
  }
}
