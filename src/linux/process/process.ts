/** Threads, processes and the table of them, each of which leads to the others. */

import type { Cpu } from "../../index.js";
import { Signal, signalName } from "../abi.js";
import { Account, type Timer, type Times } from "../clocks.js";
import type { Descriptors } from "../files/descriptors.js";
import type { FileContext, FileSystem } from "../files/file-system.js";
import type { AddressMap } from "../memory/address-map.js";
import type { UserMemory } from "../memory/user-memory.js";
import type { Ending } from "../options.js";
import { withoutCode } from "../pointer-keys.js";
import { type Action, CLD, childEvent, SA, SI, type SignalInfo, Signals, signalInfo } from "../signals/signals.js";
import type { Image } from "./image.js";
import { type Limit, PID_MAX, RLIMIT_NOFILE, RLIMIT_SIGPENDING, softLimit } from "./limits.js";
import type { System } from "./system.js";
import { ThreadState } from "./thread-state.js";

/** The parent that an orphan is told it has. */
const INIT = 1;

/** A thread as system calls see it: its own state, and the way to all that it shares. */
export class Thread extends ThreadState {
  constructor(
    readonly process: Process,
    id: number,
    cpu: Cpu,
    name: string,
  ) {
    super(id, cpu, name);
  }

  get pid(): number {
    return this.process.pid;
  }

  get memory(): UserMemory {
    return this.process.image.memory;
  }

  get descriptors(): Descriptors {
    return this.process.descriptors;
  }
}

/** What a process is made of. Each part is its own, or one that `clone` has been asked to share. */
export interface Parts {
  readonly image: Image;
  readonly descriptors: Descriptors;
  readonly context: FileContext;
  readonly actions: Action[];
  readonly limits: Limit[];
}

/** A change of state that a parent can wait for. */
export interface Change {
  /** One of `CLD`. */
  readonly code: number;
  /** The exit status, or the signal. */
  readonly status: number;
}

/** All that the threads of a Linux process share. */
export class Process {
  readonly system: System;
  readonly files: FileSystem;
  image: Image;
  descriptors: Descriptors;
  readonly context: FileContext;
  readonly limits: Limit[];
  readonly signals: Signals;

  /** Those that have not exited, the oldest first. */
  readonly threads: Thread[] = [];
  /** The first thread, which stands for the process even after it has exited. */
  leader: Thread;
  /** The status of the first thread, which is the process's if it ends by running out of threads. */
  leaderStatus = 0;
  /** The id of the thread that had the last turn. */
  latestId = 0;

  /** Undefined for the first process, and for an orphan. */
  parent: Process | undefined = undefined;
  /** With those that have ended, and have not been waited for. */
  readonly children: Set<Process> = new Set();
  group: number;
  session: number;
  /** What its parent is sent when it ends, or 0. */
  exitSignal: number = Signal.CHLD;
  /** What it is sent when its parent ends, or 0. */
  parentDeathSignal = 0;
  /** Whether it has run `execve`, after which its parent cannot move it to another group. */
  hasExecuted = false;
  isStopped = false;
  /** The latest change that its parent has not waited for. */
  change: Change | undefined = undefined;
  ending: Ending | undefined = undefined;

  readonly account: Account = new Account();
  /** What the children that it has waited for have used. */
  childUsage: { times: Times; peakBytes: number } = { times: [0n, 0n], peakBytes: 0 };
  /** In nanoseconds, since the machine started. */
  readonly birth: bigint;

  /** Those of `setitimer` and of `timer_create`, by their numbers. */
  readonly intervalTimers: Timer[] = [];
  readonly posixTimers: ({ timer: Timer; overrun: number } | undefined)[] = [];
  /** The timer behind RLIMIT_CPU, and the one that watches the first process's parent, once they have been needed. */
  cpuLimitTimer: Timer | undefined = undefined;
  parentWatch: Timer | undefined = undefined;
  /** The settings of `prctl` that are only remembered, by the option that sets each. */
  readonly settings: Map<number, number> = new Map();
  adoptsOrphans = false;
  /** The commands of `membarrier` that it has registered for. */
  barriers = 0;

  constructor(
    readonly kernel: Kernel,
    readonly pid: number,
    parts: Parts,
    cpu: Cpu,
    name: string,
  ) {
    this.system = kernel.system;
    this.files = kernel.system.files;
    this.image = parts.image;
    this.descriptors = parts.descriptors;
    this.context = parts.context;
    this.limits = parts.limits;
    this.signals = new Signals(this.threads, parts.actions, this);
    this.group = this.session = pid;
    this.birth = kernel.processes.size === 0 ? 0n : kernel.system.age;
    this.leader = new Thread(this, pid, cpu, name);
    this.threads.push(this.leader);
    kernel.processes.set(pid, this);
    kernel.living.add(this);
  }

  get map(): AddressMap {
    return this.image.map;
  }

