/** What a directory descriptor and a path name together. */

import { AT, fail, S } from "../abi.js";
import type { Entry } from "../files/file-system.js";
import { OpenFile, type Status } from "../files/open-file.js";
import { child } from "../files/tree.js";
import type { Thread } from "../process/process.js";

/** A path, or the one at a pointer, made absolute. A descriptor stands for its folder's name, so it reaches nothing that a path could not. */
export function pathAt({ memory, descriptors, process }: Thread, directory: number, name: number | string): string {
  const path = (typeof name === "string" ? name : memory.readPath(name)) || fail("ENOENT");
  if (path[0] === "/") return path;
  if (directory === AT.FDCWD) return child(process.context.cwd ?? fail("ENOENT"), path);
  const { file } = descriptors.entry(directory);
  return (Number(file.status().mode) & S.IFMT) === S.IFDIR ? child(file.path ?? fail("ENOENT"), path) : fail("ENOTDIR");
}

export type Target = OpenFile | (Entry & { status: Status });

/** What exists there, for a call that takes AT_SYMLINK_NOFOLLOW and AT_EMPTY_PATH. */
export function targetAt(thread: Thread, directory: number, pointer: number, flags: number): Target {
  const {
    memory,
    descriptors,
    process: { files, context },
  } = thread;
  if (flags & AT.EMPTY_PATH && memory.read(pointer, 1)[0] === 0)
    return directory === AT.FDCWD ? files.find(context.cwd ?? fail("ENOENT")) : descriptors.entry(directory).file;
  return files.find(pathAt(thread, directory, pointer), flags & AT.SYMLINK_NOFOLLOW ? "keep" : "follow");
}

export function statusOf(target: Target): Status {
  return target instanceof OpenFile ? target.status() : target.status;
}

/** An open file's entry is the one that its name has now. */
export function entryOf({ process }: Thread, target: Target): (Entry & { status: Status }) | undefined {
  if (!(target instanceof OpenFile)) return target;
  return target.path === undefined ? undefined : process.files.find(target.path, "keep");
}

export function checkFlags(flags: number, allowed: number): void {
  if (flags & ~allowed) fail("EINVAL");
}
