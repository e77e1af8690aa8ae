import { fail, O, unlessFailed } from "../abi.js";
import type { Locks } from "./locks.js";
import type { OpenFile } from "./open-file.js";

export interface Descriptor {
  readonly file: OpenFile;
  closesOnExec: boolean;
}

/** A process's table of file descriptors. */
export class Descriptors {
  readonly table: (Descriptor | undefined)[] = [];
  private users = 1;

  /**
   * @param limit RLIMIT_NOFILE
   * @param locks those of all processes, among which this table owns the traditional record locks
   */
  constructor(
    readonly limit: () => number,
    readonly locks: Locks,
  ) {}

  get isShared(): boolean {
    return this.users > 1;
  }

  get files(): OpenFile[] {
    return this.table.flatMap((descriptor) => descriptor?.file ?? []);
  }

  /** A table with the same open files, and none of the locks. */
  copy(limit: () => number): Descriptors {
    const copy = new Descriptors(limit, this.locks);
    for (const [number, entry] of this.table.entries())
      if (entry !== undefined) copy.install(entry.file, entry.closesOnExec ? O.CLOEXEC : 0, number);
    return copy;
  }

  share(): Descriptors {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users === 0) this.closeAll(() => true);
  }

  /** Errors are not reported, as when a process ends or runs another program. */
  closeAll(closes: (entry: Descriptor) => boolean): void {
    for (const [number, entry] of this.table.entries())
      if (entry && closes(entry)) unlessFailed(() => this.close(number));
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
    if (old !== undefined) this.drop(old.file);
    return number;
  }

  close(number: number): void {
    const { file } = this.entry(number);
    this.table[number] = undefined;
    this.drop(file);
  }

  private drop(file: OpenFile): void {
    if (!(file.flags & O.PATH)) this.locks.closing(file, this);
    file.release();
  }
}
