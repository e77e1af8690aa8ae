import { fail, O, Poll, S } from "../abi.js";
import type { Stream } from "../options.js";
import type { Outside } from "../wait.js";
import { inventStatus, OPENING_FLAGS, OpenFile, type Status } from "./open-file.js";

const LONGEST_LINE = 4096;

/** Bytes from and to the outside. The only way to learn whether there is input is to read some ahead. */
export abstract class ExternalStream extends OpenFile {
  /** Empty at the end of the input. */
  private ahead: Uint8Array | undefined = undefined;

  protected changeCount = 0;

  protected abstract receive(buffer: Uint8Array): number | undefined;

  override get changes(): number {
    return this.changeCount;
  }

  override get awaits(): Outside {
    return "input";
  }

  override read(buffer: Uint8Array): number | undefined {
    const { ahead } = this;
    if (ahead === undefined) return this.receive(buffer);
    const count = Math.min(ahead.length, buffer.length);
    buffer.set(ahead.subarray(0, count));
    this.ahead = count < ahead.length ? ahead.subarray(count) : undefined;
    const takesMore = count > 0 && count < buffer.length && !this.isTerminal;
    return takesMore ? count + (this.receive(buffer.subarray(count)) ?? 0) : count;
  }

  override poll(wanted: number): number {
    const events = this.isWritable ? this.pollOutput() : 0;
    if (!(wanted & Poll.IN) || !this.isReadable) return events;
    // What the guest never reads is lost to whoever reads a pipe next, so one byte has to do.
    this.readAhead(this.isTerminal ? LONGEST_LINE : 1);
    if (this.ahead === undefined) return events;
    const isEndedPipe = this.ahead.length === 0 && (Number(this.status().mode) & S.IFMT) === S.IFIFO;
    return events | (isEndedPipe ? Poll.HUP : Poll.IN);
  }

  override available(): number {
    if (this.isReadable) this.readAhead(LONGEST_LINE);
    return this.ahead?.length ?? 0;
  }

  override reopen(flags: number): OpenFile {
    const view = new StreamView(this, flags & ~OPENING_FLAGS);
    // Only the directions that the guest was given can work, but a terminal is commonly opened for both.
    if (!(view.isReadable && this.isReadable) && !(view.isWritable && this.isWritable) && !this.isTerminal)
      fail("EACCES");
    this.retain();
    return view;
  }

  protected pollOutput(): number {
    return Poll.OUT;
  }

  private readAhead(size: number): void {
    const { ahead } = this;
    if (ahead !== undefined && ahead.length >= size) return;
    const buffer = new Uint8Array(size);
    const count = ahead === undefined ? this.receive(buffer) : this.read(buffer);
    if (count === undefined) return;
    this.ahead = buffer.subarray(0, count);
    if (count !== ahead?.length) this.changeCount++;
  }
}

/** A stream that has been opened again, and so has flags of its own. */
class StreamView extends OpenFile {
  constructor(
    private readonly stream: ExternalStream,
    flags: number,
  ) {
    super(flags);
  }

  override get changes(): number {
    return this.stream.changes;
  }

  override get awaits(): Outside {
    return "input";
  }

  override get isTerminal(): boolean {
    return this.stream.isTerminal;
  }

  status(): Status {
    return this.stream.status();
  }

  override read(buffer: Uint8Array): number | undefined {
    return this.stream.isReadable ? this.stream.read(buffer) : fail("EBADF");
  }

  override write(bytes: Uint8Array): number | undefined {
    return this.stream.isWritable ? this.stream.write(bytes) : fail("EBADF");
  }

  override seek(offset: number, whence: number): number {
    return this.stream.seek(offset, whence);
  }

  override poll(wanted: number): number {
    return this.stream.poll(wanted);
  }

  override refresh(): void {
    this.stream.refresh();
  }

  override available(): number {
    return this.stream.available();
  }

  override reopen(flags: number): OpenFile {
    return this.stream.reopen(flags);
  }

  protected override close(): void {
    this.stream.release();
  }
}

/** A stream that the embedder supplies. */
export class SuppliedStream extends ExternalStream {
  private readonly facts: Status;

  constructor(private readonly stream: Stream) {
    super(stream.read === undefined ? O.WRONLY : stream.write === undefined ? O.RDONLY : O.RDWR);
    this.facts = inventStatus(stream.isTerminal ? S.IFCHR | 0o620 : S.IFIFO | 0o600);
  }

  override get isTerminal(): boolean {
    return this.stream.isTerminal === true;
  }

  status(): Status {
    return this.facts;
  }

  override write(bytes: Uint8Array): number {
    this.stream.write === undefined ? fail("EBADF") : this.stream.write(bytes);
    return bytes.length;
  }

  protected receive(buffer: Uint8Array): number | undefined {
    return this.stream.read?.(buffer);
  }
}
