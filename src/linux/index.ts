/** Runs static arm64 Linux programs. It is built on the public `Cpu` alone. */

import { readFileSync, statSync } from "node:fs";
import type { Cpu, CpuOptions, Stats } from "../index.js";
import { Elf, ProgramError } from "./elf.js";
import type { Location } from "./locations.js";
import { type Ending, Process } from "./process.js";
import { hostStream, type Stream } from "./streams.js";

export { type Location, ProgramError, type Stream };

export interface ProgramOptions extends Omit<CpuOptions, "memory"> {
  /** The arguments after the program's name. */
  args?: readonly string[];
  /** The default is this process's own, as it is for the three streams. */
  env?: Readonly<Record<string, string | undefined>>;
  stdin?: Stream;
  stdout?: Stream;
  stderr?: Stream;
  /** Called for each `Cpu` that the process creates, before it runs. */
  onCpu?(cpu: Cpu): void;
  /** Called between runs, whenever another thread is about to run, with that thread's id. */
  onContext?(id: number): void;
}

export interface ProgramResult extends Ending {
  readonly stats: Stats;
  /** The numbers of the system calls that were answered with ENOSYS. */
  readonly unknownCalls: readonly number[];
  /** Names code in the program, or in any shared library that was ever mapped. */
  locate(address: bigint): Location | undefined;
}

const READ_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: "does not exist (no such file)",
  ENOTDIR: "does not exist (no such file)",
  EACCES: "cannot be read: permission denied",
  ERR_FS_FILE_TOO_LARGE: "is too large: the limit is 2 GiB",
};

function readProgram(path: string): Uint8Array {
  try {
    const status = statSync(path);
    if (status.isFile()) return readFileSync(path);
    throw new ProgramError(status.isDirectory() ? "is a directory" : "is not a regular file");
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code === undefined ? error : new ProgramError(READ_ERRORS[code] ?? `cannot be read (${code})`);
  }
}

/**
 * Runs a program, given as a path or as the bytes of its file, to its end.
 *
 * @throws ProgramError if it cannot be started
 */
export function runProgram(program: string | Uint8Array, options: ProgramOptions = {}): ProgramResult {
  const { args = [], env = process.env, stdin, stdout, stderr, onCpu, onContext, ...cpuOptions } = options;
  const name = typeof program === "string" ? program : "program";
  const environment = Object.entries(env).flatMap(([key, value]) => (value === undefined ? [] : `${key}=${value}`));
  const streams = [stdin, stdout, stderr].map((stream, descriptor) => stream ?? hostStream(descriptor));
  let guest: Process;
  try {
    const elf = new Elf(typeof program === "string" ? readProgram(program) : program);
    guest = new Process(elf, [name, ...args], environment, streams, cpuOptions);
  } catch (error) {
    throw error instanceof ProgramError ? new ProgramError(`${name} ${error.message}`) : error;
  }
  onCpu?.(guest.cpu);
  onContext?.(process.pid);
  return {
    ...guest.run(),
    stats: guest.cpu.stats,
    unknownCalls: [...guest.unknownCalls],
    locate: (address) => guest.locations.locate(address),
  };
}
