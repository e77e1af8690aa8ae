import type { Probe } from "../../runtime/tracing.js";
import type { Transfer } from "../blocks/instruction.js";
import type { HelperWatcher } from "../targets/shared/helpers.js";
import type { Code, Interruption } from "../targets/target.js";
import type { Region } from "./region.js";

/** Whatever watches a core run. What it counts is in the code itself, as probes. */
export interface Monitor {
  /** The most instructions that may run between two calls of `run`. */
  readonly slice: number;
  readonly helperCalled?: HelperWatcher;
  /** Whether it is running out of probes, which it gets back once every core on its memory has discarded its code. */
  readonly isFull?: boolean;
  /** The probe of a branch, which is the same each time until then. `offset` is how far a direct one goes. */
  probeFor?(pc: number, word: number, transfer: Transfer, offset: number): Probe;
  /** Told of the code at `pc`, which is some of `words`, before it runs. */
  decoded?(pc: number, words: ArrayLike<number>, start: number, length: number): void;
  compiled?(region: Region, milliseconds: number): void;
  /** Execution starts, or stops, at the PC. `retired` is the count of the current run, here and below. */
  resume(retired: number): void;
  pause(retired: number): void;
  run(code: Code, budget: number, retired: number): Interruption | undefined;
}

export const UNWATCHED: Monitor = {
  // V8 optimises a function in the background, and uses the result only from the next call on.
  slice: 400_000,
  resume() {},
  pause() {},
  run: (code, budget) => code.run(budget),
};
