import { Poll } from "../abi.js";
import { EventSource } from "../files/events.js";
import { isZombie } from "./life.js";
import type { Process } from "./process.js";

/** A pidfd. It is readable once its process has ended. */
export class ProcessFile extends EventSource {
  constructor(
    readonly process: Process,
    flags: number,
  ) {
    super(flags, "pidfd");
  }

  override poll(): number {
    return isZombie(this.process) ? Poll.IN : 0;
  }
}
