import { basename } from "node:path";
import type { Cpu } from "../../index.js";
import { Signal, signalName, unlessFailed } from "../abi.js";
import { monotonic, type Timer } from "../clocks.js";
import { Descriptors } from "../files/descriptors.js";
import type { FileSystem } from "../files/file-system.js";
import type { Mounts } from "../files/mounts.js";
import type { SharedMemoryFolder } from "../files/shared-memory.js";
import type { StandardStreams } from "../files/standard-streams.js";
import { type MountPoint, toText } from "../files/tree.js";
import type { AddressMap } from "../memory/address-map.js";
import { ADDRESS_LIMIT } from "../memory/area.js";
import type { UserMemory } from "../memory/user-memory.js";
import type { Ending, ProgramOptions, ProgramResult } from "../options.js";
import { SI, Signals, signalInfo } from "../signals/signals.js";
import { Futexes } from "./futexes.js";
import { type Limit, RLIMIT_NOFILE, RLIMIT_SIGPENDING } from "./limits.js";
import { MissingCalls } from "./missing-calls.js";
import type { Processors } from "./processors.js";
import { Tracer } from "./strace.js";
import { LONGEST_NAME, ThreadState } from "./thread-state.js";

/** What a process began with. Strings have a character for each byte. */
export interface Start {
  readonly argv: readonly string[];
  readonly environment: readonly string[];
  readonly executable: string;
  readonly auxiliary: Buffer;
  readonly stackPointer: number;
  readonly heap: number;
}

/** What is made before the process itself, since loading its program needs it. */
export interface Parts {
  readonly processors: Processors;
  readonly limits: Limit[];
  readonly map: AddressMap;
  readonly memory: UserMemory;
  readonly streams: StandardStreams;
  readonly sharedMemory: SharedMemoryFolder;
  readonly mounts: Mounts;
  readonly start: Start;
}

/** A thread as system calls see it: its own state, and the way to all that it shares. */
export class Thread extends ThreadState {
  readonly descriptors: Descriptors;

  constructor(
    readonly process: Process,
    id: number,
    cpu: Cpu,
    name: string,
  ) {
    super(process.memory, id, cpu, name);
    this.descriptors = process.descriptors;
  }
}

/** All that the threads of a Linux process share. */
export class Process {
  readonly pid: number = process.pid;
  readonly processors: Processors;
  /** The one that threads use unless they choose another vector length. */
  readonly cpu: Cpu;
  readonly hasSve: boolean;
  readonly map: AddressMap;
  readonly memory: UserMemory;
  readonly start: Start;
  /** Where the heap ends. */
  brk: number;

  readonly limits: Limit[];
  readonly files: FileSystem;
  readonly mountPoints: readonly MountPoint[];
  private readonly sharedMemory: SharedMemoryFolder;
  readonly descriptors: Descriptors = new Descriptors(() => Number(this.limits[RLIMIT_NOFILE][0]));
  readonly streams: StandardStreams;

  /** Those that have not exited, in the order of their ids. */
  readonly threads: Thread[] = [];
  /** The first thread, which stands for the process even after it has exited. */
  readonly leader: Thread;
  /** The thread whose system call is being carried out. */
  caller: Thread;
  lastId: number = this.pid;
  /** The status of the first thread, which is the process's if it ends by running out of threads. */
  leaderStatus = 0;
  readonly futexes: Futexes = new Futexes();
  readonly signals: Signals = new Signals(this.threads, () => Number(this.limits[RLIMIT_SIGPENDING][0]));
  /** Those that are running. */
  readonly timers: Set<Timer> = new Set();
  /** Those of `setitimer` and of `timer_create`, by their numbers. */
  readonly intervalTimers: Timer[] = [];
  readonly posixTimers: ({ timer: Timer; overrun: number } | undefined)[] = [];

