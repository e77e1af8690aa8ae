/** The command's own files, whose failures are one line each. */

import { accessSync, closeSync, constants, openSync, realpathSync, statSync, unlinkSync, writeFileSync } from "node:fs";
import { CommandError } from "./output.js";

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

/** A file that is known early to be writable, and is left as it is until there is something to write. */
export class OutputFile {
  /** Equal for two outputs if one would overwrite the other. */
  readonly identity: string | undefined;

  constructor(private readonly path: string) {
    this.identity = withFile("write", path, () => {
      const status = statSync(path, { throwIfNoEntry: false });
      if (status?.isFIFO()) {
        // Opening a pipe waits for its reader, and closing it tells the reader that nothing will come.
        accessSync(path, constants.W_OK);
        return undefined;
      }
      closeSync(openSync(path, "a"));
      if (status !== undefined) return identityOf(path);
      const created = realpathSync.native(path);
      unlinkSync(created);
      return created;
    });
  }

  write(text: string): void {
    withFile("write", this.path, () => writeFileSync(this.path, text));
  }
}
