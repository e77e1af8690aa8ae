/** The most work, in callbacks, between two looks at the clock. A look costs as much as several. */
const LONGEST_INTERVAL = 64;
/** The interval grows only while it takes less than this many milliseconds. */
const QUICK = 0.1;

/** When a run must end. */
export class Deadline {
  hasPassed = false;
  private readonly at: number;
  private lookedAt = performance.now();
  private interval = 1;
  private left = 1;

  constructor(milliseconds: number) {
    this.at = this.lookedAt + milliseconds;
  }

  /** Told of work that has been done. Returns `hasPassed`. */
  tick(callbacks: number): boolean {
    this.left -= callbacks;
    if (this.left > 0) return this.hasPassed;
    const now = performance.now();
    this.interval = now - this.lookedAt < QUICK ? Math.min(2 * this.interval, LONGEST_INTERVAL) : 1;
    this.left = this.interval;
    this.lookedAt = now;
    this.hasPassed = now >= this.at;
    return this.hasPassed;
  }
}
