import { fail, O, Poll, S } from "../abi.js";
import { Channel } from "./channel.js";
import { inventStatus, OPENING_FLAGS, OpenFile, type Status } from "./open-file.js";

/** A write of up to this many bytes is never split. It is also the largest packet, and the room that any takes. */
const PIPE_BUF = 4096;

/** The most that F_SETPIPE_SZ allows. */
export const MAX_PIPE_SIZE: number = 2 ** 20;

/** What the ends of a pipe share. */
export class Pipe extends Channel {
  facts: Status = inventStatus(S.IFIFO | 0o600);
  capacity = 65536;
  readers = 0;
  writers = 0;
  /** How many ends have ever been opened for each direction. Opening a FIFO waits for the other count to go up. */
  readonly openings = { reading: 0, writing: 0 };
}

/** An end of a pipe. With O_DIRECT, what it writes is packets. */
export class PipeEnd extends OpenFile {
  /** A FIFO's reader that came before any writer is told of no hang-up until one has come. */
  private readonly writersAtOpening: number | undefined;

  constructor(
    readonly pipe: Pipe,
    flags: number,
    isNamed: boolean = false,
  ) {
    super(flags);
    this.count(1);
    if (this.isReadable) pipe.openings.reading++;
    if (this.isWritable) pipe.openings.writing++;
    this.writersAtOpening = isNamed && pipe.writers === 0 ? pipe.openings.writing : undefined;
  }

  static pair(flags: number): [PipeEnd, PipeEnd] {
    const pipe = new Pipe();
    return [new PipeEnd(pipe, O.RDONLY | (flags & ~O.DIRECT)), new PipeEnd(pipe, O.WRONLY | flags)];
  }

  override get changes(): number {
    return (this.isReadable ? this.pipe.arrivals : 0) + (this.isWritable ? this.pipe.departures : 0);
  }

  status(): Status {
    return this.pipe.facts;
  }

  override read(buffer: Uint8Array): number | undefined {
    const { pipe } = this;
    return pipe.size > 0 ? pipe.take(buffer).count : pipe.writers > 0 ? undefined : 0;
  }

  override write(bytes: Uint8Array): number | undefined {
    const { pipe } = this;
    if (pipe.readers === 0) fail("EPIPE");
    const packetCost = this.flags & O.DIRECT ? PIPE_BUF : undefined;
    const room = pipe.capacity - pipe.used;
    if (room < (packetCost ?? Math.min(bytes.length, PIPE_BUF))) return undefined;
    const taken = bytes.subarray(0, packetCost ?? room);
    pipe.add({ bytes: taken, packetCost });
    return taken.length;
  }

  override poll(): number {
    const { size, used, capacity, readers, writers } = this.pipe;
    const hasHungUp = writers === 0 && this.pipe.openings.writing !== this.writersAtOpening;
    const reading = (size > 0 ? Poll.IN : 0) | (hasHungUp ? Poll.HUP : 0);
    const writing = (capacity - used >= PIPE_BUF ? Poll.OUT : 0) | (readers === 0 ? Poll.ERR : 0);
    return (this.isReadable ? reading : 0) | (this.isWritable ? writing : 0);
  }

  override available(): number {
    return this.pipe.size;
  }

  override reopen(flags: number): OpenFile {
    return new PipeEnd(this.pipe, flags & ~OPENING_FLAGS);
  }

  protected override close(): void {
    const { pipe } = this;
    this.count(-1);
    if (pipe.writers === 0) pipe.arrivals++;
    if (pipe.readers === 0) pipe.departures++;
    if (pipe.readers + pipe.writers === 0) pipe.clear();
  }

  private count(change: number): void {
    if (this.isReadable) this.pipe.readers += change;
    if (this.isWritable) this.pipe.writers += change;
  }
}
