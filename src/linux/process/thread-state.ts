import type { Context, Cpu } from "../../index.js";
import { type Clock, monotonic } from "../clocks.js";
import { addressOf, type UserMemory } from "../memory/user-memory.js";
import type { SignalInfo } from "../signals/signals.js";
import type { Wait } from "../wait.js";

/** Of a thread, in bytes. */
export const LONGEST_NAME = 15;

export const DEFAULT_TIMER_SLACK = 50_000;

export interface AlternateStack {
  readonly base: number;
  readonly size: number;
  readonly flags: number;
}

/** What a thread has of its own. */
export class ThreadState {
  /** Its registers, while they are not in its `Cpu`. */
  context: Context | undefined = undefined;
  /** The system call that it is blocked in. */
  wait: Wait | undefined = undefined;
  /** Whether it has given up the rest of its turn. */
  yields = false;

  /** The signals that it blocks: bit 0 is signal 1. */
  mask = 0n;
  /** The mask to go back to, while a call such as `sigsuspend` has set another. */
  savedMask: bigint | undefined = undefined;
  /** The signals that `sigtimedwait` is waiting for. */
  awaited = 0n;
  readonly pending: SignalInfo[] = [];
  alternateStack: AlternateStack | undefined = undefined;

  /** Where to clear its id and wake a futex when it exits. */
  clearedOnExit = 0;
  robustList = 0;
  /** PR_SVE_VL_INHERIT, which is only remembered. */
  vectorFlags = 0;
  /** Whether it has opted in to the tagged-address ABI. */
  acceptsTags = false;

  /** Its nice value and scheduling policy. They are only remembered: all threads take equal turns. */
  nice = 0;
  policy = 0;
  resetsPolicyOnFork = false;
  /** In nanoseconds: how late its sleeps may end. */
  timerSlack: number = DEFAULT_TIMER_SLACK;
  gainsNoPrivileges = false;

  /** How long its earlier turns took, and when this one began. */
  spent = 0n;
  turnStart: bigint | undefined = undefined;
  readonly clock: Clock = () => this.spent + (this.turnStart === undefined ? 0n : monotonic() - this.turnStart);

  /** @param cpu the process's one `Cpu` for this thread's vector length */
  constructor(
    readonly memory: UserMemory,
    readonly id: number,
    public cpu: Cpu,
    public name: string,
  ) {}

  /** The address that a system call accesses for a pointer. Unless the thread has opted in, a tag makes it a bad one. */
  pointer(raw: bigint): number {
    return this.acceptsTags ? addressOf(raw) : Number(BigInt.asUintN(64, raw));
  }
}
