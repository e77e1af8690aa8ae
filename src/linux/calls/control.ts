/** `fcntl` and `ioctl`. */

import { fail, O, O_ASYNC } from "../abi.js";
import { Directory } from "../files/directory.js";
import type { OpenFile } from "../files/open-file.js";
import { MAX_PIPE_SIZE, PipeEnd } from "../files/pipe.js";
import { RegularFile, Seal } from "../files/regular-file.js";
import { type Area, PAGE } from "../memory/area.js";
import type { Process, Thread } from "../process/process.js";
import { checkFlags } from "./at.js";
import type { Calls, Handler } from "./call.js";
import { findLock, setLock } from "./locks.js";
import { controlTerminal } from "./terminal.js";

const F = {
  DUPFD: 0,
  GETFD: 1,
  SETFD: 2,
  GETFL: 3,
  SETFL: 4,
  GETLK: 5,
  SETLK: 6,
  SETLKW: 7,
  OFD_GETLK: 36,
  OFD_SETLK: 37,
  OFD_SETLKW: 38,
  DUPFD_CLOEXEC: 1030,
  SETPIPE_SZ: 1031,
  GETPIPE_SZ: 1032,
  ADD_SEALS: 1033,
  GET_SEALS: 1034,
};
const CHANGEABLE_FLAGS = O.APPEND | O.NONBLOCK | O.DIRECT | O.NOATIME;
const ALL_SEALS = Object.values(Seal).reduce<number>((all, seal) => all | seal, 0);
const [FIONREAD, FIONBIO, FIONCLEX, FIOCLEX] = [0x541b, 0x5421, 0x5450, 0x5451];

function setFlags(file: OpenFile, flags: number): 0 {
  const isStored = file instanceof RegularFile || file instanceof Directory;
  // No file sends SIGIO. On those that never wait, Linux itself ignores the flag.
  if (flags & O_ASYNC && !isStored) fail("EINVAL");
  if (flags & O.DIRECT && !(file instanceof RegularFile || file instanceof PipeEnd)) fail("EINVAL");
  file.setFlags((file.flags & ~CHANGEABLE_FLAGS) | (flags & CHANGEABLE_FLAGS));
  return 0;
}

const pipeOf = (file: OpenFile): PipeEnd["pipe"] => (file instanceof PipeEnd ? file.pipe : fail("EBADF"));

const sealsOf = (file: OpenFile): number =>
  (file instanceof RegularFile ? file.host.seals : undefined) ?? fail("EINVAL");

function addSeals({ process: { kernel } }: Thread, file: OpenFile, seals: number): 0 {
  if (!file.isWritable) fail("EPERM");
  checkFlags(seals, ALL_SEALS);
  const before = sealsOf(file);
  const { host } = file as RegularFile;
  if (before & Seal.SEAL) fail("EPERM");
  const canWrite = ({ isShared, isReadOnly, file: mapped }: Area): boolean =>
    isShared === true && !isReadOnly && mapped instanceof RegularFile && mapped.host === host;
  const isMapped = ({ map }: Process): boolean => map.areas.all.some(({ value }) => canWrite(value));
  if (seals & ~before & Seal.WRITE && [...kernel.living].some(isMapped)) fail("EBUSY");
  host.seals = before | seals;
  return 0;
}

const fcntl: Handler = (thread, descriptor, command, pointer) => {
  const { descriptors } = thread;
  const entry = descriptors.entry(descriptor);
  const argument = pointer | 0;
  const file = command > F.GETFL && command !== F.DUPFD_CLOEXEC ? descriptors.get(descriptor) : entry.file;
  switch (command) {
    case F.DUPFD:
    case F.DUPFD_CLOEXEC:
      if (pointer >= descriptors.limit()) fail("EINVAL");
      return descriptors.install(file, command === F.DUPFD ? 0 : O.CLOEXEC, descriptors.firstFree(argument));
    case F.GETFD:
      return Number(entry.closesOnExec);
    case F.SETFD:
      entry.closesOnExec = (argument & 1) !== 0;
      return 0;
    case F.GETFL:
      return file.flags;
    case F.SETFL:
      return setFlags(file, argument);
    case F.GETLK:
      return findLock(thread, file, descriptors, pointer);
    case F.OFD_GETLK:
      return findLock(thread, file, file, pointer);
    case F.SETLK:
    case F.SETLKW:
      return setLock(thread, file, descriptors, pointer, command === F.SETLKW);
    case F.OFD_SETLK:
    case F.OFD_SETLKW:
      return setLock(thread, file, file, pointer, command === F.OFD_SETLKW);
    case F.SETPIPE_SZ: {
      const [pipe, capacity] = [pipeOf(file), 2 ** Math.ceil(Math.log2(Math.max(argument >>> 0, PAGE)))];
      if (capacity > 2 ** 31) fail("EINVAL");
      pipe.capacity = capacity > MAX_PIPE_SIZE ? fail("EPERM") : capacity < pipe.used ? fail("EBUSY") : capacity;
      return capacity;
    }
    case F.GETPIPE_SZ:
      return pipeOf(file).capacity;
    case F.ADD_SEALS:
      return addSeals(thread, file, argument);
    case F.GET_SEALS:
      return sealsOf(file);
    default:
      return fail("EINVAL");
  }
};

const ioctl: Handler = (thread, descriptor, request, pointer) => {
  const { descriptors, memory } = thread;
  const file = descriptors.get(descriptor);
  switch (request) {
    case FIOCLEX:
    case FIONCLEX:
      descriptors.entry(descriptor).closesOnExec = request === FIOCLEX;
      return 0;
    case FIONBIO:
      file.flags = (file.flags & ~O.NONBLOCK) | (memory.readInt(pointer) === 0 ? 0 : O.NONBLOCK);
      return 0;
    case FIONREAD:
      return memory.put(pointer, [file.available()], "4");
    default:
      return file.isTerminal ? controlTerminal(thread, request, pointer) : fail("ENOTTY");
  }
};

export const CONTROL_CALLS: Calls = { fcntl: ["iip", fcntl], ioctl: ["ixp", ioctl] };
