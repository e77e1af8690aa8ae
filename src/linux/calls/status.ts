/** Asking about files. */

import { accessSync, statfsSync } from "node:fs";
import { AT, type Field, fail, S } from "../abi.js";
import { timespec } from "../clocks.js";
import { systemOf, typeOf } from "../files/file-system.js";
import type { Status } from "../files/open-file.js";
import { native, TMPFS_MAGIC } from "../files/tree.js";
import { PAGE } from "../memory/area.js";
import type { Thread } from "../process/process.js";
import { checkFlags, entryOf, pathAt, statusOf, type Target, targetAt } from "./at.js";
import type { Call, Calls, Handler } from "./call.js";

const LOOKUP_FLAGS = AT.SYMLINK_NOFOLLOW | AT.EMPTY_PATH | AT.NO_AUTOMOUNT;
const [AT_STATX_SYNC_TYPE, STATX_BASIC_STATS, STATX_BTIME] = [0x6000, 0x7ff, 0x800];
const W_OK = 2;
const [ST_RDONLY, ST_VALID] = [1, 0x20];

function writeStat({ memory, process }: Thread, pointer: number, status: Status): number {
  const { dev, ino, mode, nlink, uid, gid, rdev, size, blksize, blocks, atimeNs, mtimeNs, ctimeNs } =
    process.files.times.restore(status);
  const times = [atimeNs, mtimeNs, ctimeNs].flatMap(timespec);
  return memory.put(
    pointer,
    [dev, ino, mode, nlink, uid, gid, rdev, 0, size, blksize, blocks, ...times],
    "884444",
    128,
  );
}

function majorAndMinor(device: Field): bigint[] {
  const bits = BigInt(device);
  return [((bits >> 8n) & 0xfffn) | ((bits >> 32n) & ~0xfffn), (bits & 0xffn) | ((bits >> 12n) & 0xffff_ff00n)];
}

const statx: Handler = (thread, directory, path, flags, mask, pointer) => {
  checkFlags(flags, LOOKUP_FLAGS | AT_STATX_SYNC_TYPE);
  // The sign bit of the mask is reserved, and a call cannot both force a sync and forbid it.
  if (mask < 0 || (flags & AT_STATX_SYNC_TYPE) === AT_STATX_SYNC_TYPE) fail("EINVAL");
  const status = thread.process.files.times.restore(statusOf(targetAt(thread, directory, path, flags)));
  const { dev, ino, mode, nlink, uid, gid, rdev, size, blksize, blocks, atimeNs, mtimeNs, ctimeNs } = status;
  const { birthtimeNs = 0n } = status;
  const facts = [
    STATX_BASIC_STATS | (birthtimeNs ? STATX_BTIME : 0),
    blksize,
    0,
    nlink,
    uid,
    gid,
    mode,
    ino,
    size,
    blocks,
    0,
  ];
  const times = [atimeNs, birthtimeNs, ctimeNs, mtimeNs].flatMap(timespec);
  return thread.memory.put(
    pointer,
    [...facts, ...times, ...[rdev, dev].flatMap(majorAndMinor)],
    `4484444${"8".repeat(12)}4444`,
    256,
  );
};

const newfstatat: Handler = (thread, directory, path, pointer, flags) => {
  checkFlags(flags, LOOKUP_FLAGS | AT_STATX_SYNC_TYPE);
  return writeStat(thread, pointer, statusOf(targetAt(thread, directory, path, flags)));
};

const faccessat: Handler = (thread, directory, path, mode, flags = 0) => {
  checkFlags(mode, 7);
  checkFlags(flags, AT.EACCESS | AT.SYMLINK_NOFOLLOW | AT.EMPTY_PATH);
  const target = targetAt(thread, directory, path, flags);
  const entry = entryOf(thread, target);
  if (entry === undefined || entry.layers.length === 0) {
    const isAllowed = ((Number(statusOf(target).mode) >> 6) & mode) === mode;
    if (!isAllowed && entry !== undefined) thread.process.files.refusals.note(entry.path, false);
    return isAllowed ? 0 : fail("EACCES");
  }
  const host = mode & W_OK ? thread.process.files.writable(entry) : native(entry.layers[0].host);
  if (typeOf(entry) !== S.IFLNK) accessSync(host, mode);
  return 0;
};

function writeStatfs(thread: Thread, pointer: number, target: Target): number {
  const entry = entryOf(thread, target);
  const [layer] = entry === undefined || typeOf(entry) === S.IFLNK ? [] : entry.layers;
  const invented = { type: TMPFS_MAGIC, bsize: PAGE, blocks: 0, bfree: 0, bavail: 0, files: 0, ffree: 0 };
  const { type, bsize, blocks, bfree, bavail, files, ffree } = layer
    ? statfsSync(native(layer.host), { bigint: true })
    : invented;
  const flags = ST_VALID | (layer?.isWritable === false ? ST_RDONLY : 0);
  return thread.memory.put(
    pointer,
    [(entry && systemOf(entry)?.magic) ?? type, bsize, blocks, bfree, bavail, files, ffree, 0, 255, bsize, flags],
    "",
    120,
  );
}

/** Node cannot reach extended attributes, so every file system is one that has none. */
function extendedAttributes(name: string, rest: string): Calls {
  const byPath = (last: "follow" | "keep"): Call => [
    `s${rest}`,
    (thread, path) => thread.process.files.find(pathAt(thread, AT.FDCWD, path), last) && fail("EOPNOTSUPP"),
  ];
  const byDescriptor: Handler = ({ descriptors }, descriptor) => descriptors.get(descriptor) && fail("EOPNOTSUPP");
  return {
    [`${name}xattr`]: byPath("follow"),
    [`l${name}xattr`]: byPath("keep"),
    [`f${name}xattr`]: [`i${rest}`, byDescriptor],
  };
}

export const STATUS_CALLS: Calls = {
  fstat: [
    "ip",
    (thread, descriptor, pointer) => writeStat(thread, pointer, thread.descriptors.entry(descriptor).file.status()),
  ],
  newfstatat: ["dspx", newfstatat],
  statx: ["dsxxp", statx],
  faccessat: ["dsi", faccessat],
  faccessat2: ["dsix", faccessat],
  statfs: ["sp", (thread, path, pointer) => writeStatfs(thread, pointer, targetAt(thread, AT.FDCWD, path, 0))],
  fstatfs: [
    "ip",
    (thread, descriptor, pointer) => writeStatfs(thread, pointer, thread.descriptors.entry(descriptor).file),
  ],
  ...extendedAttributes("get", "spz"),
  ...extendedAttributes("set", "spzx"),
  ...extendedAttributes("list", "pz"),
  ...extendedAttributes("remove", "s"),
};
