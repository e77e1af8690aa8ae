/** Opening files, and making, removing and changing names. */

import { chmodSync, linkSync, mkdirSync, renameSync, rmdirSync, symlinkSync, unlinkSync } from "node:fs";
import { basename, dirname } from "node:path/posix";
import { AT, fail, O, S } from "../abi.js";
import { type Entry, typeOf } from "../files/file-system.js";
import { makeSpecial, open, withUmask } from "../files/open.js";
import { Pipe, PipeEnd } from "../files/pipe.js";
import { RegularFile } from "../files/regular-file.js";
import { child, isWithin, native, toBytes } from "../files/tree.js";
import type { Process, Thread } from "../process/process.js";
import { uniqueName } from "../random.js";
import { type Result, type Wait, waitFor } from "../wait.js";
import { checkFlags, entryOf, pathAt, type Target, targetAt } from "./at.js";
import type { Calls, Handler } from "./call.js";
import { resize } from "./storage.js";

const [RENAME_NOREPLACE, RENAME_EXCHANGE] = [1, 2];
const SPECIAL_FILES: readonly number[] = [S.IFIFO, S.IFCHR, S.IFBLK, S.IFSOCK];

const isDots = (path: string): boolean => [".", ".."].includes(basename(path));

/** Keeps working directories and open files' names true, after a name has moved or gone. */
function renamed({ kernel }: Process, from: string, to?: string): 0 {
  const update = (path: string | undefined): string | undefined =>
    path === undefined || !isWithin(path, from) ? path : to && to + path.slice(from.length);
  const processes = [...kernel.living];
  for (const context of new Set(processes.map((each) => each.context))) context.cwd = update(context.cwd);
  for (const file of new Set(processes.flatMap(({ descriptors }) => descriptors.files))) {
    const path = update(file.path);
    if (file.path !== undefined && path === undefined) file.label = `${file.path} (deleted)`;
    file.path = path;
  }
  return 0;
}

/** The host's path for a name that is to be made. */
export function vacancy(
  thread: Thread,
  directory: number,
  pointer: number | string,
  isFolder: boolean = false,
): string | Buffer {
  const { files } = thread.process;
  const path = pathAt(thread, directory, pointer);
  const entry = files.resolve(path, { last: "change", creates: true });
  if (entry.status !== undefined) fail("EEXIST");
  if (!isFolder && files.leadsToWithheld(entry)) fail("EACCES");
  return path.endsWith("/") && !isFolder ? fail("ENOENT") : files.writable(entry);
}

/** The entry of a name that is to be removed, moved or replaced. */
function nameAt({ process }: Thread, path: string, creates: boolean = false): Entry {
  const entry = process.files.resolve(path, { last: "change", creates });
  if (entry.status === undefined) return creates ? entry : fail("ENOENT");
  return path.endsWith("/") && typeOf(entry) !== S.IFDIR ? fail("ENOTDIR") : entry;
}

const openat: Handler = (thread, directory, pointer, flags, mode) => {
  const path = pathAt(thread, directory, pointer);
  const number = thread.descriptors.firstFree();
  const file = open(thread.process, path, flags, mode);
  const isFifo = file instanceof PipeEnd && file.path !== undefined;
  return isFifo && !(flags & O.NONBLOCK)
    ? awaitOtherEnd(thread, file, flags)
    : thread.descriptors.install(file, flags, number);
};

/** The other end may have been opened and closed again by the time that this thread next runs. */
function awaitOtherEnd({ descriptors }: Thread, end: PipeEnd, flags: number): Result | Wait {
  const { pipe } = end;
  const other = end.isReadable ? "writing" : "reading";
  const before = pipe.openings[other];
  const hasCome = (): boolean => (end.isReadable ? pipe.writers : pipe.readers) > 0 || pipe.openings[other] > before;
  end.retain();
  return waitFor({
    attempt: () => (hasCome() ? descriptors.install(end, flags) : undefined),
    ended: () => end.release(),
  });
}

const mkdirat: Handler = (thread, directory, pointer, mode) => {
  const host = vacancy(thread, directory, pointer, true);
  withUmask(
    thread.process.context,
    mode & 0o1777,
    (masked) => mkdirSync(host, masked),
    (masked) => chmodSync(host, masked),
  );
  return 0;
};

/** Node can make no devices. */
const mknodat: Handler = (thread, directory, pointer, mode) => {
  const type = mode & S.IFMT || S.IFREG;
  if (type !== S.IFREG && !SPECIAL_FILES.includes(type)) fail(type === S.IFDIR ? "EPERM" : "EINVAL");
  const host = vacancy(thread, directory, pointer);
  if (type === S.IFIFO) return makeSpecial(thread.process, host, mode, new Pipe());
  if (type !== S.IFREG) fail("EPERM");
  return briefly(thread, pathAt(thread, directory, pointer), O.CREAT | O.EXCL, mode, () => 0);
};

function briefly(
  { process }: Thread,
  path: string,
  flags: number,
  mode: number,
  use: (file: RegularFile) => number,
): number {
  const file = open(process, path, flags | O.NONBLOCK, mode);
  file.retain();
  try {
    return file instanceof RegularFile ? use(file) : fail("EINVAL");
  } finally {
    file.release();
  }
}

const truncate: Handler = (thread, pointer, size) =>
  size < 0
    ? fail("EINVAL")
    : briefly(thread, pathAt(thread, AT.FDCWD, pointer), O.WRONLY, 0, (file) => resize(thread, file, size));

