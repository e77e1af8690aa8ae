import { closeSync, constants, fsyncSync, openSync } from "node:fs";
import { fail, pack, unlessFailed } from "../abi.js";
import { type Entry, type FileSystem, typeOf } from "./file-system.js";
import { OpenFile, type Status, seekTarget } from "./open-file.js";
import { native } from "./tree.js";

const DIRENT_HEADER = 19;

/** A file that is held only by its name: one opened with O_PATH, or a folder. Each use looks the name up again. */
export class NamedFile extends OpenFile {
  constructor(
    protected readonly files: FileSystem,
    private readonly entry: Entry,
    flags: number,
  ) {
    super(flags);
  }

  status(): Status {
    const { path } = this;
    if (path === undefined) return { ...(this.entry.status as Status), nlink: 0 };
    return unlessFailed(() => this.files.find(path, "keep").status) ?? (this.entry.status as Status);
  }
}

export class Directory extends NamedFile {
  /** As they were when reading began. */
  private names: string[] | undefined = undefined;
  private position = 0;

  override read(): never {
    return fail("EISDIR");
  }

  override seek(offset: number, whence: number): number {
    this.position = seekTarget(offset, whence, this.position, this.names?.length ?? 0);
    if (this.position === 0) this.names = undefined;
    return this.position;
  }

  sync(): 0 {
    for (const { host } of this.path === undefined ? [] : this.files.find(this.path).layers) {
      const descriptor = openSync(native(host), constants.O_DIRECTORY | constants.O_NOFOLLOW);
      try {
        fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
    }
    return 0;
  }

  /** The next `struct linux_dirent64`s, as many as fit. */
  readEntries(room: number): Buffer {
    const folder = this.files.find(this.path ?? fail("ENOENT"));
    this.names ??= [".", "..", ...this.files.list(folder)];
    const records: Buffer[] = [];
    for (let left = room; this.position < this.names.length; this.position++) {
      const name = this.names[this.position];
      const size = (DIRENT_HEADER + name.length + 8) & ~7;
      if (size > left) return records.length > 0 ? Buffer.concat(records) : fail("EINVAL");
      const entry =
        [folder, folder.parent ?? folder][this.position] ?? unlessFailed(() => this.files.lookUp(folder, name));
      if (entry?.status === undefined) continue;
      const record = pack([entry.status.ino, this.position + 1, size, typeOf(entry) >> 12], "8821", size);
      record.write(name, DIRENT_HEADER, "latin1");
      records.push(record);
      left -= size;
    }
    return Buffer.concat(records);
  }
}
