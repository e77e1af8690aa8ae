/** Reading and writing. */

import { errnoOf, fail, O, Signal, unlessFailed } from "../abi.js";
import { monotonic } from "../clocks.js";
import { Device } from "../files/devices.js";
import { Directory } from "../files/directory.js";
import { type OpenFile, SEEK_CUR, SEEK_SET } from "../files/open-file.js";
import { PipeEnd } from "../files/pipe.js";
import { RegularFile } from "../files/regular-file.js";
import { SOCK, Socket } from "../files/socket.js";
import { Prot } from "../memory/area.js";
import { RLIMIT_FSIZE, UNLIMITED } from "../process/limits.js";
import type { Thread } from "../process/process.js";
import { sentBy } from "../signals/signals.js";
import type { Result, Wait } from "../wait.js";
import { checkFlags } from "./at.js";
import { type Buffers, MAX_RW_COUNT, part, sizeOf, usable, vector } from "./buffers.js";
import type { Calls, Handler } from "./call.js";

/** How much the host buffers at a time. */
const PIECE = 2 ** 20;
/** The other three are hints. */
const [SPLICE_F_NONBLOCK, SPLICE_FLAGS] = [2, 0xf];

export interface TransferOptions {
  readonly position?: number;
  readonly doesNotWait?: boolean;
  readonly raisesNoSignal?: boolean;
  /** Whether a read waits until its buffers are full. */
  readonly fills?: boolean;
  /** What to call in place of the file's own `read` or `write`, even for no bytes at all. */
  readonly move?: (bytes: Uint8Array) => number | undefined;
}

interface Transfer {
  readonly total: number;
  /** Moves some bytes, after those that are done. */
  step(done: number): number | undefined;
  /** Whether a total of zero still takes a step, as an empty message does. */
  readonly alwaysSteps?: boolean;
  readonly doesNotWait?: boolean;
  /** In nanoseconds. */
  readonly timeout?: bigint;
}

/** Repeats a step until `total` bytes are done, or it returns 0. Once some are done, an error only ends it. */
function transfer(file: OpenFile, { total, step, alwaysSteps, doesNotWait, timeout }: Transfer): Result | Wait {
  let done = 0;
  const giveUp = (): number => done || fail("EAGAIN");
  const attempt = (): number | undefined => {
    while (done < total || (alwaysSteps && done === 0)) {
      const count = done === 0 ? step(done) : (unlessFailed(() => [step(done)]) ?? [0])[0];
      if (count === 0) break;
      if (count === undefined) return doesNotWait || file.flags & O.NONBLOCK ? giveUp() : undefined;
      done += count;
    }
    return done;
  };
  const result = attempt();
  if (result !== undefined) return result;
  file.retain();
  return {
    attempt,
    deadline: timeout ? monotonic() + timeout : undefined,
    expired: giveUp,
    // A call with a timeout is never restarted.
    interrupted: () => done || (timeout ? fail("EINTR") : undefined),
    progress: () => done,
    ended: () => file.release(),
    awaits: () => file.awaits,
  };
}

/** Enforces RLIMIT_FSIZE. It returns how many bytes fit after a position, and fails if that is fewer than `least`. */
export function roomInFile(thread: Thread, position: number, least: number): number {
  const { limits, signals, pid } = thread.process;
  const room = Number(limits[RLIMIT_FSIZE][0]) - position;
  if (room >= least) return room;
  signals.send(sentBy(pid, Signal.XFSZ), thread);
  return fail("EFBIG");
}

function positioned(file: OpenFile, position: number | undefined): void {
  if (position === undefined) return;
  if (!Number.isSafeInteger(position) || position < 0) fail("EINVAL");
  if (!(file instanceof RegularFile)) file.seek(0, SEEK_CUR);
}

export function read(
  thread: Thread,
  descriptor: number,
  wanted: Buffers,
  { position, doesNotWait, fills, move }: TransferOptions = {},
): Result | Wait {
  const file = thread.descriptors.get(descriptor);
  positioned(file, position);
  if (!file.isReadable) fail("EBADF");
  const buffers = usable(thread, wanted, Prot.WRITE);
  const total = sizeOf(buffers);
  const isEndless = file instanceof RegularFile || file instanceof Device;
  // A read that has to wait is tried again after each turn of any other thread.
  const room = Buffer.allocUnsafe(Math.min(total, PIECE));
  const step = (done: number): number | undefined => {
    if (done > 0 && !fills && !(isEndless && done % PIECE === 0)) return 0;
    const bytes = room.subarray(0, total - done);
    const count = move ? move(bytes) : file.read(bytes, position === undefined ? undefined : position + done);
    let at = 0;
    for (const [address, size] of part(buffers, done, count ?? 0)) {
      thread.memory.write(address, bytes.subarray(at, at + size));
      at += size;
    }
    return count;
  };
  if (total === 0 && file instanceof Directory) fail("EISDIR");
  const timeout = file instanceof Socket ? file.timeouts.receive : undefined;
  return transfer(file, { total, step, alwaysSteps: move !== undefined, doesNotWait, timeout });
}

