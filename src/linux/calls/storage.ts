/** The size of an open file, the room that it takes, and getting it to the disk. */

import { fdatasyncSync, fsyncSync } from "node:fs";
import { fail, S } from "../abi.js";
import { Directory } from "../files/directory.js";
import type { OpenFile } from "../files/open-file.js";
import { RegularFile } from "../files/regular-file.js";
import type { Thread } from "../process/process.js";
import { checkFlags } from "./at.js";
import type { Calls, Handler } from "./call.js";
import { roomInFile } from "./transfers.js";

const FALLOC_FL = { KEEP_SIZE: 1, PUNCH_HOLE: 2, ZERO_RANGE: 0x10 };
const ALLOCATION_MODES = [
  0,
  FALLOC_FL.KEEP_SIZE,
  FALLOC_FL.PUNCH_HOLE | FALLOC_FL.KEEP_SIZE,
  FALLOC_FL.ZERO_RANGE,
  FALLOC_FL.ZERO_RANGE | FALLOC_FL.KEEP_SIZE,
];
const [SYNC_FILE_RANGE_FLAGS, SYNC_FILE_RANGE_WAIT_AFTER] = [7, 4];
const POSIX_FADV_NOREUSE = 5;

const isPipe = (file: OpenFile): boolean => (Number(file.status().mode) & S.IFMT) === S.IFIFO;

export function resize(thread: Thread, file: RegularFile, size: number): 0 {
  if (size > file.size) roomInFile(thread, 0, size);
  return file.truncate(size);
}

const ftruncate: Handler = (thread, descriptor, size) => {
  const file = size < 0 ? fail("EINVAL") : thread.descriptors.get(descriptor);
  return file instanceof RegularFile && file.isWritable ? resize(thread, file, size) : fail("EINVAL");
};

/** Contents and size are as on Linux, but Node can neither reserve blocks nor free them. */
const fallocate: Handler = (thread, descriptor, mode, offset, size) => {
  const file = thread.descriptors.get(descriptor);
  if (offset < 0 || size <= 0) fail("EINVAL");
  if (!ALLOCATION_MODES.includes(mode)) fail("EOPNOTSUPP");
  if (!file.isWritable) fail("EBADF");
  if (!(file instanceof RegularFile)) fail(isPipe(file) ? "ESPIPE" : "ENODEV");
  if (!Number.isSafeInteger(offset + size)) fail("EFBIG");
  if (mode & (FALLOC_FL.PUNCH_HOLE | FALLOC_FL.ZERO_RANGE)) file.erase(offset, offset + size);
  return !(mode & FALLOC_FL.KEEP_SIZE) && offset + size > file.size ? resize(thread, file, offset + size) : 0;
};

function store(file: OpenFile, sync: (descriptor: number) => void): 0 {
  if (file instanceof Directory) return file.sync();
  if (!(file instanceof RegularFile)) fail("EINVAL");
  file.mappings.flush(file, 0, Number.MAX_SAFE_INTEGER);
  sync(file.descriptor);
  return 0;
}

/** Node cannot sync a file system, so this reaches the files that the guest has open for writing. */
const sync: Handler = ({ descriptors }) => {
  for (const file of new Set(descriptors.files))
    if (file instanceof RegularFile && file.isWritable) store(file, fsyncSync);
  return 0;
};

/** Without SYNC_FILE_RANGE_WAIT_AFTER nothing is promised by the time it returns. */
const syncFileRange: Handler = ({ descriptors }, descriptor, offset, size, flags) => {
  const file = descriptors.get(descriptor);
  checkFlags(flags, SYNC_FILE_RANGE_FLAGS);
  if (offset < 0 || size < 0) fail("EINVAL");
  if (!(file instanceof RegularFile || file instanceof Directory)) fail("ESPIPE");
  return flags & SYNC_FILE_RANGE_WAIT_AFTER ? store(file, fdatasyncSync) : 0;
};

/** Advice needs no action. */
const fadvise: Handler = ({ descriptors }, descriptor, _offset, size, advice) => {
  if (isPipe(descriptors.get(descriptor))) fail("ESPIPE");
  return size < 0 || advice < 0 || advice > POSIX_FADV_NOREUSE ? fail("EINVAL") : 0;
};

const readahead: Handler = ({ descriptors }, descriptor) => {
  const file = descriptors.get(descriptor);
  return !file.isReadable ? fail("EBADF") : file instanceof RegularFile ? 0 : fail("EINVAL");
};

export const STORAGE_CALLS: Calls = {
  ftruncate: ["il", ftruncate],
  fallocate: ["ixll", fallocate],
  fsync: ["i", ({ descriptors }, descriptor) => store(descriptors.get(descriptor), fsyncSync)],
  fdatasync: ["i", ({ descriptors }, descriptor) => store(descriptors.get(descriptor), fdatasyncSync)],
  sync: ["", sync],
  syncfs: ["i", (thread, descriptor) => thread.descriptors.get(descriptor) && sync(thread)],
  sync_file_range: ["illx", syncFileRange],
  fadvise64: ["illi", fadvise],
  readahead: ["ilz", readahead],
};
