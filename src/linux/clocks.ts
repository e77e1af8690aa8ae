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

export type Times = readonly [user: bigint, system: bigint];

export const addTimes = (a: Times, b: Times): Times => [a[0] + b[0], a[1] + b[1]];

/** Those of the host's process, which runs all the guest's. */
export function cpuTimes(): Times {
  const { user, system } = process.cpuUsage();
  return [BigInt(user) * 1000n, BigInt(system) * 1000n];
}

/** The processor time that one process has used. */
export class Account {
  private spent: Times = [0n, 0n];
  /** The host's times when the process began to run, while it does. */
  private since: Times | undefined = undefined;
  readonly clock: Clock = () => this.times.reduce((user, system) => user + system);

  get times(): Times {
    const { spent, since } = this;
    return since === undefined ? spent : addTimes(addTimes(spent, cpuTimes()), [-since[0], -since[1]]);
  }

  start(now: Times): void {
    this.since = now;
  }

  stop(now: Times): void {
    const { spent, since = now } = this;
    this.spent = addTimes(addTimes(spent, now), [-since[0], -since[1]]);
    this.since = undefined;
  }
}

/** Whether a clock goes on while no thread runs. */
export const isWallClock = (clock: Clock): boolean => clock === monotonic || clock === realTime;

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

  /** @param armed the set of running timers */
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
