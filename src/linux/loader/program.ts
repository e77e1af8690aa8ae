/** Finds and reads programs, scripts and dynamic loaders. */

import { closeSync, fstatSync, openSync, readFileSync, readSync, realpathSync, statSync } from "node:fs";
import { S, unlessFailed } from "../abi.js";
import { realTime, SECOND } from "../clocks.js";
import { type Contents, ProgramError } from "../elf.js";
import { typeOf } from "../files/file-system.js";
import type { Mounts } from "../files/mounts.js";
import { identityOf, type Status } from "../files/open-file.js";
import { child, native, toBytes, toText } from "../files/tree.js";
import type { ProgramFile } from "./command.js";

const SEARCH_PATH = ["/usr/local/bin", "/usr/bin", "/bin", "/usr/sbin", "/sbin"];

const READ_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: "does not exist (no such file)",
  ENOTDIR: "does not exist (no such file)",
  EACCES: "cannot be read: permission denied",
};

/** A file up to this size is read whole, so that its symbols are at hand even if it is removed while it runs. */
const SMALL_FILE = 2 ** 25;

/** The coarsest steps of a file's times. */
const TIME_STEP = 2n * SECOND;

/** A large file, of which only the parts that are asked for are read. They are empty once the name means another file. */
function largeFile(path: string | Buffer, length: number, identity: string): Contents {
  const subarray = (start: number, end: number): Uint8Array => {
    const descriptor = openSync(path, "r");
    try {
      const isSame = identityOf(fstatSync(descriptor, { bigint: true })) === identity;
      const bytes = new Uint8Array(isSame ? Math.min(end, length) - start : 0);
      return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
    } finally {
      closeSync(descriptor);
    }
  };
  // A file that cannot be read at all fails here, with its reason.
  subarray(0, 0);
  return { length, subarray: (start, end) => unlessFailed(() => subarray(start, end)) ?? new Uint8Array() };
}

/** Does something with a file of the host's, and words its failure. */
function orProgramError<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code === undefined ? error : new ProgramError(READ_ERRORS[code] ?? `cannot be read (${code})`);
  }
}

export function programFile(path: string, status: Status, read: () => Contents): ProgramFile {
  const identity = identityOf(status);
  const version = `${identity}:${status.size}:${status.mtimeNs}:${status.ctimeNs}`;
  return { path, identity, version, isFresh: realTime() - status.ctimeNs < TIME_STEP, read };
}

/** @param path the guest's name for it */
export function hostProgram(host: string | Buffer, path: string): ProgramFile {
  const status = orProgramError(() => statSync(host, { bigint: true }));
  if (!status.isFile()) throw new ProgramError(status.isDirectory() ? "is a directory" : "is not a regular file");
  const size = Number(status.size);
  const read = (): Contents => (size <= SMALL_FILE ? readFileSync(host) : largeFile(host, size, identityOf(status)));
  return programFile(path, status, () => orProgramError(read));
}

function findFile({ files, cwd }: Mounts, path: string): ProgramFile | undefined {
  const entry = unlessFailed(() => files.find(path[0] === "/" ? path : child(cwd, path)));
  const isFile = entry && typeOf(entry) === S.IFREG && entry.layers.length > 0;
  return isFile ? hostProgram(native(entry.layers[0].host), entry.path) : undefined;
}

/**
 * The first program, and a name by which the guest can open it. What the guest itself would find comes first, then
 * the host's file, and last a command in the sysroot.
 */
export function findProgram(name: string, mounts: Mounts): [file: ProgramFile, name: string] {
  const path = toBytes(name);
  const visible = findFile(mounts, path);
  if (visible !== undefined) return [visible, path];
  const host = unlessFailed(() => realpathSync.native(name, "latin1"));
  const isCommand = !name.includes("/") && (host === undefined || !statSync(native(host)).isFile());
  for (const folder of isCommand ? SEARCH_PATH : []) {
    const command = findFile(mounts, child(folder, path));
    if (command !== undefined) return [command, child(folder, path)];
  }
  const file = hostProgram(name, host ?? path);
  mounts.addProgram(file.path);
  return [file, findFile(mounts, path) === undefined ? file.path : path];
}

/** The interpreter or the loader of the first program. */
export function findInSysroot(path: string, mounts: Mounts): ProgramFile {
  const file = findFile(mounts, path);
  if (file !== undefined) return file;
  throw new ProgramError(
    mounts.sysroot === undefined
      ? "must come from a sysroot: name one with -L or QEMU_LD_PREFIX"
      : `is not in the sysroot ${toText(mounts.sysroot)} (-L)`,
  );
}
