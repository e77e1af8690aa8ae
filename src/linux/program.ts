/** Finds and reads the program and its dynamic loader. */

import { readFileSync, realpathSync, statSync } from "node:fs";
import { S, unlessFailed } from "./abi.js";
import { Elf, ProgramError } from "./elf.js";
import { type Entry, typeOf } from "./files/file-system.js";
import type { Mounts } from "./files/mounts.js";
import { child, native, toBytes, toText } from "./files/tree.js";

const SEARCH_PATH = ["/usr/local/bin", "/usr/bin", "/bin", "/usr/sbin", "/sbin"];

const READ_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: "does not exist (no such file)",
  ENOTDIR: "does not exist (no such file)",
  EACCES: "cannot be read: permission denied",
  ERR_FS_FILE_TOO_LARGE: "is too large: the limit is 2 GiB",
};

export interface Executable {
  readonly elf: Elf;
  /** The guest's name for it. */
  readonly path: string;
}

function readElf(path: string | Buffer): Elf {
  try {
    const status = statSync(path);
    if (status.isFile()) return new Elf(readFileSync(path));
    throw new ProgramError(status.isDirectory() ? "is a directory" : "is not a regular file");
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code === undefined ? error : new ProgramError(READ_ERRORS[code] ?? `cannot be read (${code})`);
  }
}

function findFile({ files }: Mounts, path: string): Entry | undefined {
  const entry = unlessFailed(() => files.find(path[0] === "/" ? path : child(files.cwd ?? "/", path)));
  return entry && typeOf(entry) === S.IFREG && entry.layers.length > 0 ? entry : undefined;
}

const load = ({ layers, path }: Entry): Executable => ({ elf: readElf(native(layers[0].host)), path });

/** What the guest itself would find comes first, then the host's file, and last a command in the sysroot. */
export function findProgram(name: string, mounts: Mounts): Executable {
  const path = toBytes(name);
  const visible = findFile(mounts, path);
  if (visible !== undefined) return load(visible);
  const host = unlessFailed(() => realpathSync.native(name, "latin1"));
  const isCommand = !name.includes("/") && (host === undefined || !statSync(native(host)).isFile());
  for (const folder of isCommand ? SEARCH_PATH : []) {
    const command = findFile(mounts, child(folder, path));
    if (command !== undefined) return load(command);
  }
  const elf = readElf(name);
  mounts.addProgram(host ?? path);
  return { elf, path: host ?? path };
}

export function findInterpreter({ interpreter }: Elf, mounts: Mounts): Executable | undefined {
  if (interpreter === undefined) return undefined;
  const entry = findFile(mounts, toBytes(interpreter));
  const needs = `is dynamically linked, and its loader ${interpreter}`;
  if (entry === undefined && mounts.sysroot === undefined)
    throw new ProgramError(`${needs} must come from a sysroot: name one with -L or QEMU_LD_PREFIX`);
  if (entry === undefined)
    throw new ProgramError(`${needs} is not in the sysroot ${toText(mounts.sysroot ?? "")} (-L)`);
  try {
    return load(entry);
  } catch (error) {
    throw error instanceof ProgramError ? new ProgramError(`${needs} ${error.message}`) : error;
  }
}
