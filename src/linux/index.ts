/** Runs static arm64 Linux programs. It is built on the public `Cpu` alone. */

import { readFileSync, statSync } from "node:fs";
import type { CpuOptions, Stats } from "../index.js";
import { Elf, ProgramError } from "./elf.js";
import { type Ending, Process } from "./process.js";
import { hostStream, type Stream } from "./streams.js";

export { ProgramError, type Stream };

export interface ProgramOptions extends Omit<CpuOptions, "memory"> {
  /** The arguments after the program's name. */
  args?: readonly string[];
  /** The default is this process's own, as it is for the three streams. */
  env?: Readonly<Record<string, string | undefined>>;
  stdin?: Stream;
  stdout?: Stream;
  stderr?: Stream;
}

export interface ProgramResult extends Ending {
  readonly stats: Stats;
  /** The numbers of the system calls that were answered with ENOSYS. */
  readonly unknownCalls: readonly number[];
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
  const { args = [], env = process.env, stdin, stdout, stderr, ...cpuOptions } = options;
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
  return { ...guest.run(), stats: guest.cpu.stats, unknownCalls: [...guest.unknownCalls] };
}
