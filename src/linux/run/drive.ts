/** The two ways to take a guest to its end: without a break, or in turns with the event loop. */

import { MAX_SIGNAL, Signal } from "../abi.js";
import { sleep } from "../clocks.js";
import type { ProgramResult, RunningProgram } from "../options.js";
import type { Scheduler } from "./scheduler.js";

/** How long the event loop goes without a turn, in milliseconds. Its own timers are too coarse for a shorter sleep. */
const [PATIENCE, SHORTEST_TIMER] = [20, 2];

/** Yields how many milliseconds there is nothing to do for. */
function* life(scheduler: Scheduler): Generator<number, ProgramResult> {
  try {
    yield* scheduler.turns();
    return scheduler.run.result;
  } finally {
    scheduler.run.close();
  }
}

export function runToEnd(scheduler: Scheduler): ProgramResult {
  for (const steps = life(scheduler); ; ) {
    const step = steps.next();
    if (step.done) return step.value;
    if (step.value > 0) sleep(step.value);
  }
}

/** `wake` ends a sleep, for when something has changed what the process can do. */
export function runInTurns(scheduler: Scheduler): RunningProgram & { wake(): void } {
  let wake = (): void => {};
  const pause = (milliseconds: number): Promise<void> =>
    new Promise((resolve) => {
      if (milliseconds < SHORTEST_TIMER) return void setImmediate(resolve);
      const timer = setTimeout(resolve, milliseconds - 1);
      wake = () => resolve(clearTimeout(timer));
    });
  const run = async (): Promise<ProgramResult> => {
    for (let steps = life(scheduler), paused = Date.now(); ; ) {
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
    scheduler.run.raise(toSignal(signal));
    wake();
  };
  return { result: Promise.resolve().then(run), kill, wake: () => wake() };
}

function toSignal(signal: string | number): number {
  const number = typeof signal === "string" ? Signal[signal.replace(/^SIG/, "") as keyof typeof Signal] : signal;
  if (Number.isInteger(number) && number >= 1 && number <= MAX_SIGNAL) return number;
  throw new RangeError(`signal must be a name such as "SIGINT", or from 1 to ${MAX_SIGNAL}, not ${String(signal)}`);
}
