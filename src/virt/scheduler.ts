/** Gives the cores, the disks and the host's event loop their turns. */

import type { GdbStub } from "../gdb/index.js";
import type { Board } from "./board.js";
import { TURN } from "./clock.js";
import type { Core } from "./core.js";
import { callPsci } from "./devices/psci.js";
import { SHORTEST_SLEEP, Sleeper } from "./event-loop.js";

export type Ending = "poweroff" | "reboot" | "stopped";

/** How many milliseconds the event loop goes without a turn. */
const PATIENCE = 10;

export class Scheduler {
  private readonly sleeper = new Sleeper();
  private state: "resting" | "running" | "stopping" = "resting";

  constructor(private readonly board: Board) {}

  async run(stub: GdbStub | undefined): Promise<Ending> {
    if (this.state !== "resting") throw new TypeError("run cannot be called while the machine is running");
    const { board } = this;
    this.state = "running";
    try {
      for (let idleFor = 0; ; idleFor = this.runAWhile(stub)) {
        board.clock.setRunning(!stub?.isStopped);
        if (this.ending === undefined) await this.sleeper.sleep(idleFor);
        if (this.ending !== undefined) return this.ending;
      }
    } finally {
      this.state = "resting";
      board.clock.setRunning(false);
    }
  }

  stop(): void {
    if (this.state === "running") this.state = "stopping";
    this.wake();
  }

  wake(): void {
    this.sleeper.wake();
  }

  private get ending(): Ending | undefined {
    return this.board.ending ?? (this.state === "stopping" ? "stopped" : undefined);
  }

  /** Returns the milliseconds for which there is nothing more to do. */
  private runAWhile(stub: GdbStub | undefined): number {
    const { clock, serial } = this.board;
    const end = performance.now() + PATIENCE;
    let idleFor = 0;
    while (idleFor < SHORTEST_SLEEP && this.ending === undefined && performance.now() < end) {
      clock.setRunning(!stub?.isStopped);
      idleFor = stub?.isStopped ? Number.POSITIVE_INFINITY : this.round(stub);
    }
    // The embedder may answer the output with input, so an idle machine looks once more before it sleeps.
    return serial.flush() ? 0 : idleFor;
  }

  /** Gives a turn to everything that has work. If nothing had, returns the milliseconds until a timer is due. */
  private round(stub: GdbStub | undefined): number {
    const { board } = this;
    let hasWorked = this.serveDisks();
    let untilTimer = board.poll();
    for (const core of board.cores) {
      if (this.ending !== undefined || !core.isRunnable(stub)) continue;
      if (hasWorked) untilTimer = board.poll();
      this.runCore(core, Math.min(TURN, untilTimer), stub);
      hasWorked = true;
    }
    return hasWorked ? 0 : untilTimer;
  }

  private serveDisks(): boolean {
    const { clock, disks } = this.board;
    let hasWorked = false;
    for (const disk of disks) {
      for (const end = clock.milliseconds + TURN; disk.serve(); ) {
        hasWorked = true;
        if (clock.milliseconds >= end) break;
      }
    }
    return hasWorked;
  }

  private runCore(core: Core, maxMilliseconds: number, stub: GdbStub | undefined): void {
    const { board } = this;
    board.gic.select(core.index);
    // A core that spins on WFE or YIELD is waiting for another, which can do nothing until it has a turn.
    const stop = core.run({ maxMilliseconds, stopOnWait: board.cores.length > 1 ? true : "wfi" }, stub);
    if (stop.reason === "hvc") callPsci(board, core.index, core.cpu);
  }
}
