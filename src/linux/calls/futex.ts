import { fail } from "../abi.js";
import { monotonic, realTime } from "../clocks.js";
import { ANY_BITS, FUTEX_OWNER_DIED, FUTEX_TID_MASK, FUTEX_WAITERS, keyOf } from "../process/futexes.js";
import type { Thread } from "../process/process.js";
import { interruptedCall, type Result, type Wait, waitFor } from "../wait.js";
import type { Calls, Handler } from "./call.js";
import { readDeadline, readTime } from "./timeouts.js";

const FUTEX = {
  WAIT: 0,
  WAKE: 1,
  REQUEUE: 3,
  CMP_REQUEUE: 4,
  WAKE_OP: 5,
  LOCK_PI: 6,
  UNLOCK_PI: 7,
  TRYLOCK_PI: 8,
  WAIT_BITSET: 9,
  WAKE_BITSET: 10,
  LOCK_PI2: 13,
};
const [FUTEX_PRIVATE_FLAG, FUTEX_CLOCK_REALTIME] = [128, 256];

const timedOut = (): never => fail("ETIMEDOUT");

function wait(
  {
    memory,
    process: {
      system: { futexes },
      map,
    },
  }: Thread,
  address: number,
  expected: number,
  deadline: bigint | undefined,
  bits: number,
): Wait {
  if (memory.readInt(address) !== expected) fail("EAGAIN");
  const waiter = { key: keyOf(map, address), bits };
  futexes.waiters.add(waiter);
  return {
    attempt: () => (futexes.waiters.has(waiter) ? undefined : 0),
    deadline,
    expired: timedOut,
    interrupted: deadline === undefined ? undefined : interruptedCall,
    ended: () => futexes.waiters.delete(waiter),
  };
}

function requeue(
  {
    process: {
      system: { futexes },
      map,
    },
  }: Thread,
  address: number,
  wakes: number,
  moves: number,
  other: number,
): number {
  if (wakes < 0 || moves < 0) fail("EINVAL");
  const woken = wakes === 0 ? 0 : futexes.wake(keyOf(map, address), wakes);
  const moved = futexes.at(keyOf(map, address)).slice(0, moves);
  for (const waiter of moved) waiter.key = keyOf(map, other);
  return woken + moved.length;
}

/** Changes a word as FUTEX_WAKE_OP says, and returns whether its old value passes the comparison. */
function operate({ memory }: Thread, address: number, encoded: number): boolean {
  const [field, bound] = [(encoded << 8) >> 20, (encoded << 20) >> 20];
  const operand = encoded < 0 ? 1 << field : field;
  const old = memory.readInt(address);
  const value = [operand, old + operand, old | operand, old & ~operand, old ^ operand][(encoded >> 28) & 7];
  memory.put(address, [value ?? fail("ENOSYS")], "4");
  return (
    [old === bound, old !== bound, old < bound, old <= bound, old > bound, old >= bound][(encoded >> 24) & 15] ??
    fail("ENOSYS")
  );
}

/** There are no priorities to inherit, so this is a plain lock whose word names its owner. */
function lock({ memory, id }: Thread, address: number, waits: boolean, deadline: bigint | undefined): Result | Wait {
  if ((memory.readInt(address) & FUTEX_TID_MASK) === id) fail("EDEADLK");
  const attempt = (): number | undefined => {
    const word = memory.readInt(address);
    if ((word & FUTEX_TID_MASK) === 0) return memory.put(address, [(word & FUTEX_OWNER_DIED) | id], "4");
    memory.put(address, [word | FUTEX_WAITERS], "4");
    return waits ? undefined : fail("EAGAIN");
  };
  return waitFor({ attempt, deadline, expired: timedOut, alwaysRestarts: true });
}

const futex: Handler = (thread, address, operation, value, timeout, other, third) => {
  const { memory, process } = thread;
  const wake = (at: number, count: number, bits?: number): number =>
    process.system.futexes.wake(keyOf(process.map, at), count, bits);
  const command = operation & ~(FUTEX_PRIVATE_FLAG | FUTEX_CLOCK_REALTIME);
  const isRealTime = (operation & FUTEX_CLOCK_REALTIME) !== 0 || command === FUTEX.LOCK_PI;
  const absolute = (): bigint | undefined =>
    timeout === 0 ? undefined : readTime(memory, timeout) + (isRealTime ? monotonic() - realTime() : 0n);
  // Some commands take a count in place of the timeout.
  const count = (): number => Number(BigInt.asIntN(32, thread.cpu.getX(3)));
  if (operation & FUTEX_CLOCK_REALTIME && command !== FUTEX.WAIT_BITSET && command !== FUTEX.LOCK_PI2) fail("ENOSYS");
  const usesOther = command === FUTEX.REQUEUE || command === FUTEX.CMP_REQUEUE || command === FUTEX.WAKE_OP;
  if (address % 4 !== 0 || (usesOther && other % 4 !== 0)) fail("EINVAL");
  switch (command) {
    case FUTEX.WAIT:
      return wait(thread, address, value, readDeadline(memory, timeout), ANY_BITS);
    case FUTEX.WAIT_BITSET:
      return wait(thread, address, value, absolute(), third || fail("EINVAL"));
    case FUTEX.WAKE:
      return wake(address, value);
    case FUTEX.WAKE_BITSET:
      return wake(address, value, third || fail("EINVAL"));
    case FUTEX.REQUEUE:
      return requeue(thread, address, value, count(), other);
    case FUTEX.CMP_REQUEUE:
      return memory.readInt(address) === third ? requeue(thread, address, value, count(), other) : fail("EAGAIN");
    case FUTEX.WAKE_OP: {
      const passes = operate(thread, other, third);
      return wake(address, value) + (passes ? wake(other, count()) : 0);
    }
    case FUTEX.LOCK_PI:
    case FUTEX.LOCK_PI2:
      return lock(thread, address, true, absolute());
    case FUTEX.TRYLOCK_PI:
      return lock(thread, address, false, undefined);
    case FUTEX.UNLOCK_PI:
      thread.yields = true;
      return (memory.readInt(address) & FUTEX_TID_MASK) === thread.id ? memory.put(address, [0], "4") : fail("EPERM");
    default:
      return fail("ENOSYS");
  }
};

export const FUTEX_CALLS: Calls = { futex: ["pxippx", futex] };
