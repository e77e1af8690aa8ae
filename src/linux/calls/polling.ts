/** Waiting for any of several files. */

import { fail, O, Poll, pack, unlessFailed } from "../abi.js";
import { timespec, timeUntil } from "../clocks.js";
import { eventsOf } from "../files/events.js";
import { awaitedBy, type OpenFile } from "../files/open-file.js";
import type { Thread } from "../process/process.js";
import { interruptedCall, type Result, type Wait, waitFor } from "../wait.js";
import type { Calls, Handler } from "./call.js";
import { maskWhileWaiting } from "./signals.js";
import { readDeadline } from "./timeouts.js";

/** What makes a descriptor readable, writable and exceptional for `select`. */
const SELECT_EVENTS = [Poll.IN | Poll.HUP | Poll.ERR, Poll.OUT | Poll.ERR, Poll.PRI];

/** @param report counts the files that are ready, and tells the guest of them if there are any or it is `isLast` */
export function untilReady(
  thread: Thread,
  files: readonly OpenFile[],
  deadline: bigint | undefined,
  report: (isLast: boolean) => number,
  remainder: number = 0,
): Result | Wait {
  for (const file of files) file.refresh();
  return waitFor({
    attempt: () => report(false) || undefined,
    deadline,
    expired: () => report(true),
    interrupted: interruptedCall,
    ended: () =>
      deadline !== undefined && unlessFailed(() => thread.memory.offer(remainder, timespec(timeUntil(deadline)))),
    // With no files at all, this is `pause`.
    awaits: () => (files.length === 0 ? "signal" : awaitedBy(files)),
  });
}

const ppoll: Handler = (thread, pointer, count, timeout, mask, maskSize) => {
  const { descriptors, memory } = thread;
  const deadline = readDeadline(memory, timeout);
  const requests = count > descriptors.limit() ? fail("EINVAL") : memory.read(pointer, 8 * count);
  const numbers = Array.from({ length: count }, (_, index) => requests.readInt32LE(8 * index));
  const report = (isLast: boolean): number => {
    const results = numbers.map((number, index) => {
      const file = descriptors.table[number]?.file;
      return number < 0
        ? 0
        : file === undefined || file.flags & O.PATH
          ? Poll.NVAL
          : eventsOf(file, requests.readUInt16LE(8 * index + 4));
    });
    const ready = results.filter(Boolean).length;
    for (const [index, events] of results.entries()) requests.writeUInt16LE(events, 8 * index + 6);
    if (ready > 0 || isLast) memory.write(pointer, requests);
    return ready;
  };
  maskWhileWaiting(thread, mask, maskSize);
  return untilReady(
    thread,
    numbers.flatMap((number) => descriptors.table[number]?.file ?? []),
    deadline,
    report,
    timeout,
  );
};

const pselect: Handler = (thread, count, readSet, writeSet, exceptSet, timeout, maskPointer) => {
  const { descriptors, memory } = thread;
  const deadline = readDeadline(memory, timeout);
  const limit = count < 0 ? fail("EINVAL") : Math.min(count, descriptors.limit());
  const size = 8 * Math.ceil(limit / 64);
  const sets = [readSet, writeSet, exceptSet].map((pointer, kind) => {
    const bits = pointer === 0 ? [] : memory.read(pointer, size);
    const numbers = Array.from({ length: limit }, (_, number) => number).filter(
      (number) => bits[number >> 3] & (1 << (number & 7)),
    );
    return { pointer, numbers, events: SELECT_EVENTS[kind] };
  });
  const files = sets.flatMap(({ numbers }) => numbers.map((number) => descriptors.get(number)));
  const report = (isLast: boolean): number => {
    const ready = sets.map(({ numbers, events }) =>
      numbers.filter((number) => eventsOf(descriptors.get(number), events) & events),
    );
    const total = ready.flat().length;
    for (const [kind, { pointer }] of total > 0 || isLast ? sets.entries() : []) {
      const bits = pack([], "", size);
      for (const number of ready[kind]) bits[number >> 3] |= 1 << (number & 7);
      if (pointer !== 0) memory.write(pointer, bits);
    }
    return total;
  };
  const [mask, maskSize] =
    maskPointer === 0 ? [0, 0] : memory.readWords(maskPointer, 2).map((word) => thread.pointer(word));
  maskWhileWaiting(thread, mask, maskSize);
  return untilReady(thread, files, deadline, report, timeout);
};

export const POLLING_CALLS: Calls = { ppoll: ["pzppz", ppoll], pselect6: ["ippppp", pselect] };
