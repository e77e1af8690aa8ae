/** Puts the first process together from the options, ready to run its first instruction. */

import { basename } from "node:path/posix";
import { fail } from "../abi.js";
import { checkOptions } from "../check-options.js";
import { ProgramError } from "../elf.js";
import { Descriptors } from "../files/descriptors.js";
import { devices } from "../files/devices.js";
import { openInherited } from "../files/inherited.js";
import { Mounts } from "../files/mounts.js";
import { SharedMemoryFolder } from "../files/shared-memory.js";
import { StandardStreams } from "../files/standard-streams.js";
import { toBytes } from "../files/tree.js";
import { hostEnvironment } from "../host-command.js";
import { type Command, commandFor } from "../loader/command.js";
import { loadImage } from "../loader/load.js";
import { findInSysroot, findProgram } from "../loader/program.js";
import { proc } from "../machine/proc.js";
import { sys } from "../machine/sys.js";
import { SharedMappings } from "../memory/shared-files.js";
import type { ProgramOptions } from "../options.js";
import type { Image } from "../process/image.js";
import { initialLimits, RLIMIT_NOFILE, softLimit } from "../process/limits.js";
import { Kernel } from "../process/process.js";
import { System } from "../process/system.js";
import { LONGEST_NAME } from "../process/thread-state.js";
import { Run } from "./run.js";

const nameOf = (program: string | Uint8Array): string => (typeof program === "string" ? program : "program");

function firstCommand(program: string | Uint8Array, { options, executables }: System, mounts: Mounts): Command {
  const { args = [], env = hostEnvironment() } = options;
  const [file, name] =
    typeof program === "string"
      ? findProgram(program, mounts)
      : [{ path: "/program", version: "", isFresh: true, read: () => program }, nameOf(program)];
  const argv = [nameOf(program), ...args].map(toBytes);
  const environment = Object.entries(env).flatMap(([key, value]) =>
    value === undefined ? [] : `${toBytes(key)}=${toBytes(value)}`,
  );
  return commandFor({ executables, find: (path) => findInSysroot(path, mounts) }, file, { name, argv, environment });
}

/** @throws ProgramError if the program cannot be started */
export function startRun(program: string | Uint8Array, options: ProgramOptions): Run {
  checkOptions(program, options);
  // There is no process yet while a program such as /dev/stdin is being looked for.
  let run: Run | undefined;
  const kernel = (): Kernel => run?.kernel ?? fail("ENOENT");
  const mappings = new SharedMappings();
  const streams = new StandardStreams(options, mappings, (signal) => run?.raise(signal));
  const sharedMemory = new SharedMemoryFolder((host) => mounts.files.guard(host));
  const mounts: Mounts = new Mounts(options, {
    dev: devices(streams, sharedMemory.fixture),
    proc: proc(kernel),
    sys: sys(kernel),
  });
  const system = new System(options, mappings, streams, sharedMemory, mounts);
  const limits = initialLimits();
  let image: Image;
  try {
    [image] = loadImage(system, limits, firstCommand(program, system, mounts));
  } catch (error) {
    sharedMemory.remove();
    throw error instanceof ProgramError ? new ProgramError(`${nameOf(program)} ${error.message}`) : error;
  }
  // Looking for the program was not the guest's doing.
  mounts.files.refusals.clear();

  const descriptors = new Descriptors(softLimit(limits, RLIMIT_NOFILE), system.locks);
  for (const [number, file] of streams.files.entries()) descriptors.install(file, 0, number);
  for (const number of new Set(options.inherit)) {
    const file = openInherited(number, mappings);
    if (file !== undefined) descriptors.install(file, 0, number);
  }
  const parts = { image, descriptors, context: { cwd: mounts.cwd, umask: undefined }, actions: [], limits };
  run = new Run(new Kernel(system, parts, basename(toBytes(nameOf(program))).slice(0, LONGEST_NAME)));
  image.processors.announce();
  return run;
}
