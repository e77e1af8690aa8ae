/** What an embedder gives to a process, and gets back. */

import type { Cpu, CpuOptions, Stats } from "../index.js";

/** Text is encoded as UTF-8. Bytes are for a file name, say, that is not text. */
export type GuestString = string | Uint8Array;

/** An error that a method throws becomes the guest's errno if it is a system's, and otherwise ends the run. */
export interface Stream {
  /** Fills some of `buffer`, and returns how much: 0 at the end of the input, undefined if there is nothing yet. */
  read?(buffer: Uint8Array): number | undefined;
  /** Takes all of `bytes`, which it may keep. */
  write?(bytes: Uint8Array): void;
  /** Whether the guest is told that it is a terminal, and not a pipe. */
  readonly isTerminal?: boolean;
}

export interface ProgramOptions extends Omit<CpuOptions, "memory"> {
  /** The arguments after the program's name. */
  args?: readonly GuestString[];
  /** The default is this process's own, as it is for the working directory and the three streams. */
  env?: Readonly<Record<string, GuestString | undefined>>;
  cwd?: string;
  stdin?: Stream;
  stdout?: Stream;
  stderr?: Stream;
  /** The folder that the guest sees as its root, with the dynamic loader and the libraries. It is read-only. */
  sysroot?: string;
  /** The host's folders that the guest may read and write, under their own names. */
  directories?: readonly string[];
  /** More of this process's descriptors, which the guest gets under the same numbers. They are never closed. */
  inherit?: readonly number[];
  /** Whether each program starts with its keys for pointer authentication enabled. The default is false. */
  signPointers?: boolean;
  /** Called with a line of text for each system call and each signal. */
  strace?(line: string): void;
  /** Called for each `Cpu` that is made for the guest, before it runs. A `Cpu` only ever runs one program. */
  onCpu?(cpu: Cpu, program: ProgramCode): void;
  /** Called between runs for a `Cpu` that will not run again, unless the whole guest has ended. */
  onCpuEnd?(cpu: Cpu): void;
  /** Called between runs, whenever another thread is about to run, with that thread's id. */
  onContext?(id: number): void;
  /** Called if other processes still run a second after the first has ended, and again if they are then killed. */
  onLingering?(processes: readonly { id: number; name: string }[], fate: "awaited" | "killed"): void;
}

/** A file that the guest runs, in any number of its processes. They are all given the same object. */
export interface ProgramCode {
  /** The guest's name for it. */
  readonly path: string;
  /** Names code in it, or in any shared library that its processes have mapped. */
  locate(address: bigint): Location | undefined;
}

export interface Location {
  /** The program or the shared library, by the guest's name for it. */
  readonly file: string;
  /** The address as the file itself has it, which is what objdump and addr2line use. */
  readonly offset: bigint;
  readonly symbol?: string;
  readonly symbolOffset?: bigint;
}

/** A path that the host has, and that the guest was not given. */
export interface Refusal {
  readonly path: string;
  /** What would allow it, as one of `directories`. */
  readonly directory: string;
  /** Set if that folder is the system's, which a guest should not be allowed to write: it needs a copy instead. */
  readonly isSystem?: true;
}

export interface Ending {
  /** What a shell would report: the exit status, or 128 plus the signal. */
  readonly status: number;
  readonly signal?: number;
  /** For death by a signal: which, why and where, in one line. Symbols in it are the guest's own text. */
  readonly message?: string;
}

export interface ProgramResult extends Ending {
  /** The sum over the `Cpu`s of all processes. */
  readonly stats: Stats;
  /** The numbers of the system calls that were answered with ENOSYS. */
  readonly unknownCalls: readonly number[];
  /** Whether the signal that killed the guest had come from `kill` or from the keyboard. */
  readonly signalWasExternal?: boolean;
  /** If the guest failed after such calls, the name of the one that is most likely to be why. */
  readonly missingCall?: string;
  /** If the guest failed after paths were refused, the one that is most likely to be why. */
  readonly refused?: Refusal;
  /** Names code in the program that the first process ran last, or in any shared library that it ever mapped. */
  locate(address: bigint): Location | undefined;
}

export interface RunningProgram {
  readonly result: Promise<ProgramResult>;
  /** Sends the guest a signal, by a name such as "SIGINT" or by Linux's number. The default is SIGTERM. */
  kill(signal?: string | number): void;
}
