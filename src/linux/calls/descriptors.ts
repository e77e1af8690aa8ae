/** Making and closing descriptors, and the calls on a whole open file. */

import { fdatasyncSync, openSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { fail, O } from "../abi.js";
import { Directory } from "../files/directory.js";
import { identityOf, type OpenFile, SEEK_CUR } from "../files/open-file.js";
import { PipeEnd } from "../files/pipe.js";
import { RegularFile } from "../files/regular-file.js";
import { fillRandomly } from "../random.js";
import type { Thread } from "../thread.js";
import { waitFor } from "../wait.js";
import type { Calls, Handler } from "./call.js";

const [LOCK_SH, LOCK_EX, LOCK_NB, LOCK_UN] = [1, 2, 4, 8];
const CLOSE_RANGE_CLOEXEC = 4;
const FALLOC_FL_KEEP_SIZE = 1;
const [MFD_CLOEXEC, MFD_ALLOW_SEALING] = [1, 2];

/** Gives descriptors to both ends of a new pipe or pair of sockets. */
export function installPair(
  { descriptors, memory }: Thread,
  kind: "pipe" | "socket",
  flags: number,
  pointer: number,
): 0 {
  if (flags & ~(O.CLOEXEC | O.NONBLOCK)) fail("EINVAL");
  descriptors.firstFree(descriptors.firstFree() + 1);
  memory.requireWritable(pointer, 8);
  return memory.put(
    pointer,
    PipeEnd.pair(kind, flags & O.NONBLOCK).map((end) => descriptors.install(end, flags)),
    "44",
  );
}

const dup3: Handler = ({ descriptors }, old, wanted, flags) => {
  if (flags & ~O.CLOEXEC || old === wanted) fail("EINVAL");
  if (wanted < 0 || wanted >= descriptors.limit()) fail("EBADF");
  return descriptors.install(descriptors.entry(old).file, flags, wanted);
};

const closeRange: Handler = ({ descriptors }, first, last, flags) => {
  if (first >>> 0 > last >>> 0 || flags & ~6) fail("EINVAL");
  for (const [number, entry] of descriptors.table.entries()) {
    if (entry === undefined || number < first >>> 0 || number > last >>> 0) continue;
    if (flags & CLOSE_RANGE_CLOEXEC) entry.closesOnExec = true;
    else descriptors.close(number);
  }
  return 0;
};

/** Node cannot lock a file, so locks hold only among the guest's own open files. */
const flock: Handler = ({ descriptors }, descriptor, operation) => {
  const file = descriptors.get(descriptor);
  const kind = operation & ~LOCK_NB;
  if (kind !== LOCK_SH && kind !== LOCK_EX && kind !== LOCK_UN) fail("EINVAL");
  file.lock = undefined;
  const conflicts = (other: OpenFile): boolean =>
    (other.lock === "exclusive" || (other.lock === "shared" && kind === LOCK_EX)) &&
    identityOf(other.status()) === identityOf(file.status());
  const attempt = (): number | undefined => {
    if (descriptors.files.some(conflicts)) return operation & LOCK_NB ? fail("EAGAIN") : undefined;
    file.lock = kind === LOCK_EX ? "exclusive" : "shared";
    return 0;
  };
  return kind === LOCK_UN ? 0 : waitFor({ attempt });
};

const fsync: Handler = ({ descriptors, process }, descriptor) => {
  const file = descriptors.get(descriptor);
  if (file instanceof Directory) return file.sync();
  if (!(file instanceof RegularFile)) fail("EINVAL");
  process.map.shared.flush(file, 0, Number.MAX_SAFE_INTEGER);
  fdatasyncSync(file.descriptor);
  return 0;
};

const ftruncate: Handler = ({ descriptors }, descriptor, size) => {
  const file = size < 0 ? fail("EINVAL") : descriptors.get(descriptor);
  return file instanceof RegularFile && file.isWritable ? file.truncate(size) : fail("EINVAL");
};

const fallocate: Handler = ({ descriptors }, descriptor, mode, offset, size) => {
  const file = descriptors.get(descriptor);
  if (offset < 0 || size <= 0) fail("EINVAL");
  if (mode & ~FALLOC_FL_KEEP_SIZE) fail("EOPNOTSUPP");
  if (!file.isWritable) fail("EBADF");
  file.seek(0, SEEK_CUR);
  if (!(file instanceof RegularFile)) fail("ENODEV");
  return mode === 0 && offset + size > file.size ? file.truncate(offset + size) : 0;
};

/** It is a temporary file of the host's that has no name. */
const memfdCreate: Handler = ({ descriptors, memory, process: { map } }, name, flags) => {
  if (flags & ~(MFD_CLOEXEC | MFD_ALLOW_SEALING) || memory.readString(name, 250).length === 250) fail("EINVAL");
  const number = descriptors.firstFree();
  const unique = Buffer.from(fillRandomly(new Uint8Array(12))).toString("hex");
  const path = join(process.getBuiltinModule("node:os").tmpdir(), `a64jit-${unique}`);
  const file = new RegularFile(openSync(path, "wx+", 0o600), O.RDWR | O.LARGEFILE, map.shared);
  unlinkSync(path);
  file.isMutable = true;
  return descriptors.install(file, flags & MFD_CLOEXEC ? O.CLOEXEC : 0, number);
};

const getdents: Handler = ({ descriptors, memory }, descriptor, pointer, size) => {
  const file = descriptors.get(descriptor);
  if (!(file instanceof Directory)) fail("ENOTDIR");
  const room = Math.min(size >>> 0, 2 ** 20);
  memory.requireWritable(pointer, room);
  const records = file.readEntries(room);
  memory.write(pointer, records);
  return records.length;
};

const close: Handler = ({ descriptors }, descriptor) => {
  descriptors.close(descriptor);
  return 0;
};

/** For advice about a file, which needs no action. */
const advise: Handler = ({ descriptors }, descriptor) =>
  descriptors.get(descriptor) instanceof PipeEnd ? fail("ESPIPE") : 0;

export const DESCRIPTOR_CALLS: Calls = {
  close: ["i", close],
  close_range: ["iix", closeRange],
  dup: ["i", ({ descriptors }, old) => descriptors.install(descriptors.entry(old).file, 0)],
  dup3: ["iix", dup3],
  pipe2: ["px", (thread, pointer, flags) => installPair(thread, "pipe", flags, pointer)],
  memfd_create: ["sx", memfdCreate],
  flock: ["ix", flock],
  fsync: ["i", fsync],
  fdatasync: ["i", fsync],
  sync: ["", () => 0],
  syncfs: ["i", advise],
  sync_file_range: ["illx", advise],
  fadvise64: ["illi", advise],
  readahead: ["ilz", advise],
  ftruncate: ["il", ftruncate],
  fallocate: ["ixll", fallocate],
  getdents64: ["ipi", getdents],
};
