import { fstatSync, openSync } from "node:fs";
import { basename } from "node:path";
import { Cpu, type CpuOptions, MAX_MEMORY, type Stats } from "../index.js";
import { fail, O, Signal, signalName, unlessFailed } from "./abi.js";
import { capabilitiesOf } from "./capabilities.js";
import { checkOptions } from "./check-options.js";
import { monotonic, type Timer } from "./clocks.js";
import { Elf, ProgramError } from "./elf.js";
import { Descriptors } from "./files/descriptors.js";
import { devices } from "./files/devices.js";
import { SuppliedStream } from "./files/external-stream.js";
import type { FileSystem } from "./files/file-system.js";
import { HostStream } from "./files/host-stream.js";
import { Mounts } from "./files/mounts.js";
import type { OpenFile } from "./files/open-file.js";
import { RedirectedFile } from "./files/redirected-file.js";
import { SharedMemoryFolder } from "./files/shared-memory.js";
import { cookedTermios, Keyboard } from "./files/terminal.js";
import { type MountPoint, toBytes, toText } from "./files/tree.js";
import { Futexes } from "./futexes.js";
import { hostEnvironment } from "./host-command.js";
import { initialLimits, type Limit, RLIMIT_NOFILE, RLIMIT_SIGPENDING, RLIMIT_STACK } from "./limits.js";
import { load, type Start } from "./load.js";
import { proc } from "./machine/proc.js";
import { sys } from "./machine/sys.js";
import { AddressMap } from "./memory/address-map.js";
import { ADDRESS_LIMIT } from "./memory/area.js";
import { Pages } from "./memory/pages.js";
import { UserMemory } from "./memory/user-memory.js";
import { MissingCalls } from "./missing-calls.js";
import type { Ending, ProgramOptions, ProgramResult, Stream } from "./options.js";
import { findInterpreter, findProgram } from "./program.js";
import { SI, Signals, signalInfo } from "./signals/signals.js";
import { Tracer } from "./strace.js";
import { LONGEST_NAME, Thread } from "./thread.js";

/** Instructions enough for the dynamic loader and the C library to start, whose loops are over before compiling them could pay. */
const START_UP = 1_000_000;

/** All that the threads of a Linux process share. */
export class Process {
  readonly pid: number = process.pid;
  /** The first one. Threads share it, and so their translations, unless they choose another vector length. */
  readonly cpu: Cpu;
  readonly hasSve: boolean;
  readonly map: AddressMap;
  readonly memory: UserMemory;
  readonly start: Start;
  /** Where the heap ends. */
  brk: number;

  readonly limits: Limit[] = initialLimits();
  readonly files: FileSystem;
  readonly mountPoints: readonly MountPoint[];
  private readonly sharedMemory = new SharedMemoryFolder((host) => this.files.guard(host));
  readonly descriptors: Descriptors = new Descriptors(() => Number(this.limits[RLIMIT_NOFILE][0]));
  /** The three standard streams, and then the keyboard if it had to be opened apart from them. */
  private readonly streams: OpenFile[];
  keyboard: Keyboard | undefined = undefined;
  termios: Buffer = cookedTermios();
  /** The `struct winsize` that the guest has set, which stands until the host's window changes. */
  windowSize: Buffer | undefined = undefined;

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
  readonly signals: Signals = new Signals(this, () => Number(this.limits[RLIMIT_SIGPENDING][0]));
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
  private readonly cpus: Cpu[];
  private readonly cpuOptions: CpuOptions;

