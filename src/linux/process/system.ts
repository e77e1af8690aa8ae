import { monotonic, type Timer } from "../clocks.js";
import type { Elf } from "../elf.js";
import type { FileSystem } from "../files/file-system.js";
import { Locks } from "../files/locks.js";
import type { Mounts } from "../files/mounts.js";
import type { SharedMemoryFolder } from "../files/shared-memory.js";
import type { Socket } from "../files/socket.js";
import type { StandardStreams } from "../files/standard-streams.js";
import type { MountPoint } from "../files/tree.js";
import type { SharedMappings } from "../memory/shared-files.js";
import type { ProgramOptions } from "../options.js";
import { Futexes } from "./futexes.js";
import { MissingCalls } from "./missing-calls.js";
import { Programs } from "./programs.js";
import { Tracer } from "./strace.js";

/** What all the processes of one run share. */
export class System {
  readonly files: FileSystem;
  readonly mountPoints: readonly MountPoint[];
  readonly programs: Programs;
  /** The programs and loaders that have been read lately, by their versions. */
  readonly executables: Map<string, Elf> = new Map();
  readonly locks: Locks = new Locks();
  readonly futexes: Futexes = new Futexes();
  /** The sockets that have names outside the file system. */
  readonly abstractSockets: Map<string, Socket> = new Map();
  /** Those that are running. */
  readonly timers: Set<Timer> = new Set();
  readonly tracer: Tracer | undefined;
  readonly unknownCalls: Set<number> = new Set();
  readonly missingCalls: MissingCalls = new MissingCalls();
  private readonly birth = monotonic();

  constructor(
    readonly options: ProgramOptions,
    readonly mappings: SharedMappings,
    readonly streams: StandardStreams,
    readonly sharedMemory: SharedMemoryFolder,
    mounts: Mounts,
  ) {
    this.files = mounts.files;
    this.mountPoints = mounts.table;
    this.programs = new Programs(options);
    this.tracer = options.strace && new Tracer(options.strace);
  }

  /** In nanoseconds. The guest is told that the machine is as old. */
  get age(): bigint {
    return monotonic() - this.birth;
  }
}
