/** Clocks and timers. Times are in nanoseconds. */

export const SECOND = 1_000_000_000n;
export const MILLISECOND = 1_000_000n;
/** The unit of `times` and of the times in /proc. */
export const TICK: bigint = SECOND / 100n;

export type Clock = () => bigint;

export const monotonic: Clock = () => process.hrtime.bigint();

let epoch = 0n;

/** `Date.now()`, with the monotonic clock's finer steps. */
export const realTime: Clock = () => {
  const [coarse, fine] = [BigInt(Date.now()) * MILLISECOND, monotonic()];
  if (epoch + fine < coarse || epoch + fine > coarse + SECOND) epoch = coarse - fine;
  return epoch + fine;
};

export function cpuTimes(): [user: bigint, system: bigint] {
  const { user, system } = process.cpuUsage();
  return [BigInt(user) * 1000n, BigInt(system) * 1000n];
}

export const cpuTime: Clock = () => cpuTimes().reduce((user, system) => user + system);

/** Before 1970, the nanoseconds still count forwards. */
export function timespec(time: bigint): bigint[] {
  const fraction = ((time % SECOND) + SECOND) % SECOND;
  return [(time - fraction) / SECOND, fraction];
}

export const timeval = (time: bigint): bigint[] => [time / SECOND, (time % SECOND) / 1000n];

export function timeUntil(deadline: bigint): bigint {
  const left = deadline - monotonic();
  return left > 0n ? left : 0n;
}

let neverNotified: Int32Array | undefined;

export function sleep(milliseconds: number): void {
  neverNotified ??= new Int32Array(new SharedArrayBuffer(4));
  Atomics.wait(neverNotified, 0, 0, milliseconds);
}

export class Timer {
  interval = 0n;
  private deadline = 0n;

  /** @param armed the process's set of running timers */
  constructor(
    private readonly armed: Set<Timer>,
    readonly clock: Clock,
    private readonly fire: (expirations: bigint) => void,
  ) {}

  /** Zero only if it is not running. */
  get remaining(): bigint {
    const left = this.deadline - this.clock();
    return !this.armed.has(this) ? 0n : left > 1000n ? left : 1000n;
  }

  /** A value of zero stops it. */
  set(value: bigint, interval: bigint, isAbsolute: boolean = false): void {
    this.interval = interval;
    this.deadline = isAbsolute ? value : this.clock() + value;
    if (value === 0n) this.armed.delete(this);
    else this.armed.add(this);
  }

  check(): void {
    const late = this.clock() - this.deadline;
    if (late < 0n || !this.armed.has(this)) return;
    const expirations = this.interval === 0n ? 1n : 1n + late / this.interval;
    this.deadline += expirations * this.interval;
    if (this.interval === 0n) this.armed.delete(this);
    this.fire(expirations);
  }
}
