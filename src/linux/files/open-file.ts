import { credentials, type Field, fail, O, Poll } from "../abi.js";
import type { Outside } from "../wait.js";

/** What `stat` reports. Node's own results have this form. */
export type Status = Readonly<
  Record<"dev" | "ino" | "mode" | "nlink" | "uid" | "gid" | "rdev" | "size" | "blksize" | "blocks", Field>
> &
  Readonly<Record<"atimeNs" | "mtimeNs" | "ctimeNs", bigint>> & { readonly birthtimeNs?: bigint };

export const [SEEK_SET, SEEK_CUR, SEEK_END, SEEK_DATA, SEEK_HOLE] = [0, 1, 2, 3, 4];

/** The flags that only matter while a file is being opened. */
export const OPENING_FLAGS: number = O.CREAT | O.EXCL | O.NOCTTY | O.TRUNC | O.CLOEXEC;

let inodes = 0;

/** The status of a new file that the host knows nothing of. */
export function inventStatus(mode: number, rdev: number = 0): Status {
  const [uid, gid] = credentials();
  const time = BigInt(Date.now()) * 1_000_000n;
  const times = { atimeNs: time, mtimeNs: time, ctimeNs: time };
  return { dev: 1, ino: ++inodes, mode, nlink: 1, uid, gid, rdev, size: 0, blksize: 4096, blocks: 0, ...times };
}

export function identityOf({ dev, ino }: Pick<Status, "dev" | "ino">): string {
  return `${dev}:${ino}`;
}

/** An open file description, which duplicated descriptors share. Nothing here blocks: undefined means "not yet". */
export abstract class OpenFile {
  /** The guest's name for it, for as long as it has one. */
  path: string | undefined = undefined;
  /** What its link in /proc/self/fd says if it has no name, where its type does not decide that. */
  label: string | undefined = undefined;
  private references = 0;

  constructor(public flags: number) {}

  get isReadable(): boolean {
    return [O.RDONLY, O.RDWR].includes((this.flags & (O.ACCMODE | O.PATH)) as 0);
  }

  get isWritable(): boolean {
    return (this.flags & O.ACCMODE) === O.WRONLY || (this.flags & O.ACCMODE) === O.RDWR;
  }

  get isOpen(): boolean {
    return this.references > 0;
  }

  /** Goes up whenever there is something new to read, or new room to write. */
  get changes(): number {
    return 0;
  }

  /** What can make it ready from outside the process. */
  get awaits(): Outside | undefined {
    return undefined;
  }

  get isTerminal(): boolean {
    return false;
  }

  abstract status(): Status;

  /** @param position where to read, in place of the file's own position */
  read(_buffer: Uint8Array, _position?: number): number | undefined {
    return fail("EINVAL");
  }

  write(_bytes: Uint8Array, _position?: number): number | undefined {
    return fail("EINVAL");
  }

  seek(_offset: number, _whence: number): number {
    return fail("ESPIPE");
  }

  /** The events of `poll` that hold now. It may leave out those that are not `wanted`. */
  poll(_wanted: number): number {
    return Poll.IN | Poll.OUT;
  }

  /** Makes the next `poll` ask the host again, where a file keeps the host's answer for a while. */
  refresh(): void {}

  /** Changes the flags that F_SETFL can. */
  setFlags(flags: number): void {
    this.flags = flags;
  }

  /** How many bytes can be read without waiting. */
  available(): number {
    return fail("ENOTTY");
  }

  /** What opening its entry in /proc/self/fd gives, if it has no name. That never reaches more of the host. */
  reopen(_flags: number): OpenFile {
    return fail("ENXIO");
  }

  retain(): void {
    this.references++;
  }

  release(): void {
    if (--this.references === 0) this.close();
  }

  protected close(): void {}
}

/** What a wait for any of some files expects from outside. Input comes first, since it has to be polled for. */
export function awaitedBy(files: readonly OpenFile[]): Outside | undefined {
  const sources = files.map((file) => file.awaits);
  return sources.includes("input") ? "input" : sources.find(Boolean);
}

/** Where `lseek` goes in a file that has no holes. */
export function seekTarget(offset: number, whence: number, position: number, size: number): number {
  if (whence === SEEK_DATA || whence === SEEK_HOLE)
    return offset < 0 || offset >= size ? fail("ENXIO") : whence === SEEK_DATA ? offset : size;
  const target = offset + ([0, position, size][whence] ?? fail("EINVAL"));
  return target >= 0 && Number.isSafeInteger(target) ? target : fail("EINVAL");
}
