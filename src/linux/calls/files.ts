/** Input and output. The standard streams are the only files. */

import { Errno, Failure, fail, Signal } from "../abi.js";
import { credentials } from "../load.js";
import type { Process } from "../process.js";
import type { Stream } from "../streams.js";
import { type Call, type Calls, int } from "./call.js";

const AT_EMPTY_PATH = 0x1000;
const TCGETS = 0x5401;
const [F_GETFD, F_SETFD, F_GETFL] = [1, 2, 3];
const IOV_MAX = 1024;
/** A read may always be short; this bounds the buffer that one needs. */
const MAX_READ = 2 ** 20;
const MODES = { pipe: 0o010600, file: 0o100644, terminal: 0o020620, device: 0o020666 } as const;

type Buffers = [pointer: bigint, size: number][];

function streamOf(process: Process, descriptor: bigint): Stream {
  return process.streams[int(descriptor)] ?? fail("EBADF");
}

function vector(process: Process, pointer: bigint, count: bigint): Buffers {
  if (count > IOV_MAX) fail("EINVAL");
  const words = process.map.readWords(pointer, 2 * Number(count));
  return Array.from({ length: Number(count) }, (_, index) => [words[2 * index], Number(words[2 * index + 1])]);
}

function read(process: Process, descriptor: bigint, buffers: Buffers): number {
  const stream = streamOf(process, descriptor);
  if (stream.read === undefined) fail("EBADF");
  // Checked first, so that a bad pointer loses no input.
  let room = 0;
  for (const [pointer, size] of buffers) {
    process.map.check(pointer, Math.min(size, MAX_READ - room), "w");
    room = Math.min(room + size, MAX_READ);
  }
  const bytes = new Uint8Array(room);
  const count = room === 0 ? 0 : stream.read(bytes);
  let done = 0;
  for (const [pointer, size] of buffers) {
    process.map.write(pointer, bytes.subarray(done, Math.min(done + size, count)));
    done = Math.min(done + size, count);
  }
  return count;
}

function write(process: Process, descriptor: bigint, buffers: Buffers): number {
  const stream = streamOf(process, descriptor);
  if (stream.write === undefined) fail("EBADF");
  const bytes = Buffer.concat(buffers.map(([pointer, size]) => process.map.read(pointer, size)));
  try {
    stream.write(bytes);
  } catch (error) {
    if (error instanceof Failure && error.errno === Errno.EPIPE) process.signals.raise(Signal.PIPE);
    throw error;
  }
  return bytes.length;
}

const status: Call = (process, descriptor, pointer) => {
  const stat = new Uint32Array(32);
  stat.set([MODES[streamOf(process, descriptor).kind?.() ?? "pipe"], 1, ...credentials()], 4);
  stat[14] = 4096; // st_blksize
  process.map.write(pointer, stat);
  return 0;
};

const control: Call = (process, descriptor, request, pointer) => {
  if (streamOf(process, descriptor).kind?.() !== "terminal" || int(request) !== TCGETS) fail("ENOTTY");
  // A cooked terminal with echo: the input, output, control and local modes of a termios.
  process.map.write(pointer, Uint32Array.of(0x500, 0x5, 0xbf, 0x8a3b, 0, 0, 0, 0, 0));
  return 0;
};

const noSuchFile: Call = () => fail("ENOENT");

export const FILE_CALLS: Calls = {
  25: [
    "fcntl",
    (process, descriptor, command) => {
      streamOf(process, descriptor);
      if (int(command) === F_GETFL) return int(descriptor) === 0 ? 0 : 1;
      return int(command) === F_GETFD || int(command) === F_SETFD ? 0 : fail("EINVAL");
    },
  ],
  29: ["ioctl", control],
  48: ["faccessat", noSuchFile],
  56: ["openat", noSuchFile],
  57: [
    "close",
    (process, descriptor) => {
      streamOf(process, descriptor);
      process.streams[int(descriptor)] = undefined;
      return 0;
    },
  ],
  62: ["lseek", (process, descriptor) => streamOf(process, descriptor) && fail("ESPIPE")],
  63: ["read", (process, descriptor, pointer, size) => read(process, descriptor, [[pointer, Number(size)]])],
  64: ["write", (process, descriptor, pointer, size) => write(process, descriptor, [[pointer, Number(size)]])],
  65: ["readv", (process, descriptor, pointer, count) => read(process, descriptor, vector(process, pointer, count))],
  66: ["writev", (process, descriptor, pointer, count) => write(process, descriptor, vector(process, pointer, count))],
  78: ["readlinkat", noSuchFile],
  79: [
    "newfstatat",
    (process, descriptor, path, pointer, flags) =>
      int(flags) & AT_EMPTY_PATH && process.map.read(path, 1)[0] === 0
        ? status(process, descriptor, pointer)
        : fail("ENOENT"),
  ],
  80: ["fstat", status],
};
