/** Reading and writing. */

import { errnoOf, fail, O, Signal, unlessFailed } from "../abi.js";
import { Device } from "../files/devices.js";
import { Directory } from "../files/directory.js";
import { type OpenFile, SEEK_CUR, SEEK_SET } from "../files/open-file.js";
import { RegularFile } from "../files/regular-file.js";
import { Prot } from "../memory/area.js";
import { addressOf } from "../memory/user-memory.js";
import { sentBy } from "../signals/signals.js";
import type { Thread } from "../thread.js";
import { type Result, type Wait, waitFor } from "../wait.js";
import type { Calls, Handler } from "./call.js";

const IOV_MAX = 1024;
const MAX_RW_COUNT = 0x7fff_f000;
/** How much the host buffers at a time. */
const PIECE = 2 ** 20;

type Buffers = (readonly [address: number, size: number])[];

export interface TransferOptions {
  readonly position?: number;
  /** For `send` and `recv`. */
  readonly doesNotWait?: boolean;
  readonly raisesNoSignal?: boolean;
}

const sizeOf = (buffers: Buffers): number =>
  Math.min(
    buffers.reduce((total, [, size]) => total + size, 0),
    MAX_RW_COUNT,
  );

/** Some bytes of several buffers, which are taken as one. */
function part(buffers: Buffers, from: number, count: number): Buffers {
  let start = 0;
  return buffers.flatMap(([address, size]) => {
    const [first, last] = [Math.max(from - start, 0), Math.min(from + count - start, size)];
    start += size;
    return first < last ? [[address + first, last - first] as const] : [];
  });
}

/** The buffers before the first bad one. They are checked first, so that a bad pointer loses no data. */
function usable({ memory }: Thread, buffers: Buffers, access: number): Buffers {
  const bad = buffers.findIndex(([address, size]) => !memory.isAccessible(address, size, access));
  return bad < 0 ? buffers : sizeOf(buffers.slice(0, bad)) > 0 ? buffers.slice(0, bad) : fail("EFAULT");
}

function vector({ memory }: Thread, pointer: number, count: number): Buffers {
  const words = count > IOV_MAX ? fail("EINVAL") : memory.readWords(pointer, 2 * count);
  return Array.from({ length: count }, (_, index) => [
    addressOf(words[2 * index]),
    words[2 * index + 1] < 0n ? fail("EINVAL") : Number(words[2 * index + 1]),
  ]);
}

/** Repeats a step until `total` bytes are done, or it returns 0. Once some are done, an error only ends it. */
function transfer(
  file: OpenFile,
  total: number,
  step: (done: number) => number | undefined,
  doesNotWait: boolean = false,
): Result | Wait {
  let done = 0;
  const attempt = (): number | undefined => {
    while (done < total) {
      const count = done === 0 ? step(done) : (unlessFailed(() => [step(done)]) ?? [0])[0];
      if (count === 0) break;
      if (count === undefined) return doesNotWait || file.flags & O.NONBLOCK ? done || fail("EAGAIN") : undefined;
      done += count;
    }
    return done;
  };
  const result = attempt();
  if (result !== undefined) return result;
  file.retain();
  return waitFor({
    attempt,
    interrupted: () => done || undefined,
    progress: () => done,
    ended: () => file.release(),
    awaits: file.isExternal ? "input" : undefined,
  });
}

function positioned(file: OpenFile, position: number | undefined): void {
  if (position === undefined) return;
  file.seek(0, SEEK_CUR);
  if (!Number.isSafeInteger(position) || position < 0) fail("EINVAL");
}

export function read(
  thread: Thread,
  descriptor: number,
  wanted: Buffers,
  { position, doesNotWait }: TransferOptions = {},
): Result | Wait {
  const file = thread.descriptors.get(descriptor);
  positioned(file, position);
  if (!file.isReadable) fail("EBADF");
  const buffers = usable(thread, wanted, Prot.WRITE);
  const total = sizeOf(buffers);
  const isEndless = file instanceof RegularFile || file instanceof Device;
  const step = (done: number): number | undefined => {
    if (done > 0 && !(isEndless && done % PIECE === 0)) return 0;
    const bytes = Buffer.allocUnsafe(Math.min(total - done, PIECE));
    const count = file.read(bytes, position === undefined ? undefined : position + done);
    let at = 0;
    for (const [address, size] of part(buffers, done, count ?? 0)) {
      thread.memory.write(address, bytes.subarray(at, at + size));
      at += size;
    }
    return count;
  };
  return total === 0 && file instanceof Directory ? fail("EISDIR") : transfer(file, total, step, doesNotWait);
}

