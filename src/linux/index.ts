/**
 * Runs arm64 Linux programs. It is built on the public `Cpu`, but for `memory/stage.ts`.
 *
 * Each folder imports only from those after it: debug, run, calls, machine, loader, process, files, signals, memory.
 * The other files beside this one are common to them all, and import from none.
 */

import type { ProgramOptions, ProgramResult, RunningProgram } from "./options.js";
import { runInTurns, runToEnd } from "./run/drive.js";
import { Scheduler } from "./run/scheduler.js";
import { startRun } from "./run/start.js";

export { ProgramError } from "./elf.js";
export type {
  GuestString,
  Location,
  ProgramCode,
  ProgramOptions,
  ProgramResult,
  Refusal,
  RunningProgram,
  Stream,
} from "./options.js";

/**
 * Runs a program, given as a path or as the bytes of its file, to its end.
 *
 * @throws ProgramError if it cannot be started
 */
export function runProgram(program: string | Uint8Array, options: ProgramOptions = {}): ProgramResult {
  return runToEnd(new Scheduler(startRun(program, options), false));
}

/**
 * Like `runProgram`, but the event loop goes on, and the guest can be sent signals.
 *
 * @throws ProgramError if it cannot be started
 */
export function startProgram(program: string | Uint8Array, options: ProgramOptions = {}): RunningProgram {
  const { result, kill } = runInTurns(new Scheduler(startRun(program, options), true));
  return { result, kill };
}