  constructor(
    program: string | Uint8Array,
    readonly options: ProgramOptions,
  ) {
    checkOptions(program, options);
    const { args = [], env = hostEnvironment(), stdin, stdout, stderr, strace, ...rest } = options;
    const { cwd, sysroot, directories, onCpu, onContext, memoryLimit, memoryReserve, ...cpuOptions } = rest;
    this.cpuOptions = { compileAfter: START_UP, ...cpuOptions };
    this.cpu = new Cpu({ ...this.cpuOptions, memoryLimit, memoryReserve: memoryReserve ?? memoryLimit ?? MAX_MEMORY });
    this.cpus = [this.cpu];
    this.hasSve = capabilitiesOf(this.cpu).names.includes("sve");
    this.map = new AddressMap(new Pages(this.cpu.memory, memoryLimit), () => Number(this.limits[RLIMIT_STACK][0]));
    this.memory = new UserMemory(this.map);
    this.tracer = strace && new Tracer(strace);

    const mounts = new Mounts(options, {
      dev: devices(this, this.sharedMemory.fixture),
      proc: proc(this),
      sys: sys(this.cpu, this.map.pages),
    });
    this.mountPoints = mounts.table;
    this.files = mounts.files;
    const name = typeof program === "string" ? program : "program";
    const argv = [name, ...args].map(toBytes);
    const environment = Object.entries(env).flatMap(([key, value]) =>
      value === undefined ? [] : `${toBytes(key)}=${toBytes(value)}`,
    );
    try {
      const found =
        typeof program === "string" ? findProgram(program, mounts) : { elf: new Elf(program), path: "/program" };
      this.start = load(this, this.cpu, {
        program: found,
        interpreter: findInterpreter(found.elf, mounts),
        argv,
        environment,
      });
    } catch (error) {
      this.sharedMemory.remove();
      throw error instanceof ProgramError ? new ProgramError(`${name} ${error.message}`) : error;
    }
    // Looking for the program was not the guest's doing.
    this.files.refusals.clear();
    this.brk = this.start.heap;
    this.caller = this.leader = new Thread(this, this.pid, this.cpu, basename(argv[0]).slice(0, LONGEST_NAME));
    this.threads.push(this.leader);
    this.streams = [stdin, stdout, stderr].map((stream, number) => this.openStandardStream(stream, number));
    for (const [number, file] of this.streams.entries()) this.descriptors.install(file, 0, number);
    onCpu?.(this.cpu);
  }

  cpuWith(vectorLength: number): Cpu {
    let cpu = this.cpus.find((each) => each.vectorLength === vectorLength);
    if (cpu === undefined) {
      cpu = new Cpu({ ...this.cpuOptions, vectorLength, memory: this.cpu.memory });
      this.cpus.push(cpu);
      this.options.onCpu?.(cpu);
    }
    return cpu;
  }

  /** In nanoseconds. The guest is told that the machine is as old. */
  get age(): bigint {
    return monotonic() - this.birth;
  }

  /** Those of its streams that are a terminal. */
  get terminals(): OpenFile[] {
    return this.streams.filter((file) => file.isTerminal);
  }

  /** Where only output goes to the host's terminal, a password prompt or a pager still needs its keys. */
  openKeyboard(): OpenFile {
    if (!this.terminals.some((file) => file instanceof HostStream)) fail("ENXIO");
    this.keyboard = new Keyboard(openSync("/dev/tty", "r+"), (signal) => this.raise(signal));
    this.keyboard.retain();
    this.streams.push(this.keyboard);
    return this.keyboard;
  }

  /** Sends a signal that comes from outside. */
  raise(signal: number): void {
    this.raised.add(signal);
    if (signal === Signal.WINCH) this.windowSize = undefined;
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
    for (const file of [...this.descriptors.files, ...this.streams]) unlessFailed(() => file.release());
    this.sharedMemory.remove();
  }

  result(ending: Ending): ProgramResult {
    const { locations } = this.map;
    const stats = this.cpus.map((cpu) => cpu.stats).reduce(sum);
    const refused = ending.status === 0 ? undefined : this.files.refusals.likeliest(this.start);
    const missingCall = ending.status === 0 ? undefined : this.missingCalls.likeliest;
    return {
      ...ending,
      ...(this.raised.has(ending.signal ?? 0) && { signalWasExternal: true }),
      ...(missingCall && { missingCall }),
      stats,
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

  /** The process keeps a reference of its own, for /dev/tty and for putting the terminal back as it was. */
  private openStandardStream(stream: Stream | undefined, number: number): OpenFile {
    const flags = number === 0 ? O.RDONLY : O.WRONLY;
    let file: OpenFile;
    if (stream !== undefined) file = new SuppliedStream(stream);
    else if (fstatSync(number).isFile()) file = new RedirectedFile(number, flags, this.map.shared);
    else if (number > 0) file = new HostStream(number, flags);
    else file = this.keyboard = new Keyboard(0, (signal) => this.raise(signal));
    file.retain();
    return file;
  }
}

function sum(total: Stats, stats: Stats): Stats {
  const add = ([name, value]: [string, unknown]): [string, unknown] => [
    name,
    typeof value === "number" ? value + (total[name as keyof Stats] as number) : value,
  ];
  return { ...total, ...Object.fromEntries(Object.entries(stats).map(add)) };
}
