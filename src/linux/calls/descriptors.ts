/** Making and closing descriptors, and listing a folder. */

import { fchmodSync, openSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { fail, O } from "../abi.js";
import { Directory } from "../files/directory.js";
import type { OpenFile } from "../files/open-file.js";
import { PipeEnd } from "../files/pipe.js";
import { RegularFile, Seal } from "../files/regular-file.js";
import type { Thread } from "../process/process.js";
import { uniqueName } from "../random.js";
import { checkFlags } from "./at.js";
import type { Calls, Handler } from "./call.js";

const [CLOSE_RANGE_UNSHARE, CLOSE_RANGE_CLOEXEC] = [2, 4];
const [MFD_CLOEXEC, MFD_ALLOW_SEALING] = [1, 2];

/** Gives descriptors to both ends of a new pipe or pair of sockets. */
export function installPair(
  { descriptors, memory }: Thread,
  ends: readonly OpenFile[],
  flags: number,
  pointer: number,
): 0 {
  descriptors.firstFree(descriptors.firstFree() + 1);
  memory.requireWritable(pointer, 8);
  return memory.put(
    pointer,
    ends.map((end) => descriptors.install(end, flags)),
    "44",
  );
}

const pipe2: Handler = (thread, pointer, flags) => {
  checkFlags(flags, O.CLOEXEC | O.NONBLOCK | O.DIRECT);
  return installPair(thread, PipeEnd.pair(flags & ~O.CLOEXEC), flags, pointer);
};

const dup3: Handler = ({ descriptors }, old, wanted, flags) => {
  if (flags & ~O.CLOEXEC || old === wanted) fail("EINVAL");
  if (wanted < 0 || wanted >= descriptors.limit()) fail("EBADF");
  return descriptors.install(descriptors.entry(old).file, flags, wanted);
};

const closeRange: Handler = ({ process }, first, last, flags) => {
  checkFlags(flags, CLOSE_RANGE_UNSHARE | CLOSE_RANGE_CLOEXEC);
  if (first >>> 0 > last >>> 0) fail("EINVAL");
  if (flags & CLOSE_RANGE_UNSHARE) process.unshareDescriptors();
  const { descriptors } = process;
  for (const [number, entry] of descriptors.table.entries()) {
    if (entry === undefined || number < first >>> 0 || number > last >>> 0) continue;
    if (flags & CLOSE_RANGE_CLOEXEC) entry.closesOnExec = true;
    else descriptors.close(number);
  }
  return 0;
};

/** It is a temporary file of the host's that has no name. */
const memfdCreate: Handler = ({ descriptors, memory, process: { map } }, name, flags) => {
  if (flags & ~(MFD_CLOEXEC | MFD_ALLOW_SEALING) || memory.readString(name, 250).length === 250) fail("EINVAL");
  const number = descriptors.firstFree();
  const path = join(process.getBuiltinModule("node:os").tmpdir(), uniqueName());
  const file = new RegularFile(openSync(path, "wx+", 0o600), O.RDWR | O.LARGEFILE, map.mappings);
  unlinkSync(path);
  fchmodSync(file.descriptor, 0o777);
  file.isMutable = true;
  file.label = `/memfd:${memory.readString(name)} (deleted)`;
  file.host.seals = flags & MFD_ALLOW_SEALING ? 0 : Seal.SEAL;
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

export const DESCRIPTOR_CALLS: Calls = {
  close: ["i", close],
  close_range: ["iix", closeRange],
  dup: ["i", ({ descriptors }, old) => descriptors.install(descriptors.entry(old).file, 0)],
  dup3: ["iix", dup3],
  pipe2: ["px", pipe2],
  memfd_create: ["sx", memfdCreate],
  getdents64: ["ipi", getdents],
};
