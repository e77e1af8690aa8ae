import { closeSync, constants, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { errnoOf, fail, O, Poll, S, unlessFailed } from "../abi.js";
import type { Stream } from "../options.js";
import { inventStatus, OpenFile, type Status } from "./open-file.js";

/** A socket takes this much without blocking. */
const SOCKET_ROOM = 2 ** 15;
const LONGEST_LINE = 4096;

/** Bytes from and to the outside. The only way to learn whether there is input is to read some ahead. */
export abstract class ExternalStream extends OpenFile {
  /** Empty at the end of the input. */
  private ahead: Uint8Array | undefined = undefined;

  protected abstract receive(buffer: Uint8Array): number | undefined;

  override get isExternal(): boolean {
    return true;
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
    const events = this.isWritable ? Poll.OUT : 0;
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

  private readAhead(size: number): void {
    const { ahead } = this;
    if (ahead !== undefined && ahead.length >= size) return;
    const buffer = new Uint8Array(size);
    const count = ahead === undefined ? this.receive(buffer) : this.read(buffer);
    if (count === undefined) return;
    this.ahead = buffer.subarray(0, count);
    if (count !== ahead?.length) this.changes++;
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

/** A pipe, socket, terminal or device of the host's. It is used without blocking, so that threads and signals go on. */
export class HostStream extends ExternalStream {
  private readonly type: number;
  private nonblocking: number | undefined = undefined;
  private terminal: boolean | undefined = undefined;
  private written = 0;

  /** @param descriptor closed at the end, unless it is a standard stream */
  constructor(
    readonly descriptor: number,
    flags: number,
  ) {
    super(flags);
    this.type = fstatSync(descriptor).mode & S.IFMT;
  }

  override get isTerminal(): boolean {
    // Loaded only here, where it may matter: it brings in all of Node's networking.
    this.terminal ??= this.type === S.IFCHR && process.getBuiltinModule("node:tty").isatty(this.descriptor);
    return this.terminal;
  }

  status(): Status {
    return fstatSync(this.descriptor, { bigint: true });
  }

  override seek(): number {
    return this.type === S.IFCHR && !this.isTerminal ? 0 : fail("ESPIPE");
  }

  override write(bytes: Uint8Array): number | undefined {
    this.written += bytes.length;
    const mayBlock = this.type === S.IFIFO || (this.type === S.IFSOCK && this.written > SOCKET_ROOM);
    return unlessBusy(() => writeSync(mayBlock ? this.unblocked() : this.descriptor, bytes));
  }

  protected receive(buffer: Uint8Array): number | undefined {
    const mayBlock = this.type !== S.IFCHR || this.isTerminal;
    return unlessBusy(() => readSync(mayBlock ? this.unblocked() : this.descriptor, buffer));
  }

  protected override close(): void {
    for (const descriptor of new Set([this.descriptor, this.nonblocking ?? 0]))
      if (descriptor > 2) closeSync(descriptor);
  }

  /**
   * Opening it again is cheap, and leaves other processes' descriptors as they are. Where that cannot be done, Node
   * unblocks a standard stream when it makes its own object for it.
   */
  private unblocked(): number {
    const flags = (this.flags & O.ACCMODE) | constants.O_NONBLOCK | constants.O_NOCTTY;
    this.nonblocking ??= unlessFailed(() => openSync(`/proc/self/fd/${this.descriptor}`, flags));
    if (this.nonblocking === undefined && this.descriptor <= 2)
      void process[(["stdin", "stdout", "stderr"] as const)[this.descriptor]];
    this.nonblocking ??= this.descriptor;
    return this.nonblocking;
  }
}

function unlessBusy(transfer: () => number): number | undefined {
  try {
    return transfer();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EOF") return 0;
    if (["EAGAIN", "EINTR"].includes(errnoOf(error))) return undefined;
    throw error;
  }
}