function send(
  thread: Thread,
  file: OpenFile,
  bytes: Uint8Array,
  { position, raisesNoSignal, move }: TransferOptions,
): number | undefined {
  const { limits, signals, pid } = thread.process;
  if (file instanceof RegularFile && limits[RLIMIT_FSIZE][0] !== UNLIMITED)
    return file.write(bytes.subarray(0, roomInFile(thread, file.placeOfWrite(position), 1)), position);
  try {
    if (move !== undefined) return move(bytes);
    return file instanceof Socket ? file.send(bytes, [], pid) : file.write(bytes, position);
  } catch (thrown) {
    const isQuiet = raisesNoSignal || (file instanceof Socket && file.type !== SOCK.STREAM);
    if (errnoOf(thrown) === "EPIPE" && !isQuiet) signals.send(sentBy(pid, Signal.PIPE), thread);
    throw thrown;
  }
}

export function write(
  thread: Thread,
  descriptor: number,
  wanted: Buffers,
  options: TransferOptions = {},
): Result | Wait {
  const { position, doesNotWait } = options;
  const file = thread.descriptors.get(descriptor);
  positioned(file, position);
  if (!file.isWritable) fail("EBADF");
  const buffers = usable(thread, wanted, Prot.READ);
  const total = sizeOf(buffers);
  let unsent: Uint8Array = Buffer.alloc(0);
  const step = (done: number): number | undefined => {
    // A file that took only a part is full, and asking again would raise SIGXFSZ.
    if (unsent.length > 0 && file instanceof RegularFile) return 0;
    if (unsent.length === 0) {
      const pieces = part(buffers, done, Math.min(total - done, PIECE)).map((piece) => thread.memory.read(...piece));
      unsent = pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
    }
    const count = send(thread, file, unsent, position === undefined ? options : { position: position + done });
    unsent = unsent.subarray(count ?? 0);
    return count;
  };
  const timeout = file instanceof Socket ? file.timeouts.send : undefined;
  return transfer(file, { total, step, alwaysSteps: file instanceof Socket, doesNotWait, timeout });
}

/** From a regular file. A null pointer means a file's own position. */
function copy(
  thread: Thread,
  from: number,
  fromPointer: number,
  to: number,
  toPointer: number,
  size: number,
  { refusesOverlap = false, takesOneStep = false, doesNotWait = false } = {},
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
  const first = start ?? source.tell();
  const total = Math.min(size, MAX_RW_COUNT, Math.max(source.size - first, 0));
  if (target instanceof RegularFile && refusesOverlap && target.identity === source.identity)
    if (Math.abs(target.placeOfWrite(place) - first) < total) fail("EINVAL");
  const step = (done: number): number | undefined => {
    if (takesOneStep && done > 0) return 0;
    const bytes = new Uint8Array(Math.min(total - done, PIECE / 16));
    const held = bytes.subarray(0, source.read(bytes, first + done));
    const count =
      held.length && send(thread, target, held, { position: place === undefined ? undefined : place + done });
    if (!count) return count;
    if (start === undefined) source.seek(first + done + count, SEEK_SET);
    memory.offer(fromPointer, [first + done + count]);
    memory.offer(toPointer, [(place ?? 0) + done + count]);
    return count;
  };
  return transfer(target, { total, step, doesNotWait });
}

/**
 * Out of one of the guest's own pipes, or into one from a regular file. The rest give EINVAL, as files that cannot be
 * spliced do: programs such as grep then read and write, but would fail on ENOSYS.
 */
const splice: Handler = (thread, from, fromPointer, to, toPointer, size, flags) => {
  const { descriptors, memory } = thread;
  const [source, target] = [descriptors.get(from), descriptors.get(to)];
  const doesNotWait = (flags & SPLICE_F_NONBLOCK) !== 0;
  checkFlags(flags, SPLICE_FLAGS);
  if (!source.isReadable || !target.isWritable) fail("EBADF");
  if ((source instanceof PipeEnd && fromPointer !== 0) || (target instanceof PipeEnd && toPointer !== 0))
    fail("ESPIPE");
  if (source instanceof RegularFile && target instanceof PipeEnd)
    return copy(thread, from, fromPointer, to, 0, size, { takesOneStep: true, doesNotWait });
  if (!(source instanceof PipeEnd) || target.flags & O.APPEND) return fail("EINVAL");
  const { pipe } = source;
  const position = toPointer === 0 ? undefined : Number(memory.readWords(toPointer, 1)[0]);
  if (target instanceof PipeEnd && target.pipe === pipe) fail("EINVAL");
  positioned(target, position);
  const step = (done: number): number | undefined => {
    if (done > 0 || pipe.size === 0) return done > 0 || pipe.writers === 0 ? 0 : undefined;
    const bytes = new Uint8Array(Math.min(size, pipe.size));
    const count = send(thread, target, bytes.subarray(0, pipe.peek(bytes).count), { position });
    if (!count) return count;
    pipe.take(new Uint8Array(count));
    memory.offer(toPointer, [(position ?? 0) + count]);
    return count;
  };
  return transfer(target, { total: size, step, doesNotWait: doesNotWait || (source.flags & O.NONBLOCK) !== 0 });
};

const copyFileRange: Handler = (thread, from, fromPointer, to, toPointer, size, flags) => {
  const [source, target] = [from, to].map((descriptor) => thread.descriptors.get(descriptor));
  if (source instanceof Directory || target instanceof Directory) fail("EISDIR");
  if (flags !== 0 || !(target instanceof RegularFile)) fail("EINVAL");
  return target.flags & O.APPEND
    ? fail("EBADF")
    : copy(thread, from, fromPointer, to, toPointer, size, { refusesOverlap: true });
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
  splice: ["ipipzx", splice],
  tee: ["iizx", () => fail("EINVAL")],
  copy_file_range: ["ipipzx", copyFileRange],
};