  get parentId(): number {
    return this === this.kernel.first ? process.ppid : (this.parent?.pid ?? INIT);
  }

  get roomForSignals(): number {
    return Number(this.limits[RLIMIT_SIGPENDING][0]);
  }

  /** Gives it a table of descriptors of its own, if it shares one with another process. */
  unshareDescriptors(): void {
    const { descriptors } = this;
    if (!descriptors.isShared) return;
    this.descriptors = descriptors.copy(softLimit(this.limits, RLIMIT_NOFILE));
    descriptors.release();
  }

  /** Sends a signal that comes from no process. */
  raise(signal: number): void {
    this.signals.send(signalInfo(signal, SI.KERNEL));
  }

  /** Has it run no more. The scheduler then takes it apart. */
  end(ending: Ending): void {
    if (this.ending !== undefined) return;
    this.ending = ending;
    this.kernel.dying.push(this);
  }

  /** @param thread the one that is running */
  die({ cpu }: Thread, signal: number, detail?: string): void {
    // Only the first process's death is reported, and finding a symbol takes a while.
    const message = this === this.kernel.first ? describeDeath(this.image, cpu, signal, detail) : undefined;
    this.end({ status: 128 + signal, signal, message });
  }

  /** The first process has no parent to resume it, so it takes only SIGSTOP, and only while it is not alone. */
  stop(signal: number): void {
    const { first, living } = this.kernel;
    if (this.isStopped || this.ending || (this === first && (signal !== Signal.STOP || living.size === 1))) return;
    this.isStopped = true;
    this.announce({ code: CLD.STOPPED, status: signal });
  }

  resume(signal: number): void {
    if (!this.isStopped) return;
    this.isStopped = false;
    if (signal === Signal.CONT) this.announce({ code: CLD.CONTINUED, status: signal });
  }

  /** The `siginfo_t` that tells of its latest change. */
  describeChange(signal: number): SignalInfo {
    const { code, status } = this.change as Change;
    return childEvent(signal, code, this.pid, status, this.account.times);
  }

  private announce(change: Change): void {
    const signals = this.parent?.signals;
    this.change = change;
    if (signals && !(signals.action(Signal.CHLD).flags & SA.NOCLDSTOP)) signals.send(this.describeChange(Signal.CHLD));
  }
}

function describeDeath(image: Image, cpu: Cpu, signal: number, detail: string | undefined): string {
  // After a call through a bad pointer, only the link register says where the program was.
  const [here, caller] = [cpu.pc, withoutCode(cpu, cpu.getX(30)) - 4n].map((address) => image.describe(address));
  const place = `at pc 0x${cpu.pc.toString(16)}${here ? ` (${here})` : caller ? ` (last call at ${caller})` : ""}`;
  return `killed by ${signalName(signal)} ${place}${detail === undefined ? "" : `: ${detail}`}`;
}

/** The processes of one run. */
export class Kernel {
  /** By id, with those that have ended and have not been waited for. */
  readonly processes: Map<number, Process> = new Map();
  /** Those that have not been taken apart, in the order of their next turns. */
  readonly living: Set<Process> = new Set();
  /** Those of them that have ended. */
  readonly dying: Process[] = [];
  /** The one that the run was started with, whose ending is the run's. */
  readonly first: Process;
  /** The thread whose system call is being carried out. */
  caller: Thread;
  lastId: number = process.pid;
  /** How many threads and processes have ever been started. */
  started = 1;
  /** The process group that has the terminal. */
  foreground: number = process.pid;
  /** Whether the guest has ever given it to another group than the first process's. */
  controlsJobs = false;

  constructor(
    readonly system: System,
    parts: Parts,
    name: string,
  ) {
    this.first = new Process(this, process.pid, parts, parts.image.processors.first, name);
    this.caller = this.first.leader;
  }

  get threads(): Thread[] {
    return [...this.living].flatMap(({ threads }) => threads);
  }

  /** An id for a new thread or process. They start from the host's own, and so are seldom those of another run. */
  newId(): number {
    const wrapped = this.started++ >= PID_MAX - process.pid - 1;
    const isTaken = (id: number): boolean =>
      this.findProcess(id) !== undefined || this.membersOf(id).length > 0 || id === process.pid;
    do this.lastId = this.lastId + 1 < PID_MAX ? this.lastId + 1 : INIT + 1;
    while (this.lastId === process.ppid || (wrapped && isTaken(this.lastId)));
    return this.lastId;
  }

  findThread(id: number): Thread | undefined {
    for (const { threads } of this.living) for (const thread of threads) if (thread.id === id) return thread;
    return undefined;
  }

  /** By its own id, or by that of any of its threads. */
  findProcess(id: number): Process | undefined {
    return this.processes.get(id) ?? this.findThread(id)?.process;
  }

  membersOf(group: number): Process[] {
    return [...this.processes.values()].filter((each) => each.group === group);
  }
}
