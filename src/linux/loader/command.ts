/** Works out what running a file means: the program, which for a script is its interpreter, and that one's loader. */

import { shortened } from "../../printable.js";
import type { ErrnoName } from "../abi.js";
import { type Contents, Elf, ProgramError } from "../elf.js";
import { toBytes, toText } from "../files/tree.js";

/** Linux reads so much of a script, and lets so many scripts be each other's interpreters. */
const [LONGEST_FIRST_LINE, MAX_SCRIPTS] = [256, 5];
const MAX_REMEMBERED = 64;

/** A `ProgramError` for which `execve` has a better answer than ENOEXEC. */
export class LoadError extends ProgramError {
  constructor(
    message: string,
    readonly errno: ErrnoName,
  ) {
    super(message);
  }
}

export const errnoFor = (error: ProgramError): ErrnoName => (error instanceof LoadError ? error.errno : "ENOEXEC");

/** A file that is to be run. */
export interface ProgramFile {
  /** The guest's name for it. */
  readonly path: string;
  /** The host's device and inode. */
  readonly identity?: string;
  /** Tells it from any other file, and from what it has been. */
  readonly version: string;
  /** Whether it was changed so lately that another change could leave the version as it is. */
  readonly isFresh: boolean;
  read(): Contents;
}

export interface Executable extends ProgramFile {
  readonly elf: Elf;
}

/** Strings have a character for each byte. */
export interface Invocation {
  /** The file as it was named. */
  readonly name: string;
  readonly argv: readonly string[];
  readonly environment: readonly string[];
}

export interface Command extends Invocation {
  readonly program: Executable;
  readonly interpreter: Executable | undefined;
}

/** Where interpreters and loaders come from. */
export interface Library {
  /** @throws ProgramError whose message goes on from the file's name */
  find(path: string): ProgramFile;
  /** The files that have been read lately, by their versions. */
  readonly executables: Map<string, Elf>;
}

/** The interpreter that a script names, and its one argument if it has any. Undefined if the file is no script. */
function interpreterOf(contents: Contents): string[] | undefined {
  const start = toBytes(contents.subarray(0, LONGEST_FIRST_LINE));
  if (!start.startsWith("#!")) return undefined;
  const [line] = start.slice(2, LONGEST_FIRST_LINE - 1).split(/[\n\0]/);
  const [, path, argument] = /^[ \t]*([^ \t]*)[ \t]*(.*?)[ \t]*$/s.exec(line) as string[];
  if (path === "") throw new ProgramError("is a script, and its first line names no interpreter");
  if (start.length === LONGEST_FIRST_LINE && /^#![ \t]*[^ \t\n\0]*$/.test(start))
    throw new ProgramError("is a script, and its interpreter's name is too long");
  return argument === "" ? [path] : [path, argument];
}

function remember({ executables }: Library, file: ProgramFile, contents: Contents): Executable {
  const elf = new Elf(contents);
  if (executables.size === MAX_REMEMBERED) executables.clear();
  if (!file.isFresh) executables.set(file.version, elf);
  return { ...file, elf };
}

/** Does something with another file, whose faults are put down to the one that needs it. */
function onBehalf<T>(needs: string, path: string, errno: ErrnoName, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof ProgramError)) throw error;
    const message = `${needs} ${shortened(toText(path), 120)} ${error.message}`;
    throw new LoadError(message, error instanceof LoadError ? error.errno : errno);
  }
}

function loaderOf(library: Library, { interpreter }: Elf): Executable | undefined {
  if (interpreter === undefined) return undefined;
  return onBehalf("is dynamically linked, and its loader", toBytes(interpreter), "ELIBBAD", () => {
    const file = library.find(toBytes(interpreter));
    const elf = library.executables.get(file.version);
    return elf === undefined ? remember(library, file, file.read()) : { ...file, elf };
  });
}

/** @throws ProgramError whose message goes on from the file's name */
export function commandFor(library: Library, file: ProgramFile, invocation: Invocation, depth: number = 0): Command {
  const elf = library.executables.get(file.version);
  const contents = elf?.contents ?? file.read();
  const interpreter = interpreterOf(contents);
  if (interpreter === undefined) {
    const program = elf === undefined ? remember(library, file, contents) : { ...file, elf };
    return { ...invocation, program, interpreter: loaderOf(library, program.elf) };
  }
  if (depth === MAX_SCRIPTS) throw new LoadError("is one script too many", "ELOOP");
  const [name] = interpreter;
  const argv = [...interpreter, invocation.name, ...invocation.argv.slice(1)];
  return onBehalf("is a script, and its interpreter", name, "ENOEXEC", () => ({
    ...commandFor(library, library.find(name), { ...invocation, name, argv }, depth + 1),
    name: invocation.name,
  }));
}
