/** The command's own files, whose failures are one line each. */

import {
  accessSync,
  type BigIntStats,
  closeSync,
  constants,
  fstatSync,
  openSync,
  realpathSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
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

/** Returns what `identityOf` does, or for a file that is yet to be made, its real path. It leaves nothing behind. */
function checkWritable(path: string, status: BigIntStats | undefined): string | undefined {
  // Opening a pipe waits for its reader, and closing it tells the reader that nothing will come.
  if (status?.isFIFO()) accessSync(path, constants.W_OK);
  else closeSync(openSync(path, "a"));
  if (status !== undefined) return identityOf(path);
  const created = realpathSync.native(path);
  unlinkSync(created);
  return created;
}

/** A file that is known early to be writable, and is left as it is until there is something to write. */
export class OutputFile {
  /** Equal for two outputs if one would overwrite the other. */
  readonly identity: string | undefined;
  /** Opening /dev/stdout anew would cut off what has been written to it. */
  private readonly stream: 1 | 2 | undefined;

  constructor(private readonly path: string) {
    const status = withFile("write", path, () => statSync(path, { bigint: true, throwIfNoEntry: false }));
    this.stream = status && streamOf(status);
    this.identity = this.stream ? undefined : withFile("write", path, () => checkWritable(path, status));
  }

  write(text: string): void {
    if (this.stream) print(text, this.stream);
    else withFile("write", this.path, () => writeFileSync(this.path, text));
  }
}
