/** Advisory locks. Node cannot take them on the host, so they hold among the guest's own open files. */

import { identityOf, OpenFile } from "./open-file.js";
import { RegularFile } from "./regular-file.js";

/** The last byte that any file can have. */
export const LAST_OFFSET: bigint = 2n ** 63n - 1n;

export interface Lock {
  /** `flock` and `fcntl` do not see each other's locks. */
  readonly family: "flock" | "record";
  /** A traditional record lock belongs to a process's table of descriptors, and any other to an open file. */
  readonly owner: object;
  /** What F_GETLK says of its owner. */
  readonly pid?: number;
  readonly kind: "shared" | "exclusive" | "none";
  readonly first: bigint;
  readonly last: bigint;
}

const keyOf = (file: OpenFile): string => (file instanceof RegularFile ? file.identity : identityOf(file.status()));
const overlap = (a: Lock, b: Lock): boolean => a.family === b.family && a.first <= b.last && b.first <= a.last;

export class Locks {
  /** By the file's identity, in the order of their first bytes. */
  private readonly held = new Map<string, Lock[]>();

  /** The traditional record locks that processes are waiting for. */
  readonly wanted: Map<Lock, OpenFile> = new Map();

  /** Whether the lock is held by a process that waits, perhaps through others, for the one that wants it. */
  wouldDeadlock(file: OpenFile, lock: Lock): boolean {
    const seen = new Set<object>();
    for (let holder = this.conflict(file, lock)?.owner; holder !== undefined && !seen.has(holder); ) {
      if (holder === lock.owner) return true;
      seen.add(holder);
      const [next, nextFile] = [...this.wanted].find(([{ owner }]) => owner === holder) ?? [];
      holder = next && nextFile && this.conflict(nextFile, next)?.owner;
    }
    return false;
  }

  /** The first lock that stands in the way of another. */
  conflict(file: OpenFile, wanted: Lock): Lock | undefined {
    if (wanted.kind === "none") return undefined;
    return this.on(file).find(
      (lock) => lock.owner !== wanted.owner && overlap(lock, wanted) && [lock.kind, wanted.kind].includes("exclusive"),
    );
  }

  /** Replaces what the owner held of the same bytes, and joins the lock to its like on either side. */
  set(file: OpenFile, wanted: Lock): void {
    let { first, last } = wanted;
    const withNeighbours = { ...wanted, first: first - 1n, last: last + 1n };
    const locks = this.on(file).flatMap((lock) => {
      if (lock.owner !== wanted.owner || !overlap(lock, withNeighbours)) return [lock];
      if (lock.kind !== wanted.kind) {
        const before = lock.first < wanted.first ? [{ ...lock, last: wanted.first - 1n }] : [];
        return lock.last > wanted.last ? [...before, { ...lock, first: wanted.last + 1n }] : before;
      }
      if (lock.first < first) first = lock.first;
      if (lock.last > last) last = lock.last;
      return [];
    });
    if (wanted.kind !== "none") locks.push({ ...wanted, first, last });
    if (locks.length === 0) this.held.delete(keyOf(file));
    else
      this.held.set(
        keyOf(file),
        locks.sort((a, b) => Number(a.first - b.first)),
      );
  }

  /** Closing any descriptor for a file drops all the process's record locks on it. */
  closing(file: OpenFile, owner: object): void {
    if (this.held.size > 0) this.set(file, { family: "record", owner, kind: "none", first: 0n, last: LAST_OFFSET });
  }

  private on(file: OpenFile): Lock[] {
    return (this.held.get(keyOf(file)) ?? []).filter(({ owner }) => !(owner instanceof OpenFile) || owner.isOpen);
  }
}
