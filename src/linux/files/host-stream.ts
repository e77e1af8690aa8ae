import { closeSync, constants, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { errnoOf, fail, O, Poll, S, unlessFailed } from "../abi.js";
import { MILLISECOND, monotonic } from "../clocks.js";
import { ExternalStream } from "./external-stream.js";
import { HostControl } from "./host-control.js";
import type { Status } from "./open-file.js";

/** A socket takes this much without blocking. */
const SOCKET_ROOM = 2 ** 15;
/** How long the host's word on an output stands during one wait. Asking it holds up every thread. */
const ANSWER_LIFETIME = 10n * MILLISECOND;

/** A pipe, socket, terminal or device of the host's. It is used without blocking, so that threads and signals go on. */
export class HostStream extends ExternalStream {
  private readonly type: number;
  private nonblocking: number | undefined = undefined;
  private terminal: boolean | undefined = undefined;
  private written = 0;
  private hostControl: HostControl | undefined = undefined;
  /** The events that the output last had, and until when they stand. */
  private output = { events: 0, until: 0n };

  /** @param isBorrowed whether the descriptor is left open at the end, as a standard stream is */
  constructor(
    readonly descriptor: number,
    flags: number,
    private readonly isBorrowed: boolean = descriptor <= 2,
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
    const count = unlessBusy(() => writeSync(this.mayFill ? this.unblocked() : this.descriptor, bytes));
    // Once it has been full, room in it is news.
    if (count !== bytes.length) this.output.events = 0;
    this.refresh();
    return count;
  }

  override refresh(): void {
    this.output.until = 0n;
  }

  protected override pollOutput(): number {
    if (monotonic() < this.output.until) return this.output.events;
    const events = this.askAboutOutput();
    if (events !== this.output.events) this.changeCount++;
    this.output = { events, until: monotonic() + ANSWER_LIFETIME };
    return events;
  }

  protected receive(buffer: Uint8Array): number | undefined {
    const mayBlock = this.type !== S.IFCHR || this.isTerminal;
    return unlessBusy(() => readSync(mayBlock ? this.unblocked() : this.descriptor, buffer));
  }

  protected override close(): void {
    const { descriptor, nonblocking = descriptor } = this;
    if (nonblocking !== descriptor) closeSync(nonblocking);
    if (!this.isBorrowed) closeSync(descriptor);
  }

  private get mayFill(): boolean {
    return this.type === S.IFIFO || (this.type === S.IFSOCK && this.written > SOCKET_ROOM);
  }

  private askAboutOutput(): number {
    // A socket whose peer has gone refuses even an empty write. A pipe does not.
    if (this.type === S.IFSOCK && unlessFailed(() => writeSync(this.descriptor, "")) === undefined)
      return Poll.OUT | Poll.HUP;
    if (this.mayFill) this.hostControl ??= HostControl.of(this.unblocked());
    return { ready: Poll.OUT, full: 0, broken: Poll.OUT | Poll.ERR }[this.hostControl?.pollOutput() ?? "ready"];
  }

  /**
   * Opening it again is cheap, and leaves other processes' descriptors as they are. Where that cannot be done, Node
   * unblocks a standard stream when it makes its own object for it, and WASI any other.
   */
  private unblocked(): number {
    const flags = (this.flags & O.ACCMODE) | constants.O_NONBLOCK | constants.O_NOCTTY;
    this.nonblocking ??= unlessFailed(() => openSync(`/proc/self/fd/${this.descriptor}`, flags));
    if (this.nonblocking === undefined && this.descriptor <= 2)
      void process[(["stdin", "stdout", "stderr"] as const)[this.descriptor]];
    else if (this.nonblocking === undefined) HostControl.of(this.descriptor)?.unblock();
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
