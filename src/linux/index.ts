/**
 * Runs arm64 Linux programs. It is built on the public `Cpu` alone.
 *
 * Each folder imports only from those after it: run, calls, machine, loader, process, files, signals, memory. The other
 * files beside this one are common to them all, and import from none.
 */

import { MAX_SIGNAL, Signal } from "./abi.js";
import { sleep } from "./clocks.js";
import type { ProgramOptions, ProgramResult, RunningProgram } from "./options.js";
import type { Process } from "./process/process.js";
import { Scheduler } from "./run/scheduler.js";
import { startProcess } from "./run/start.js";

export { ProgramError } from "./elf.js";
export type {
  GuestString,
  Location,
  ProgramOptions,
  ProgramResult,
  Refusal,
  RunningProgram,
  Stream,
} from "./options.js";

/** How long the event loop goes without a turn, in milliseconds. Its own timers are too coarse for a shorter sleep. */
const [PATIENCE, SHORTEST_TIMER] = [20, 2];

/** Yields how many milliseconds there is nothing to do for. */
function* life(guest: Process, hearsSignals: boolean): Generator<number, ProgramResult> {
  try {
    return guest.result(yield* new Scheduler(guest, hearsSignals).run());
  } finally {
    guest.close();
  }
}

/**
 * Runs a program, given as a path or as the bytes of its file, to its end.
 *
 * @throws ProgramError if it cannot be started
 */
export function runProgram(program: string | Uint8Array, options: ProgramOptions = {}): ProgramResult {
  for (const steps = life(startProcess(program, options), false); ; ) {
    const step = steps.next();
    if (step.done) return step.value;
    if (step.value > 0) sleep(step.value);
  }
}

/**
 * Like `runProgram`, but the event loop goes on, and the guest can be sent signals.
 *
 * @throws ProgramError if it cannot be started
 */
export function startProgram(program: string | Uint8Array, options: ProgramOptions = {}): RunningProgram {
  const guest = startProcess(program, options);
  let wake = (): void => {};
  const pause = (milliseconds: number): Promise<void> =>
    new Promise((resolve) => {
      if (milliseconds < SHORTEST_TIMER) return void setImmediate(resolve);
      const timer = setTimeout(resolve, milliseconds - 1);
      wake = () => resolve(clearTimeout(timer));
    });
  const run = async (): Promise<ProgramResult> => {
    for (let steps = life(guest, true), paused = Date.now(); ; ) {
      const step = steps.next();
      if (step.done) return step.value;
      if (step.value >= SHORTEST_TIMER || Math.abs(Date.now() - paused) >= PATIENCE) {
        await pause(step.value);
        paused = Date.now();
      } else if (step.value > 0) {
        sleep(step.value);
      }
    }
  };
  const kill = (signal: string | number = "SIGTERM"): void => {
    guest.raise(toSignal(signal));
    wake();
  };
  return { result: Promise.resolve().then(run), kill };
}

function toSignal(signal: string | number): number {
  const number = typeof signal === "string" ? Signal[signal.replace(/^SIG/, "") as keyof typeof Signal] : signal;
  if (Number.isInteger(number) && number >= 1 && number <= MAX_SIGNAL) return number;
  throw new RangeError(`signal must be a name such as "SIGINT", or from 1 to ${MAX_SIGNAL}, not ${String(signal)}`);
}
