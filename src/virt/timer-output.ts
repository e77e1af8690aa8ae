import type { Cpu } from "../index.js";
import { type Clock, COUNTS_PER_MILLISECOND, TURN } from "./clock.js";
import type { Line } from "./devices/register-block.js";

/** The wire from one of a core's generic timers to the interrupt controller. */
export class TimerOutput {
  /** In the clock's milliseconds. */
  private deadline = Number.POSITIVE_INFINITY;

  constructor(
    private readonly cpu: Cpu,
    private readonly timer: "virtual" | "physical",
    private readonly clock: Clock,
    private readonly interrupt: Line,
  ) {
    cpu.onTimer(() => this.refresh());
  }

  /** To be called when the timer's registers have changed. */
  refresh(): void {
    this.deadline = Number(this.cpu.timerDeadline(this.timer) ?? Number.POSITIVE_INFINITY) / COUNTS_PER_MILLISECOND;
    // The length of the core's turn was chosen without knowing of this deadline.
    if (this.poll(this.clock.milliseconds) < TURN) this.cpu.halt();
  }

  /** Drives the line, and returns the milliseconds until that must be done again. */
  poll(now: number): number {
    const isDue = now >= this.deadline;
    this.interrupt(isDue);
    return isDue ? Number.POSITIVE_INFINITY : this.deadline - now;
  }
}
