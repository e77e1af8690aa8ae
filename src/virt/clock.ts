export const COUNTS_PER_MILLISECOND = 1e6;
/** The most milliseconds for which a core or a disk has the host's thread at a time. */
export const TURN = 1;

/** The board's time. It starts at zero, and stands still while the machine does, so that a guest sees no gap. */
export class Clock {
  /** The host's time at which this one was zero, or undefined while it stands still. */
  private origin: number | undefined = undefined;
  private stoppedAt = 0;

  get milliseconds(): number {
    return this.origin === undefined ? this.stoppedAt : performance.now() - this.origin;
  }

  /** The generic timer's count. */
  readonly count = (): bigint => BigInt(Math.ceil(this.milliseconds * COUNTS_PER_MILLISECOND));

  setRunning(isRunning: boolean): void {
    if (isRunning === (this.origin !== undefined)) return;
    this.stoppedAt = this.milliseconds;
    this.origin = isRunning ? performance.now() - this.stoppedAt : undefined;
  }
}
