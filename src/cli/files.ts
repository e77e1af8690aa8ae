/** The command's own files, whose failures are one line each. */

import {
  accessSync,
  type BigIntStats,
  closeSync,
  constants,
  existsSync,
  fstatSync,
  lstatSync,
  mkdirSync,
  openSync,
  readSync,
  realpathSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, resolve } from "node:path";
import { CommandError, print } from "./output.js";

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "no such file or folder",
  ENOTDIR: "a part of the path is not a folder",
  EISDIR: "it is a folder",
  EEXIST: "a file is in the way",
  EACCES: "permission denied",
  EROFS: "the file system is read-only",
  ELOOP: "too many symbolic links",
  ENAMETOOLONG: "the name is too long",
  ENOSPC: "the disk is full",
};

export function withFile<T>(verb: "read" | "write", path: string, use: () => T): T {
  try {
    return use();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code === undefined ? error : new CommandError(`cannot ${verb} ${path}: ${REASONS[code] ?? code}`);
  }
}

/** Fails with `tooLarge` as soon as it has read more than `limit` bytes: a device or a pipe has no size to check first. */
export function readWholeFile(path: string, limit: number, tooLarge: string): Uint8Array {
  return withFile("read", path, () => {
    const descriptor = openSync(path, "r");
    try {
      const expected = fstatSync(descriptor).size;
      if (expected > limit) throw new CommandError(tooLarge);
      let bytes = Buffer.alloc(expected + 1);
      for (let size = 0; size <= limit; ) {
        if (size === bytes.length) bytes = Buffer.concat([bytes], Math.min(2 * size, limit + 1));
        const count = readSync(descriptor, bytes, size, bytes.length - size, null);
        if (count === 0) return bytes.subarray(0, size);
        size += count;
      }
      throw new CommandError(tooLarge);
    } finally {
      closeSync(descriptor);
    }
  });
}

export function readSmallFile(path: string, limit: number, kind: string): Uint8Array {
  return readWholeFile(path, limit, `${path} is not ${kind}: it has more than ${limit / 2 ** 20} MiB`);
}

/** Node's recursive `mkdir` never returns where a file system refuses new names as /proc does. */
function makeFolder(path: string): void {
  if (!existsSync(dirname(path))) makeFolder(dirname(path));
  try {
    mkdirSync(path);
  } catch (error) {
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) throw error;
  }
}

/** Makes a folder if there is none, and checks that files can be written in it. */
export function requireFolder(path: string): void {
  withFile("write", path, () => {
    makeFolder(resolve(path));
    accessSync(path, constants.W_OK);
  });
}

/** The same for every name of one regular file, and undefined for anything else. */
export function identityOf(path: string): string | undefined {
  try {
    const status = statSync(path, { bigint: true });
    return status.isFile() ? `${status.dev}:${status.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** Standard output or standard error, if that is what a file is. */
function streamOf({ dev, ino }: BigIntStats): 1 | 2 | undefined {
  return ([1, 2] as const).find((descriptor) => {
    const stream = fstatSync(descriptor, { bigint: true });
    return stream.dev === dev && stream.ino === ino;
  });
}

/** Returns the real path of a regular file, even of one that is yet to be made. It leaves nothing behind. */
function checkWritable(path: string, status: BigIntStats | undefined): string | undefined {
  // Opening a pipe waits for its reader, and closing it tells the reader that nothing will come.
  if (status?.isFIFO()) accessSync(path, constants.W_OK);
  else closeSync(openSync(path, "a"));
  if (status?.isFile() === false) return undefined;
  const real = realpathSync.native(path);
  if (status === undefined) unlinkSync(real);
  return real;
}

/** A file that is known early to be writable, and is left as it is until there is something to write. */
export class OutputFile {
  /** Equal for two outputs if one would overwrite the other. */
  readonly identity: string | undefined;
  /** Opening /dev/stdout anew would cut off what has been written to it. */
  private readonly stream: 1 | 2 | undefined;
  private readonly real: string | undefined;

  constructor(private readonly path: string) {
    const status = withFile("write", path, () => statSync(path, { bigint: true, throwIfNoEntry: false }));
    this.stream = status && streamOf(status);
    this.real = this.stream ? undefined : withFile("write", path, () => checkWritable(path, status));
    this.identity = this.real && (identityOf(this.real) ?? this.real);
  }

  write(text: string): void {
    const { path, stream, real } = this;
    if (stream) {
      print(text, stream);
      return;
    }
    withFile("write", path, () => {
      // A guest that may write in the folder must not be able to send the output elsewhere.
      if (real !== undefined && hasLink(real)) throw new CommandError(`cannot write ${path}: it has become a link`);
      writeFileSync(real ?? path, text);
    });
  }
}

function hasLink(path: string): boolean {
  const folder = dirname(path);
  return (
    realpathSync.native(folder) !== folder || lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() === true
  );
}

/** Like `OutputFile`, for what is written a piece at a time. `-` is standard output. */
export class GrowingFile {
  readonly stream: 1 | 2 | undefined = 1;
  private descriptor: number | undefined = undefined;

  constructor(private readonly path: string) {
    if (path === "-") return;
    const status = withFile("write", path, () => statSync(path, { bigint: true, throwIfNoEntry: false }));
    this.stream = status && streamOf(status);
    if (this.stream === undefined) withFile("write", path, () => checkWritable(path, status));
  }

  /** Returns false if it is a pipe, and its reader has gone. */
  append(text: string): boolean {
    const { path, stream } = this;
    if (stream) return print(text, stream);
    withFile("write", path, () => {
      this.descriptor ??= openSync(path, "w");
      writeFileSync(this.descriptor, text);
    });
    return true;
  }
}
