import type { Stop } from "../../index.js";
import type { Thread } from "../process/process.js";
import type { SignalInfo } from "../signals/signals.js";

/** A debugger, as the scheduler sees it. */
export interface Supervisor {
  /** Whether it is holding the first process, which is the one that it watches. The others and all timers wait too. */
  readonly holdsProcess: boolean;
  mayRun(thread: Thread): boolean;
  /** Stands in for the `run` of any thread's `Cpu`. */
  run(thread: Thread, maxInstructions: number): Stop;
  /** Whether a signal that the thread could take is to stay pending for now. */
  defers(thread: Thread, info: SignalInfo): boolean;
  /** Whether it has taken a signal that the thread was about to be given. */
  intercepts(thread: Thread, info: SignalInfo, origin: "fault" | "queue"): boolean;
}