const unlinkat: Handler = (thread, directory, pointer, flags) => {
  checkFlags(flags, AT.REMOVEDIR);
  const path = pathAt(thread, directory, pointer);
  const entry = nameAt(thread, path);
  if (flags === 0 && typeOf(entry) === S.IFDIR) fail("EISDIR");
  if (isDots(path)) fail(basename(path) === "." ? "EINVAL" : "ENOTEMPTY");
  (flags === 0 ? unlinkSync : rmdirSync)(thread.process.files.removable(entry));
  return renamed(thread.process, entry.path);
};

/** The target may be anything: it is only ever followed within the guest's own tree. */
const symlinkat: Handler = (thread, target, directory, pointer) => {
  symlinkSync(native(thread.memory.readPath(target) || fail("ENOENT")), vacancy(thread, directory, pointer));
  return 0;
};

const linkat: Handler = (thread, oldDirectory, oldPointer, directory, pointer, flags) => {
  checkFlags(flags, AT.SYMLINK_FOLLOW | AT.EMPTY_PATH);
  const following = flags & AT.SYMLINK_FOLLOW ? 0 : AT.SYMLINK_NOFOLLOW;
  const old = entryOf(thread, targetAt(thread, oldDirectory, oldPointer, flags | following)) ?? fail("ENOENT");
  const host = vacancy(thread, directory, pointer);
  // A second name for a read-only file would be a way to write it.
  if (!old.layers[0]?.isWritable) fail("EXDEV");
  // Other hosts would follow a symbolic link themselves.
  if (typeOf(old) === S.IFLNK && process.platform !== "linux") fail("EPERM");
  linkSync(native(old.layers[0].host), host);
  return 0;
};

/** Node has no exchange, so the first name steps aside. No thread of the guest's can see that, or interfere. */
function exchange(process: Process, first: Entry, second: Entry): 0 {
  const [here, there] = [first, second].map((entry) => process.files.removable(entry));
  if (first.path === second.path) return 0;
  if (isWithin(first.path, second.path) || isWithin(second.path, first.path)) fail("EINVAL");
  const name = uniqueName();
  const aside = native(child(dirname(toBytes(here)), name));
  const moves = [
    [here, aside],
    [there, here],
    [aside, there],
  ];
  for (const [index, [from, to]] of moves.entries()) {
    try {
      renameSync(from, to);
    } catch (error) {
      for (const [origin, place] of moves.slice(0, index).reverse()) renameSync(place, origin);
      throw error;
    }
  }
  renamed(process, first.path, name);
  renamed(process, second.path, first.path);
  return renamed(process, name, second.path);
}

const renameat: Handler = (thread, oldDirectory, oldPointer, directory, pointer, flags = 0) => {
  if (flags !== 0 && flags !== RENAME_NOREPLACE && flags !== RENAME_EXCHANGE) fail("EINVAL");
  const { process } = thread;
  const [oldPath, path] = [pathAt(thread, oldDirectory, oldPointer), pathAt(thread, directory, pointer)];
  const [old, entry] = [nameAt(thread, oldPath), nameAt(thread, path, flags !== RENAME_EXCHANGE)];
  if (flags === RENAME_NOREPLACE && entry.status !== undefined) fail("EEXIST");
  if (isDots(oldPath) || isDots(path)) fail("EBUSY");
  if (flags === RENAME_EXCHANGE) return exchange(process, old, entry);
  if (path.endsWith("/") && typeOf(old) !== S.IFDIR) fail("ENOTDIR");
  renameSync(process.files.removable(old), process.files.removable(entry));
  if (old.path !== entry.path) renamed(process, entry.path);
  return renamed(process, old.path, entry.path);
};

const readlinkat: Handler = (thread, directory, pointer, buffer, size) => {
  if (size <= 0) fail("EINVAL");
  const isEmpty = thread.memory.read(pointer, 1)[0] === 0;
  const entry = entryOf(thread, targetAt(thread, directory, pointer, AT.SYMLINK_NOFOLLOW | AT.EMPTY_PATH));
  if (entry === undefined || typeOf(entry) !== S.IFLNK) fail(isEmpty ? "ENOENT" : "EINVAL");
  const target = Buffer.from(thread.process.files.readLink(entry), "latin1").subarray(0, size);
  thread.memory.write(buffer, target);
  return target.length;
};

function changeDirectory(thread: Thread, target: Target): number {
  const entry = entryOf(thread, target);
  if (entry === undefined || typeOf(entry) !== S.IFDIR) fail("ENOTDIR");
  // Looking up any name shows whether the host lets the folder be searched.
  thread.process.files.lookUp(entry, ".");
  thread.process.context.cwd = entry.path;
  return 0;
}

const getcwd: Handler = ({ memory, process }, pointer, size) => {
  const path = Buffer.from(`${process.context.cwd ?? fail("ENOENT")}\0`, "latin1");
  memory.write(pointer, path.length > size ? fail("ERANGE") : path);
  return path.length;
};

const umask: Handler = ({ process: { context } }, mask) => {
  const old = context.umask ?? process.umask();
  context.umask = mask & 0o777;
  return old;
};

export const PATH_CALLS: Calls = {
  openat: ["dsxo", openat],
  mkdirat: ["dso", mkdirat],
  mknodat: ["dsox", mknodat],
  truncate: ["sl", truncate],
  unlinkat: ["dsx", unlinkat],
  symlinkat: ["sds", symlinkat],
  linkat: ["dsdsx", linkat],
  renameat: ["dsds", renameat],
  renameat2: ["dsdsx", renameat],
  readlinkat: ["dspi", readlinkat],
  chdir: ["s", (thread, pointer) => changeDirectory(thread, targetAt(thread, AT.FDCWD, pointer, 0))],
  fchdir: ["i", (thread, descriptor) => changeDirectory(thread, thread.descriptors.entry(descriptor).file)],
  getcwd: ["pz", getcwd],
  umask: ["o", umask],
};