  /** The timers behind RLIMIT_CPU and PR_SET_PDEATHSIG, once they have been needed. */
  cpuLimitTimer: Timer | undefined = undefined;
  parentWatch: { readonly signal: number; readonly timer: Timer } | undefined = undefined;
  /** The settings of `prctl` that are only remembered, by the option that sets each. */
  readonly settings: Map<number, number> = new Map();
  /** The commands of `membarrier` that it has registered for. */
  barriers = 0;

  private readonly birth = monotonic();
  readonly tracer: Tracer | undefined;
  readonly unknownCalls: Set<number> = new Set();
  readonly missingCalls: MissingCalls = new MissingCalls();
  /** The signals that have come from outside. */
  private readonly raised = new Set<number>();
  ending: Ending | undefined = undefined;

  constructor(
    readonly options: ProgramOptions,
    parts: Parts,
  ) {
    this.processors = parts.processors;
    this.cpu = parts.processors.first;
    this.hasSve = parts.processors.hasSve;
    this.limits = parts.limits;
    this.map = parts.map;
    this.memory = parts.memory;
    this.streams = parts.streams;
    this.sharedMemory = parts.sharedMemory;
    this.files = parts.mounts.files;
    this.mountPoints = parts.mounts.table;
    this.start = parts.start;
    this.brk = parts.start.heap;
    this.tracer = options.strace && new Tracer(options.strace);
    this.caller = this.leader = new Thread(
      this,
      this.pid,
      this.cpu,
      basename(this.start.argv[0]).slice(0, LONGEST_NAME),
    );
    this.threads.push(this.leader);
    for (const [number, file] of this.streams.files.entries()) this.descriptors.install(file, 0, number);
  }

  /** In nanoseconds. The guest is told that the machine is as old. */
  get age(): bigint {
    return monotonic() - this.birth;
  }

  /** Sends a signal that comes from outside. */
  raise(signal: number): void {
    this.raised.add(signal);
    if (signal === Signal.WINCH) this.streams.windowSize = undefined;
    if (this.ending === undefined) this.signals.send(signalInfo(signal, SI.KERNEL));
  }

  /** @param thread the one that is running */
  die({ cpu }: Thread, signal: number, detail?: string): void {
    // After a call through a bad pointer, only the link register says where the program was.
    const [here, caller] = [cpu.pc, cpu.getX(30) - 4n].map((address) => this.describe(address));
    const place = `at pc 0x${cpu.pc.toString(16)}${here ? ` (${here})` : caller ? ` (last call at ${caller})` : ""}`;
    const message = `killed by ${signalName(signal)} ${place}${detail === undefined ? "" : `: ${detail}`}`;
    this.ending ??= { status: 128 + signal, signal, message };
  }

  /** Gives back what it holds of the host's. */
  close(): void {
    unlessFailed(() => this.map.shared.writeBack(0, ADDRESS_LIMIT));
    this.map.closeFiles();
    for (const file of [...this.descriptors.files, ...this.streams.files]) unlessFailed(() => file.release());
    this.sharedMemory.remove();
    this.processors.saveTranslations();
  }

  result(ending: Ending): ProgramResult {
    const { locations } = this.map;
    const refused = ending.status === 0 ? undefined : this.files.refusals.likeliest(this.start);
    const missingCall = ending.status === 0 ? undefined : this.missingCalls.likeliest;
    return {
      ...ending,
      ...(this.raised.has(ending.signal ?? 0) && { signalWasExternal: true }),
      ...(missingCall && { missingCall }),
      stats: this.processors.stats,
      unknownCalls: [...this.unknownCalls],
      ...(refused && { refused }),
      locate: locations.locate.bind(locations),
    };
  }

  private describe(pc: bigint): string | undefined {
    const location = this.map.locations.locate(pc);
    if (location === undefined) return undefined;
    const { file, offset, symbol, symbolOffset } = location;
    if (symbol === undefined) return `${file}+0x${offset.toString(16)}`;
    return `${symbol}+0x${symbolOffset?.toString(16)}${file === toText(this.start.executable) ? "" : ` in ${file}`}`;
  }
}
