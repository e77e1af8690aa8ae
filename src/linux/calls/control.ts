/** `fcntl` and `ioctl`. */

import { fail, O, pack } from "../abi.js";
import type { OpenFile } from "../files/open-file.js";
import { type Channel, PipeEnd } from "../files/pipe.js";
import { TERMIOS_SIZE, windowSize } from "../files/terminal.js";
import { PAGE } from "../memory/area.js";
import type { Thread } from "../thread.js";
import type { Calls, Handler } from "./call.js";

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
};
const [F_RDLCK, F_WRLCK, F_UNLCK] = [0, 1, 2];
const FLOCK_SIZE = 32;
const MAX_PIPE_SIZE = 2 ** 20;

const [TCGETS, TCSETS, TCSETSW, TCSETSF, TCSBRK, TCXONC, TCFLSH] = [
  0x5401, 0x5402, 0x5403, 0x5404, 0x5409, 0x540a, 0x540b,
];
/** These take a `struct termios2`, which adds the two speeds. */
const [TCGETS2, TCSETS2, TCSETSW2, TCSETSF2] = [0x802c_542a | 0, 0x402c_542b, 0x402c_542c, 0x402c_542d];
const BAUD = 38400;
const [TIOCGPGRP, TIOCSPGRP, TIOCGWINSZ, TIOCSWINSZ] = [0x540f, 0x5410, 0x5413, 0x5414];
const [FIONREAD, FIONBIO, FIONCLEX, FIOCLEX] = [0x541b, 0x5421, 0x5450, 0x5451];

/** A process never conflicts with its own record locks, and Node cannot take them against others. */
function recordLock({ memory }: Thread, file: OpenFile, isQuery: boolean, pointer: number): number {
  const type = memory.read(pointer, FLOCK_SIZE).readInt16LE();
  if (type !== F_RDLCK && type !== F_WRLCK && (isQuery || type !== F_UNLCK)) fail("EINVAL");
  if (isQuery) return memory.put(pointer, [F_UNLCK], "2");
  return (type === F_RDLCK && !file.isReadable) || (type === F_WRLCK && !file.isWritable) ? fail("EBADF") : 0;
}

function channelOf(file: OpenFile): Channel {
  return (file instanceof PipeEnd && (file.input ?? file.output)) || fail("EBADF");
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
      file.flags ^= (file.flags ^ argument) & (O.APPEND | O.NONBLOCK);
      return 0;
    case F.GETLK:
    case F.OFD_GETLK:
      return recordLock(thread, file, true, pointer);
    case F.SETLK:
    case F.SETLKW:
    case F.OFD_SETLK:
    case F.OFD_SETLKW:
      return recordLock(thread, file, false, pointer);
    case F.SETPIPE_SZ: {
      const [channel, capacity] = [channelOf(file), 2 ** Math.ceil(Math.log2(Math.max(argument >>> 0, PAGE)))];
      channel.capacity = capacity > MAX_PIPE_SIZE ? fail("EPERM") : capacity < channel.size ? fail("EBUSY") : capacity;
      return capacity;
    }
    case F.GETPIPE_SZ:
      return channelOf(file).capacity;
    default:
      return fail("EINVAL");
  }
};

function controlTerminal({ memory, process }: Thread, request: number, pointer: number): number {
  switch (request) {
    case TCGETS:
      memory.write(pointer, process.termios);
      return 0;
    case TCGETS2:
      memory.write(pointer, Buffer.concat([process.termios, pack([BAUD, BAUD], "44")]));
      return 0;
    case TCSETS:
    case TCSETSW:
    case TCSETSF:
    case TCSETS2:
    case TCSETSW2:
    case TCSETSF2:
      process.termios = memory.read(pointer, TERMIOS_SIZE);
      process.keyboard?.configure(process.termios);
      return 0;
    case TIOCGWINSZ:
      return memory.put(pointer, windowSize(), "22", 8);
    case TIOCGPGRP:
      return memory.put(pointer, [process.pid], "4");
    default:
      return [TCSBRK, TCXONC, TCFLSH, TIOCSPGRP, TIOCSWINSZ].includes(request) ? 0 : fail("ENOTTY");
  }
}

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
