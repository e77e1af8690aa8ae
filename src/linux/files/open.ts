import { accessSync, closeSync, constants, fchmodSync, fstatSync, openSync } from "node:fs";
import { fail, O, S } from "../abi.js";
import type { AddressMap } from "../memory/address-map.js";
import { Directory, NamedFile } from "./directory.js";
import { type Entry, type FileContext, type FileSystem, typeOf } from "./file-system.js";
import { HostStream } from "./host-stream.js";
import { OPENING_FLAGS, type OpenFile } from "./open-file.js";
import { Pipe, PipeEnd } from "./pipe.js";
import { RegularFile } from "./regular-file.js";
import type { Socket } from "./socket.js";
import { native } from "./tree.js";

/** Linux drops any other bit. */
const KNOWN_FLAGS = Object.values(O).reduce<number>((all, flag) => all | flag, 0);

/** What opening a file needs of a process. */
interface Opener {
  readonly files: FileSystem;
  readonly context: FileContext;
  readonly map: AddressMap;
}

/** The mode for a new file. The host applies its own umask as well, so if the guest has set one, `repair` is called. */
export function withUmask(
  { umask }: FileContext,
  mode: number,
  make: (mode: number) => void,
  repair: (mode: number) => void,
): void {
  const masked = mode & 0o7777 & ~(umask ?? 0);
  make(masked);
  if (umask !== undefined && masked & process.umask()) repair(masked);
}

/** @param path absolute */
export function open(guest: Opener, path: string, wanted: number, mode: number): OpenFile {
  const { files } = guest;
  const flags = wanted & O.PATH ? wanted & (O.PATH | O.DIRECTORY | O.NOFOLLOW) : (wanted & KNOWN_FLAGS) | O.LARGEFILE;
  const creates = (flags & O.CREAT) !== 0;
  if (creates && flags & O.DIRECTORY) fail("EINVAL");
  if (flags & O.TMPFILE && !(flags & O.DIRECTORY && flags & O.ACCMODE)) fail("EINVAL");
  const isExclusive = creates && (flags & O.EXCL) !== 0;
  const last = creates && path.endsWith("/") ? "change" : flags & O.NOFOLLOW || isExclusive ? "keep" : "follow";
  const entry = files.resolve(path, { last, creates });
  const type = typeOf(entry);
  if (entry.status === undefined && !creates) fail("ENOENT");
  if (creates && path.endsWith("/")) fail("EISDIR");
  if (entry.status !== undefined && isExclusive) fail("EEXIST");
  if (flags & O.DIRECTORY && type !== S.IFDIR) fail("ENOTDIR");
  if (flags & O.TMPFILE) fail("EOPNOTSUPP");

  let file: OpenFile;
  if (flags & O.PATH) file = new NamedFile(files, entry, flags);
  else if (type === S.IFLNK) return fail("ELOOP");
  else if (type === S.IFDIR) file = openDirectory(files, entry, flags);
  else if (entry.fixture?.unnamed !== undefined) return entry.fixture.unnamed.reopen(flags);
  else
    file =
      entry.fixture?.open?.(flags & ~OPENING_FLAGS) ??
      openSpecial(files, entry, flags) ??
      openOnHost(guest, entry, flags, mode);
  file.path = entry.path;
  return file;
}

function openDirectory(files: FileSystem, entry: Entry, flags: number): Directory {
  if (flags & (O.ACCMODE | O.CREAT | O.TRUNC)) fail("EISDIR");
  for (const { host } of entry.layers) accessSync(native(host), constants.R_OK);
  if (entry.layers.length === 0 && !(Number(entry.status?.mode) & 0o444)) {
    files.refusals.note(entry.path, false);
    fail("EACCES");
  }
  return new Directory(files, entry, flags & ~OPENING_FLAGS);
}

/** Undefined unless the guest has made the file as a FIFO or a socket. Waiting for the other end is left to the caller. */
function openSpecial(files: FileSystem, { status, layers }: Entry, flags: number): PipeEnd | undefined {
  const pipe = status && files.special.targetOf(status);
  if (status === undefined || pipe === undefined) return undefined;
  accessSync(
    native(layers[0].host),
    [constants.R_OK, constants.W_OK][flags & O.ACCMODE] ?? constants.R_OK | constants.W_OK,
  );
  const findsNoReader =
    pipe instanceof Pipe && pipe.readers === 0 && (flags & (O.ACCMODE | O.NONBLOCK)) === (O.WRONLY | O.NONBLOCK);
  if (!(pipe instanceof Pipe) || findsNoReader) return fail("ENXIO");
  pipe.facts = status;
  return new PipeEnd(pipe, flags & ~OPENING_FLAGS, true);
}

/** Gives a FIFO or a socket a name that nothing has. */
export function makeSpecial({ files, context }: Opener, host: string | Buffer, mode: number, target: Pipe | Socket): 0 {
  let descriptor = -1;
  const make = (masked: number): void => {
    descriptor = openSync(host, "wx", masked);
  };
  withUmask(context, mode, make, (masked) => fchmodSync(descriptor, masked));
  files.special.add({ target, descriptor, host });
  return 0;
}

function openOnHost({ files, context, map }: Opener, entry: Entry, flags: number, mode: number): OpenFile {
  const isNew = entry.status === undefined;
  const path = isNew || flags & (O.ACCMODE | O.TRUNC) ? files.writable(entry) : native(entry.layers[0].host);
  const hostFlags =
    Math.min(flags & O.ACCMODE, O.RDWR) |
    constants.O_NOFOLLOW |
    constants.O_NOCTTY |
    (isNew ? constants.O_CREAT : 0) |
    (isNew && flags & O.EXCL ? constants.O_EXCL : 0) |
    (flags & O.APPEND ? constants.O_APPEND : 0) |
    (flags & O.NOATIME ? constants.O_NOATIME : 0) |
    (flags & O.TRUNC ? constants.O_TRUNC : 0) |
    (flags & O.NONBLOCK ? constants.O_NONBLOCK : 0) |
    (flags & O.DSYNC ? constants.O_SYNC : 0);
  let descriptor = -1;
  const make = (masked: number): void => {
    descriptor = openSync(path, hostFlags, masked);
  };
  withUmask(context, isNew ? mode : 0, make, (masked) => fchmodSync(descriptor, masked));
  try {
    if (!fstatSync(descriptor).isFile()) return new HostStream(descriptor, flags & ~OPENING_FLAGS);
    const file = new RegularFile(descriptor, flags & ~OPENING_FLAGS, map.mappings);
    file.hostPath = path;
    file.isMutable = entry.layers.some(({ isWritable }) => isWritable);
    if (flags & O.TRUNC) map.mappings.reload(file, 0, Number.MAX_SAFE_INTEGER);
    return file;
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}
