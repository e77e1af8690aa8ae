/** The files that event loops are made of. */

import { fail, O, Poll, pack } from "../abi.js";
import { type Clock, Timer } from "../clocks.js";
import { SI, SIGINFO_SIZE, type SignalInfo } from "../signals/signals.js";
import type { Outside } from "../wait.js";
import { awaitedBy, inventStatus, OpenFile, type Status } from "./open-file.js";

const MAX_COUNT = 2n ** 64n - 2n;
const [EPOLLONESHOT, EPOLLET] = [1 << 30, 1 << 31];

/** Those of the wanted events that hold, and those that are always reported. */
export function eventsOf(file: OpenFile, wanted: number): number {
  const events = file.poll(wanted & Poll.RDNORM ? wanted | Poll.IN : wanted);
  const synonyms = (events & Poll.IN ? Poll.RDNORM : 0) | (events & Poll.OUT ? Poll.WRNORM : 0);
  return (events | synonyms) & (wanted | Poll.ERR | Poll.HUP);
}

export abstract class EventSource extends OpenFile {
  private readonly facts = inventStatus(0o600);

  constructor(flags: number, kind: string) {
    super(O.RDWR | (flags & O.NONBLOCK));
    this.label = `anon_inode:[${kind}]`;
  }

  status(): Status {
    return this.facts;
  }
}

export class EventCounter extends EventSource {
  private changeCount = 0;

  constructor(
    flags: number,
    protected count: bigint,
    private readonly isSemaphore: boolean,
    kind: string = "eventfd",
  ) {
    super(flags, kind);
  }

  override get changes(): number {
    return this.changeCount;
  }

  override read(buffer: Uint8Array): number | undefined {
    if (buffer.length < 8) fail("EINVAL");
    if (this.count === 0n) return undefined;
    const taken = this.isSemaphore ? 1n : this.count;
    if (this.count === MAX_COUNT) this.changeCount++;
    this.count -= taken;
    buffer.set(pack([taken]));
    return 8;
  }

  override write(bytes: Uint8Array): number | undefined {
    const added = bytes.length < 8 ? fail("EINVAL") : Buffer.from(bytes).readBigUInt64LE();
    if (added > MAX_COUNT) fail("EINVAL");
    if (this.count + added > MAX_COUNT) return undefined;
    this.count += added;
    this.changeCount++;
    return 8;
  }

  override poll(): number {
    return (this.count > 0n ? Poll.IN : 0) | (this.count < MAX_COUNT ? Poll.OUT : 0);
  }
}

export class TimerFile extends EventCounter {
  readonly timer: Timer;

  constructor(flags: number, armed: Set<Timer>, clock: Clock) {
    super(flags, 0n, false, "timerfd");
    this.timer = new Timer(armed, clock, (expirations) => super.write(pack([expirations])));
  }

  reset(): void {
    this.count = 0n;
  }

  override read(buffer: Uint8Array): number | undefined {
    this.timer.check();
    return super.read(buffer);
  }

  override write(): never {
    return fail("EINVAL");
  }

  override poll(): number {
    return super.poll() & Poll.IN;
  }

  protected override close(): void {
    this.timer.set(0n, 0n);
  }
}

/** The signals that are pending for whichever thread is asking. */
export interface SignalSource {
  pending(): bigint;
  take(set: bigint): SignalInfo | undefined;
  /** How many signals have ever become pending. */
  arrivals(): number;
}

/** A `struct signalfd_siginfo`. A timer's id and overrun are where another signal has its sender. */
function signalRecord({ bytes }: SignalInfo): Buffer {
  const [signal, errno, code, first, second, value] = [0, 4, 8, 16, 20, 24].map((at) => bytes.readInt32LE(at));
  const [pid, uid, timer, overrun] = code === SI.TIMER ? [0, 0, first, second] : [first, second, 0, 0];
  const fields = [signal, errno, code, pid, uid, 0, timer, 0, overrun, 0, 0, value, bytes.readBigInt64LE(24)];
  return pack(fields, "4".repeat(12), SIGINFO_SIZE);
}

export class SignalFile extends EventSource {
  constructor(
    flags: number,
    private readonly source: SignalSource,
    public mask: bigint,
  ) {
    super(flags, "signalfd");
  }

  override get changes(): number {
    return this.source.arrivals();
  }

  override get awaits(): Outside {
    return "signal";
  }

  override read(buffer: Uint8Array): number | undefined {
    if (buffer.length < SIGINFO_SIZE) fail("EINVAL");
    let done = 0;
    for (; done + SIGINFO_SIZE <= buffer.length; done += SIGINFO_SIZE) {
      const info = this.source.take(this.mask);
      if (info === undefined) break;
      buffer.set(signalRecord(info), done);
    }
    return done || undefined;
  }

  override poll(): number {
    return this.source.pending() & this.mask ? Poll.IN : 0;
  }
}

export interface Interest {
  readonly number: number;
  readonly file: OpenFile;
  readonly events: number;
  readonly data: bigint;
  /** How things stood when it was last reported. */
  reported?: { readonly changes: number };
}

export class Epoll extends EventSource {
  private readonly all = new Set<Interest>();

  constructor() {
    super(0, "eventpoll");
  }

  /** The one that was reported longest ago comes first. */
  get interests(): Set<Interest> {
    for (const interest of this.all) if (!interest.file.isOpen) this.all.delete(interest);
    return this.all;
  }

  override get changes(): number {
    return [...this.interests].reduce((total, { file }) => total + file.changes, 0);
  }

  override get awaits(): Outside | undefined {
    return awaitedBy([...this.interests].map(({ file }) => file));
  }

  override refresh(): void {
    for (const { file } of this.interests) file.refresh();
  }

  /** Whether a file is this one, or is watched by it at any depth. */
  reaches(other: OpenFile): boolean {
    return other === this || [...this.interests].some(({ file }) => file instanceof Epoll && file.reaches(other));
  }

  ready(): [Interest, events: number][] {
    return [...this.interests].flatMap((interest): [Interest, number][] => {
      const { file, events: wanted, reported } = interest;
      const events = eventsOf(file, wanted);
      const isSpent =
        reported !== undefined && (wanted & EPOLLONESHOT || (wanted & EPOLLET && reported.changes === file.changes));
      return events === 0 || isSpent ? [] : [[interest, events]];
    });
  }

  markReported(interest: Interest): void {
    interest.reported = { changes: interest.file.changes };
    this.all.delete(interest);
    this.all.add(interest);
  }

  override poll(): number {
    return this.ready().length > 0 ? Poll.IN : 0;
  }
}
