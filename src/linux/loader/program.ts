/** Finds and reads the program and its dynamic loader. */

import { closeSync, fstatSync, openSync, readFileSync, readSync, realpathSync, statSync } from "node:fs";
import { shortened } from "../../printable.js";
import { S, unlessFailed } from "../abi.js";
import { type Contents, Elf, ProgramError } from "../elf.js";
import { type Entry, typeOf } from "../files/file-system.js";
import type { Mounts } from "../files/mounts.js";
import { identityOf } from "../files/open-file.js";
import { child, native, toBytes, toText } from "../files/tree.js";

const SEARCH_PATH = ["/usr/local/bin", "/usr/bin", "/bin", "/usr/sbin", "/sbin"];

const READ_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: "does not exist (no such file)",
  ENOTDIR: "does not exist (no such file)",
  EACCES: "cannot be read: permission denied",
};

/** A file up to this size is read whole, so that its symbols are at hand even if it is removed while it runs. */
const SMALL_FILE = 2 ** 25;

export interface Executable {
  readonly elf: Elf;
  /** The guest's name for it. */
  readonly path: string;
  /** The host's device and inode. */
  readonly identity?: string;
}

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

function readElf(path: string | Buffer): Omit<Executable, "path"> {
  try {
    const status = statSync(path, { bigint: true });
    const [size, identity] = [Number(status.size), identityOf(status)];
    if (status.isFile())
      return { elf: new Elf(size <= SMALL_FILE ? readFileSync(path) : largeFile(path, size, identity)), identity };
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

const load = ({ layers, path }: Entry): Executable => ({ ...readElf(native(layers[0].host)), path });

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
  const file = readElf(name);
  mounts.addProgram(host ?? path);
  return { ...file, path: host ?? path };
}

export function findInterpreter({ interpreter }: Elf, mounts: Mounts): Executable | undefined {
  if (interpreter === undefined) return undefined;
  const entry = findFile(mounts, toBytes(interpreter));
  const needs = `is dynamically linked, and its loader ${shortened(interpreter, 120)}`;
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
