import { fail, O } from "../abi.js";
import { Locks } from "./locks.js";
import type { OpenFile } from "./open-file.js";

export interface Descriptor {
  readonly file: OpenFile;
  closesOnExec: boolean;
}

/** A process's table of file descriptors. */
export class Descriptors {
  readonly table: (Descriptor | undefined)[] = [];
  readonly locks: Locks = new Locks();

  /** @param limit RLIMIT_NOFILE */
  constructor(readonly limit: () => number) {}

  get files(): OpenFile[] {
    return this.table.flatMap((descriptor) => descriptor?.file ?? []);
  }

  entry(number: number): Descriptor {
    return this.table[number] ?? fail("EBADF");
  }

  /** The file, for a call that a descriptor made with O_PATH is not enough for. */
  get(number: number): OpenFile {
    const { file } = this.entry(number);
    return file.flags & O.PATH ? fail("EBADF") : file;
  }

  firstFree(from: number = 0): number {
    let number = from;
    while (this.table[number] !== undefined) number++;
    return number < this.limit() ? number : fail("EMFILE");
  }

  /** Closes whatever had that number. Of the flags, only O_CLOEXEC counts. */
  install(file: OpenFile, flags: number, number: number = this.firstFree()): number {
    const old = this.table[number];
    file.retain();
    this.table[number] = { file, closesOnExec: (flags & O.CLOEXEC) !== 0 };
    if (old !== undefined) this.release(old.file);
    return number;
  }

  close(number: number): void {
    const { file } = this.entry(number);
    this.table[number] = undefined;
    this.release(file);
  }

  private release(file: OpenFile): void {
    if (!(file.flags & O.PATH)) this.locks.closing(file);
    file.release();
  }
}