function send(
  thread: Thread,
  file: OpenFile,
  bytes: Uint8Array,
  position?: number,
  raisesNoSignal: boolean = false,
): number | undefined {
  try {
    return file.write(bytes, position);
  } catch (thrown) {
    const { signals, pid } = thread.process;
    if (errnoOf(thrown) === "EPIPE" && !raisesNoSignal) signals.send(sentBy(pid, Signal.PIPE), thread);
    throw thrown;
  }
}

export function write(
  thread: Thread,
  descriptor: number,
  wanted: Buffers,
  options: TransferOptions = {},
): Result | Wait {
  const { position, doesNotWait, raisesNoSignal } = options;
  const file = thread.descriptors.get(descriptor);
  positioned(file, position);
  if (!file.isWritable) fail("EBADF");
  const buffers = usable(thread, wanted, Prot.READ);
  const total = sizeOf(buffers);
  let unsent: Uint8Array = Buffer.alloc(0);
  const step = (done: number): number | undefined => {
    if (unsent.length === 0) {
      const pieces = part(buffers, done, Math.min(total - done, PIECE)).map((piece) => thread.memory.read(...piece));
      unsent = pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
    }
    const count = send(thread, file, unsent, position === undefined ? undefined : position + done, raisesNoSignal);
    unsent = unsent.subarray(count ?? 0);
    return count;
  };
  return transfer(file, total, step, doesNotWait);
}

/** From a regular file. A null pointer means a file's own position. */
function copy(
  thread: Thread,
  from: number,
  fromPointer: number,
  to: number,
  toPointer: number,
  size: number,
): Result | Wait {
  const { descriptors, memory } = thread;
  const [source, target] = [descriptors.get(from), descriptors.get(to)];
  if (!source.isReadable || !target.isWritable) fail("EBADF");
  if (!(source instanceof RegularFile) || target.flags & O.APPEND) fail("EINVAL");
  const [start, place] = [fromPointer, toPointer].map((pointer) =>
    pointer === 0 ? undefined : Number(memory.readWords(pointer, 1)[0]),
  );
  positioned(source, start);
  positioned(target, place);
  const first = start ?? source.seek(0, SEEK_CUR);
  const total = Math.min(size, MAX_RW_COUNT, Math.max(source.size - first, 0));
  return transfer(target, total, (done) => {
    const bytes = new Uint8Array(Math.min(total - done, PIECE / 16));
    const held = bytes.subarray(0, source.read(bytes, first + done));
    const count = held.length && send(thread, target, held, place === undefined ? undefined : place + done);
    if (!count) return count;
    if (start === undefined) source.seek(first + done + count, SEEK_SET);
    memory.offer(fromPointer, [first + done + count]);
    memory.offer(toPointer, [(place ?? 0) + done + count]);
    return count;
  });
}

const copyFileRange: Handler = (thread, from, fromPointer, to, toPointer, size, flags) => {
  const [source, target] = [from, to].map((descriptor) => thread.descriptors.get(descriptor));
  if (source instanceof Directory || target instanceof Directory) fail("EISDIR");
  if (flags !== 0 || !(target instanceof RegularFile)) fail("EINVAL");
  return target.flags & O.APPEND ? fail("EBADF") : copy(thread, from, fromPointer, to, toPointer, size);
};

/** The four forms of reading, or of writing. */
function forms(name: string, kind: string, move: typeof write): Calls {
  return {
    [name]: [`i${kind}z`, (thread, file, address, size) => move(thread, file, [[address, size]])],
    [`${name}v`]: ["ipz", (thread, file, pointer, count) => move(thread, file, vector(thread, pointer, count))],
    [`p${name}64`]: [
      `i${kind}zl`,
      (thread, file, address, size, position) => move(thread, file, [[address, size]], { position }),
    ],
    [`p${name}v`]: [
      "ipzl",
      (thread, file, pointer, count, position) => move(thread, file, vector(thread, pointer, count), { position }),
    ],
    [`p${name}v2`]: [
      "ipzllx",
      (thread, file, pointer, count, position, _high, flags) =>
        flags === 0
          ? move(thread, file, vector(thread, pointer, count), position === -1 ? {} : { position })
          : fail("EOPNOTSUPP"),
    ],
  };
}

export const TRANSFER_CALLS: Calls = {
  ...forms("read", "p", read),
  ...forms("write", "b", write),
  lseek: ["ili", ({ descriptors }, file, offset, whence) => descriptors.get(file).seek(offset, whence)],
  sendfile: ["iipz", (thread, to, from, pointer, size) => copy(thread, from, pointer, to, 0, size)],
  // As for files that cannot be spliced. Programs such as grep then read and write, but fail on ENOSYS.
  splice: ["ipipzx", () => fail("EINVAL")],
  tee: ["iizx", () => fail("EINVAL")],
  copy_file_range: ["ipipzx", copyFileRange],
};
