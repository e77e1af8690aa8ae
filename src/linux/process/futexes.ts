import { unlessFailed } from "../abi.js";
import type { AddressMap } from "../memory/address-map.js";
import type { ThreadState } from "./thread-state.js";

export const [FUTEX_WAITERS, FUTEX_OWNER_DIED, FUTEX_TID_MASK] = [1 << 31, 1 << 30, 2 ** 30 - 1];
export const ANY_BITS = -1;
const ROBUST_LIST_LIMIT = 2048;

/** What a futex is known by: its address in one process's map, or in shared memory its position in the file. */
export interface Key {
  readonly holder: AddressMap | string;
  readonly offset: number;
}

export function keyOf(map: AddressMap, address: number): Key {
  const { isShared, backing, file = backing, origin = 0 } = map.areas.at(address)?.value ?? {};
  return isShared && file ? { holder: file.identity, offset: address - origin } : { holder: map, offset: address };
}

export interface Waiter {
  key: Key;
  readonly bits: number;
}

/** The threads that wait on futexes. A waiter has been woken once it is no longer here. */
export class Futexes {
  /** The one that has waited longest comes first. */
  readonly waiters: Set<Waiter> = new Set();

  at({ holder, offset }: Key, wanted: number = ANY_BITS): Waiter[] {
    return [...this.waiters].filter(({ key, bits }) => key.offset === offset && key.holder === holder && bits & wanted);
  }

  /** Returns how many it woke. Like Linux, it takes a count of less than one as one. */
  wake(key: Key, count: number, bits: number = ANY_BITS): number {
    const woken = this.at(key, bits).slice(0, Math.max(count, 1));
    for (const waiter of woken) this.waiters.delete(waiter);
    return woken.length;
  }

  /** Tells those who wait for a thread, or for the robust mutexes that it holds, that it has exited. */
  abandon(thread: ThreadState, map: AddressMap): void {
    const { memory, id, robustList, clearedOnExit } = thread;
    const release = (address: number): void => {
      const word = memory.readInt(address);
      if ((word & FUTEX_TID_MASK) !== id) return;
      memory.put(address, [(word & FUTEX_WAITERS) | FUTEX_OWNER_DIED], "4");
      this.wake(keyOf(map, address), 1);
    };
    // The lowest bit of a link marks a mutex with priority inheritance.
    const follow = (link: number): number => thread.pointer(memory.readWords(link, 1)[0] & ~1n);
    unlessFailed(() => {
      const offset = Number(memory.readWords(robustList + 8, 1)[0]);
      let entry = follow(robustList);
      for (let count = 0; entry !== robustList && count < ROBUST_LIST_LIMIT; count++, entry = follow(entry))
        release(entry + offset);
      const pending = follow(robustList + 16);
      if (pending !== 0) release(pending + offset);
    });
    unlessFailed(() => memory.offer(clearedOnExit, [0], "4"));
    this.wake(keyOf(map, clearedOnExit), 1);
  }
}
