/** Replacing a process's program. The file is one that the guest can reach, and it is always run by the translator. */

import { accessSync, constants } from "node:fs";
import { basename } from "node:path/posix";
import type { Cpu } from "../../index.js";
import { AT, errnoOf, fail, S } from "../abi.js";
import { ProgramError } from "../elf.js";
import { typeOf } from "../files/file-system.js";
import { OpenFile } from "../files/open-file.js";
import { RegularFile } from "../files/regular-file.js";
import { native } from "../files/tree.js";
import { type Command, commandFor, errnoFor, LoadError, type ProgramFile } from "../loader/command.js";
import { loadImage } from "../loader/load.js";
import { hostProgram, programFile } from "../loader/program.js";
import type { Image } from "../process/image.js";
import { endThread, stopPosixTimers } from "../process/life.js";
import type { Thread } from "../process/process.js";
import { LONGEST_NAME } from "../process/thread-state.js";
import { checkFlags, entryOf, pathAt, type Target, targetAt } from "./at.js";
import type { Calls, Handler } from "./call.js";
import { resetSettings } from "./settings.js";

const ANY_EXECUTE = 0o111;

/** One that has no name is read through its descriptor. */
function openProgram(file: OpenFile): ProgramFile {
  const status = file.status();
  if (!(file instanceof RegularFile) || !(Number(status.mode) & ANY_EXECUTE)) return fail("EACCES");
  const bytes = new Uint8Array(file.size);
  const contents = bytes.subarray(0, file.read(bytes, 0));
  return programFile(file.label ?? "[unnamed file]", status, () => contents);
}

function programAt(thread: Thread, target: Target): ProgramFile {
  const entry = entryOf(thread, target);
  const unnamed = entry === undefined ? target : entry.fixture?.unnamed;
  if (unnamed instanceof OpenFile) return openProgram(unnamed);
  if (entry !== undefined && typeOf(entry) === S.IFLNK) fail("ELOOP");
  if (entry === undefined || typeOf(entry) !== S.IFREG || entry.layers.length === 0) return fail("EACCES");
  const host = native(entry.layers[0].host);
  accessSync(host, constants.R_OK | constants.X_OK);
  return hostProgram(host, entry.path);
}

function findInterpreter(thread: Thread, path: string): ProgramFile {
  try {
    return programAt(thread, thread.process.files.find(pathAt(thread, AT.FDCWD, path)));
  } catch (thrown) {
    throw new LoadError("cannot be run", errnoOf(thrown));
  }
}

/** The point of no return. */
function become(thread: Thread, image: Image, cpu: Cpu, name: string): void {
  const { process } = thread;
  for (const other of [...process.threads]) if (other !== thread) endThread(other);
  process.system.futexes.abandon(thread, process.map);
  process.image.release();
  Object.assign(process, { image, leader: thread, hasExecuted: true, barriers: 0 });
  Object.assign(thread, { cpu, id: process.pid, name: basename(name).slice(0, LONGEST_NAME) });
  thread.resetForExec();
  process.signals.resetForExec();
  process.unshareDescriptors();
  process.descriptors.closeAll(({ closesOnExec }) => closesOnExec);
  stopPosixTimers(process);
  resetSettings(process);
  image.processors.announce();
  // The thread starts afresh, on a `Cpu` that the embedder may think is running another.
  process.system.options.onContext?.(thread.id);
}

const execveat: Handler = (thread, directory, pointer, argvPointer, environmentPointer, flags) => {
  const { process, memory, descriptors } = thread;
  const { system, limits } = process;
  checkFlags(flags, AT.EMPTY_PATH | AT.SYMLINK_NOFOLLOW);
  const file = programAt(thread, targetAt(thread, directory, pointer, flags));
  const path = memory.readPath(pointer);
  const isByDescriptor = directory !== AT.FDCWD && !path.startsWith("/");
  const name = isByDescriptor ? `/dev/fd/${directory}${path && `/${path}`}` : path;
  const [given, environment] = [argvPointer, environmentPointer].map((vector) => thread.readStrings(vector));
  const library = { executables: system.executables, find: (other: string) => findInterpreter(thread, other) };
  const registers = thread.cpu.saveContext();
  try {
    const command: Command = commandFor(library, file, { name, argv: given.length > 0 ? given : [""], environment });
    // An interpreter could not open a script whose only name goes with a descriptor that is about to be closed.
    if (isByDescriptor && command.program.version !== file.version && descriptors.entry(directory).closesOnExec)
      fail("ENOENT");
    become(
      thread,
      ...loadImage(system, limits, command, {
        lengths: thread.lengthsOnExec,
        isChild: process !== process.kernel.first,
      }),
      name,
    );
    return 0;
  } catch (error) {
    thread.cpu.restoreContext(registers);
    throw error instanceof ProgramError ? fail(errnoFor(error)) : error;
  }
};

export const EXEC_CALLS: Calls = {
  execve: ["sSp", (thread, path, argv, environment) => execveat(thread, AT.FDCWD, path, argv, environment, 0)],
  execveat: ["dsSpx", execveat],
};
