/** `flock`, and the record locks of `fcntl`. */

import { fail } from "../abi.js";
import { LAST_OFFSET, type Lock } from "../files/locks.js";
import { type OpenFile, SEEK_CUR, SEEK_END, SEEK_SET } from "../files/open-file.js";
import { RegularFile } from "../files/regular-file.js";
import type { Thread } from "../process/process.js";
import type { Result, Wait } from "../wait.js";
import type { Calls, Handler } from "./call.js";

const [LOCK_SH, LOCK_EX, LOCK_NB, LOCK_UN] = [1, 2, 4, 8];
const FLOCK_KINDS: Readonly<Record<number, Lock["kind"]>> = {
  [LOCK_SH]: "shared",
  [LOCK_EX]: "exclusive",
  [LOCK_UN]: "none",
};
/** By F_RDLCK, F_WRLCK and F_UNLCK. */
const RECORD_KINDS: readonly Lock["kind"][] = ["shared", "exclusive", "none"];
/** Offsets in a `struct flock`. */
const [TYPE, WHENCE, START, LENGTH, PID, FLOCK_SIZE] = [0, 2, 8, 16, 24, 32];

function acquire({ descriptors: { locks } }: Thread, file: OpenFile, lock: Lock, waits: boolean): Result | Wait {
  const attempt = (): number | undefined => {
    if (locks.conflict(file, lock) !== undefined) return waits ? undefined : fail("EAGAIN");
    locks.set(file, lock);
    return 0;
  };
  const result = attempt();
  if (result !== undefined) return result;
  if (lock.pid !== undefined) locks.wanted.set(lock, locks.wouldDeadlock(file, lock) ? fail("EDEADLK") : file);
  file.retain();
  const ended = (): void => {
    locks.wanted.delete(lock);
    file.release();
  };
  return { attempt, ended };
}

const flock: Handler = (thread, descriptor, operation) => {
  const kind = FLOCK_KINDS[operation & ~LOCK_NB] ?? fail("EINVAL");
  const file = thread.descriptors.get(descriptor);
  const lock: Lock = { family: "flock", owner: file, kind, first: 0n, last: LAST_OFFSET };
  // A lock is given up before it is converted, even if that then fails.
  thread.descriptors.locks.set(file, { ...lock, kind: "none" });
  return acquire(thread, file, lock, !(operation & LOCK_NB));
};

function originOf(file: OpenFile, whence: number): number {
  if (whence === SEEK_CUR) return file instanceof RegularFile ? file.tell() : 0;
  return whence === SEEK_END ? Number(file.status().size) : whence === SEEK_SET ? 0 : fail("EINVAL");
}

function readLock({ memory, pid }: Thread, file: OpenFile, owner: Lock["owner"], pointer: number): Lock {
  const bytes = memory.read(pointer, FLOCK_SIZE);
  const start = BigInt(originOf(file, bytes.readInt16LE(WHENCE))) + bytes.readBigInt64LE(START);
  const length = bytes.readBigInt64LE(LENGTH);
  const [first, last] =
    length < 0n ? [start + length, start - 1n] : [start, length ? start + length - 1n : LAST_OFFSET];
  if (first < 0n) fail("EINVAL");
  if (start > LAST_OFFSET || last > LAST_OFFSET) fail("EOVERFLOW");
  if (owner === file && bytes.readInt32LE(PID) !== 0) fail("EINVAL");
  const kind = RECORD_KINDS[bytes.readInt16LE(TYPE)] ?? fail("EINVAL");
  return { family: "record", owner, pid: owner === file ? undefined : pid, kind, first, last };
}

/** F_GETLK and F_OFD_GETLK. */
export function findLock(thread: Thread, file: OpenFile, owner: Lock["owner"], pointer: number): 0 {
  const { memory, descriptors } = thread;
  const wanted = readLock(thread, file, owner, pointer);
  const found = wanted.kind === "none" ? fail("EINVAL") : descriptors.locks.conflict(file, wanted);
  if (found === undefined) return memory.put(pointer, [RECORD_KINDS.indexOf("none")], "2");
  const length = found.last === LAST_OFFSET ? 0n : found.last - found.first + 1n;
  const { pid = -1 } = found;
  return memory.put(pointer, [RECORD_KINDS.indexOf(found.kind), SEEK_SET, 0, found.first, length, pid], "224884");
}

/** F_SETLK and F_OFD_SETLK, and their forms that wait. */
export function setLock(
  thread: Thread,
  file: OpenFile,
  owner: Lock["owner"],
  pointer: number,
  waits: boolean,
): Result | Wait {
  const lock = readLock(thread, file, owner, pointer);
  if ((lock.kind === "shared" && !file.isReadable) || (lock.kind === "exclusive" && !file.isWritable)) fail("EBADF");
  return acquire(thread, file, lock, waits);
}

export const LOCK_CALLS: Calls = { flock: ["ix", flock] };
