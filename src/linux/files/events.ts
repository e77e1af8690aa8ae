/** The files that event loops are made of. */

import { fail, O, Poll, pack } from "../abi.js";
import { type Clock, Timer } from "../clocks.js";
import { SIGINFO_SIZE } from "../signals/signals.js";
import type { Thread } from "../thread.js";
import { inventStatus, OpenFile, type Status } from "./open-file.js";

const MAX_COUNT = 2n ** 64n - 2n;
const [EPOLLONESHOT, EPOLLET] = [1 << 30, 1 << 31];

/** Those of the wanted events that hold, and those that are always reported. */
export function eventsOf(file: OpenFile, wanted: number): number {
  const events = file.poll(wanted & Poll.RDNORM ? wanted | Poll.IN : wanted);
  const synonyms = (events & Poll.IN ? Poll.RDNORM : 0) | (events & Poll.OUT ? Poll.WRNORM : 0);
  return (events | synonyms) & (wanted | Poll.ERR | Poll.HUP);
}

abstract class EventSource extends OpenFile {
  private readonly facts = inventStatus(0o600);

  constructor(flags: number) {
    super(O.RDWR | (flags & O.NONBLOCK));
  }

  status(): Status {
    return this.facts;
  }
}

export class EventCounter extends EventSource {
  constructor(
    flags: number,
    protected count: bigint,
    private readonly isSemaphore: boolean,
  ) {
    super(flags);
  }

  override read(buffer: Uint8Array): number | undefined {
    if (buffer.length < 8) fail("EINVAL");
    if (this.count === 0n) return undefined;
    const taken = this.isSemaphore ? 1n : this.count;
    this.count -= taken;
    buffer.set(pack([taken]));
    return 8;
  }

  override write(bytes: Uint8Array): number | undefined {
    const added = bytes.length < 8 ? fail("EINVAL") : Buffer.from(bytes).readBigUInt64LE();
    if (added > MAX_COUNT) fail("EINVAL");
    if (this.count + added > MAX_COUNT) return undefined;
    this.count += added;
    this.changes++;
    return 8;
  }

  override poll(): number {
    return (this.count > 0n ? Poll.IN : 0) | (this.count < MAX_COUNT ? Poll.OUT : 0);
  }
}

export class TimerFile extends EventCounter {
  readonly timer: Timer;

  constructor(flags: number, armed: Set<Timer>, clock: Clock) {
    super(flags, 0n, false);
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

export class SignalFile extends EventSource {
  constructor(
    flags: number,
    private readonly thread: Thread,
    public mask: bigint,
  ) {
    super(flags);
  }

  override get isExternal(): boolean {
    return true;
  }

  override read(buffer: Uint8Array): number | undefined {
    if (buffer.length < SIGINFO_SIZE) fail("EINVAL");
    const bytes = this.thread.process.signals.take(this.thread, this.mask)?.bytes;
    if (bytes === undefined) return undefined;
    const [signal, errno, code, pid, uid, value] = [0, 4, 8, 16, 20, 24].map((at) => bytes.readInt32LE(at));
    buffer.set(
      pack(
        [signal, errno, code, pid, uid, ...Array(6).fill(0), value, bytes.readBigInt64LE(24)],
        "4".repeat(12),
        SIGINFO_SIZE,
      ),
    );
    return SIGINFO_SIZE;
  }

  override poll(): number {
    return this.thread.process.signals.pendingFor(this.thread) & this.mask ? Poll.IN : 0;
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

  /** The one that was reported longest ago comes first. */
  get interests(): Set<Interest> {
    for (const interest of this.all) if (!interest.file.isOpen) this.all.delete(interest);
    return this.all;
  }

  override get isExternal(): boolean {
    return [...this.interests].some(({ file }) => file.isExternal);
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
