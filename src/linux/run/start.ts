/** Puts a process together from its options, ready to run its first instruction. */

import { fail } from "../abi.js";
import { checkOptions } from "../check-options.js";
import { Elf, ProgramError } from "../elf.js";
import { devices } from "../files/devices.js";
import { Mounts } from "../files/mounts.js";
import { SharedMemoryFolder } from "../files/shared-memory.js";
import { StandardStreams } from "../files/standard-streams.js";
import { toBytes } from "../files/tree.js";
import { hostEnvironment } from "../host-command.js";
import { type Command, load } from "../loader/load.js";
import { findInterpreter, findProgram } from "../loader/program.js";
import { proc } from "../machine/proc.js";
import { sys } from "../machine/sys.js";
import { AddressMap } from "../memory/address-map.js";
import { Pages } from "../memory/pages.js";
import { UserMemory } from "../memory/user-memory.js";
import type { ProgramOptions } from "../options.js";
import { initialLimits, RLIMIT_STACK } from "../process/limits.js";
import { Process, type Start } from "../process/process.js";
import { Processors } from "../process/processors.js";

const nameOf = (program: string | Uint8Array): string => (typeof program === "string" ? program : "program");

function commandFor(
  program: string | Uint8Array,
  { args = [], env = hostEnvironment() }: ProgramOptions,
  mounts: Mounts,
): Command {
  const found =
    typeof program === "string" ? findProgram(program, mounts) : { elf: new Elf(program), path: "/program" };
  return {
    program: found,
    interpreter: findInterpreter(found.elf, mounts),
    argv: [nameOf(program), ...args].map(toBytes),
    environment: Object.entries(env).flatMap(([key, value]) =>
      value === undefined ? [] : `${toBytes(key)}=${toBytes(value)}`,
    ),
  };
}

/** @throws ProgramError if the program cannot be started */
export function startProcess(program: string | Uint8Array, options: ProgramOptions): Process {
  checkOptions(program, options);
  // There is no process yet while a program such as /dev/stdin is being looked for.
  let guest: Process | undefined;
  const processors = new Processors(options);
  const { first: cpu, hasSve } = processors;
  const limits = initialLimits();
  const map = new AddressMap(new Pages(cpu.memory, options.memoryLimit), () => Number(limits[RLIMIT_STACK][0]));
  const memory = new UserMemory(map);
  const streams = new StandardStreams(options, map.shared, (signal) => guest?.raise(signal));
  const sharedMemory = new SharedMemoryFolder((host) => mounts.files.guard(host));
  const mounts: Mounts = new Mounts(options, {
    dev: devices(streams, sharedMemory.fixture),
    proc: proc(() => guest ?? fail("ENOENT")),
    sys: sys(cpu, map.pages),
  });
  let start: Start;
  try {
    start = load({ cpu, hasSve, map, memory }, commandFor(program, options, mounts));
  } catch (error) {
    sharedMemory.remove();
    throw error instanceof ProgramError ? new ProgramError(`${nameOf(program)} ${error.message}`) : error;
  }
  // Looking for the program was not the guest's doing.
  mounts.files.refusals.clear();
  guest = new Process(options, { processors, limits, map, memory, streams, sharedMemory, mounts, start });
  options.onCpu?.(cpu);
  return guest;
}
