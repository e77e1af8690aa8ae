import { fail, O, Poll, S } from "../abi.js";
import { inventStatus, OpenFile, type Status } from "./open-file.js";

/** A write of up to this many bytes is never split. */
const PIPE_BUF = 4096;

/** Bytes on their way in one direction. */
export class Channel {
  capacity = 65536;
  size = 0;
  hasReader = true;
  hasWriter = true;
  private readonly pieces: Uint8Array[] = [];

  read(buffer: Uint8Array): number | undefined {
    if (this.size === 0) return this.hasWriter ? undefined : 0;
    let done = 0;
    while (done < buffer.length && this.pieces.length > 0) {
      const [piece] = this.pieces;
      const count = Math.min(piece.length, buffer.length - done);
      buffer.set(piece.subarray(0, count), done);
      if (count < piece.length) this.pieces[0] = piece.subarray(count);
      else this.pieces.shift();
      done += count;
    }
    this.size -= done;
    return done;
  }

  write(bytes: Uint8Array): number | undefined {
    if (!this.hasReader || !this.hasWriter) fail("EPIPE");
    const count = Math.min(bytes.length, this.capacity - this.size);
    if (count < Math.min(bytes.length, PIPE_BUF)) return undefined;
    this.pieces.push(Uint8Array.from(bytes.subarray(0, count)));
    this.size += count;
    return count;
  }
}

/** One end of a pipe, or of a pair of sockets, which is a pipe each way. */
export class PipeEnd extends OpenFile {
  private peer: PipeEnd = this;

  private constructor(
    flags: number,
    readonly input: Channel | undefined,
    readonly output: Channel | undefined,
    private readonly facts: Status,
  ) {
    super(flags | (input && output ? O.RDWR : output ? O.WRONLY : O.RDONLY));
  }

  static pair(kind: "pipe" | "socket", flags: number): [PipeEnd, PipeEnd] {
    const facts = inventStatus(kind === "pipe" ? S.IFIFO | 0o600 : S.IFSOCK | 0o777);
    const [there, back] = [new Channel(), kind === "socket" ? new Channel() : undefined];
    const [first, second] = [new PipeEnd(flags, there, back, facts), new PipeEnd(flags, back, there, facts)];
    [first.peer, second.peer] = [second, first];
    return [first, second];
  }

  status(): Status {
    return this.facts;
  }

  override read(buffer: Uint8Array): number | undefined {
    return this.tellPeer(this.input?.read(buffer));
  }

  override write(bytes: Uint8Array): number | undefined {
    return this.tellPeer(this.output?.write(bytes));
  }

  override poll(): number {
    const { input, output } = this;
    const hasEnded = input?.hasWriter === false;
    const reading = input?.size || (hasEnded && output) ? Poll.IN : 0;
    const writing = output && output.capacity - output.size >= PIPE_BUF ? Poll.OUT : 0;
    return (
      reading |
      writing |
      (hasEnded && !output?.hasReader ? Poll.HUP : 0) |
      (!input && !output?.hasReader ? Poll.ERR : 0)
    );
  }

  override available(): number {
    return (this.input ?? this.output)?.size ?? 0;
  }

  shutDown(reading: boolean, writing: boolean): void {
    if (reading && this.input) this.input.hasReader = false;
    if (writing && this.output) this.output.hasWriter = false;
    this.peer.changes++;
  }

  protected override close(): void {
    this.shutDown(true, true);
  }

  private tellPeer(count: number | undefined): number | undefined {
    if (count) this.peer.changes++;
    return count;
  }
}
