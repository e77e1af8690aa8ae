import type { Context, Cpu } from "../../index.js";
import { fail } from "../abi.js";
import { type Clock, monotonic } from "../clocks.js";
import { ARGUMENT_ROOM } from "../memory/layout.js";
import { addressOf, type UserMemory } from "../memory/user-memory.js";
import type { SignalInfo } from "../signals/signals.js";
import type { Wait } from "../wait.js";
import { type LengthsOnExec, lasting } from "./vector-lengths.js";

/** Of a thread, in bytes. */
export const LONGEST_NAME = 15;

/** With its terminating zero. */
const LONGEST_ARGUMENT = 2 ** 17;

export const DEFAULT_TIMER_SLACK = 50_000;

export interface AlternateStack {
  readonly base: number;
  readonly size: number;
  readonly flags: number;
}

/** What a thread has of its own. */
export abstract class ThreadState {
  abstract readonly pid: number;
  abstract readonly memory: UserMemory;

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
  /** It is replaced rather than changed, since a child starts with its parent's. */
  lengthsOnExec: LengthsOnExec = {};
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

  /** @param cpu the process's one `Cpu` for this thread's vector lengths */
  constructor(
    public id: number,
    public cpu: Cpu,
    public name: string,
  ) {}

  /** Takes what a new thread or process gets from the thread that starts it. */
  inherit(parent: ThreadState): void {
    const { mask, policy, timerSlack, gainsNoPrivileges, lengthsOnExec, acceptsTags } = parent;
    Object.assign(this, { mask, policy, timerSlack, gainsNoPrivileges, lengthsOnExec, acceptsTags });
    this.nice = parent.resetsPolicyOnFork ? Math.max(parent.nice, 0) : parent.nice;
  }

  /** Forgets what belonged to the program that it has just replaced. */
  resetForExec(): void {
    Object.assign(this, { alternateStack: undefined, clearedOnExit: 0, robustList: 0, acceptsTags: false });
    this.lengthsOnExec = lasting(this.lengthsOnExec);
  }

  /** The strings of an `argv` or an `envp`. A null pointer stands for none. */
  readStrings(vector: number): string[] {
    const strings: string[] = [];
    for (let at = vector, total = 0; vector !== 0; at += 8) {
      const address = this.pointer(this.memory.readWords(at, 1)[0]);
      if (address === 0) break;
      const text = this.memory.readString(address, LONGEST_ARGUMENT);
      total += text.length + 1 + 8;
      strings.push(text.length === LONGEST_ARGUMENT || total > ARGUMENT_ROOM ? fail("E2BIG") : text);
    }
    return strings;
  }

  /** The address that a system call accesses for a pointer. Unless the thread has opted in, a tag makes it a bad one. */
  pointer(raw: bigint): number {
    return this.acceptsTags ? addressOf(raw) : Number(BigInt.asUintN(64, raw));
  }
}
