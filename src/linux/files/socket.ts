import { type ErrnoName, fail, O, Poll, S } from "../abi.js";
import { Channel, type Delivery } from "./channel.js";
import { inventStatus, OpenFile, type Status } from "./open-file.js";

export const SOCK = { STREAM: 1, DGRAM: 2, SEQPACKET: 5 } as const;
/** Linux's default for both buffers, which is also the most that may be asked for. */
export const DEFAULT_BUFFER = 212_992;
/** The room that a message takes beyond its bytes, and how far short of the buffer the largest one is. */
const [MESSAGE_OVERHEAD, MESSAGE_MARGIN] = [768, 32];
const THE_END: Delivery = { count: 0, length: 0, files: [] };

/** One of a pair of local sockets. */
export class Socket extends OpenFile {
  sendBuffer: number = DEFAULT_BUFFER;
  /** Only the sender's buffer limits a local socket, so this is just remembered. */
  receiveBuffer: number = DEFAULT_BUFFER;
  /** SO_SNDTIMEO and SO_RCVTIMEO, in nanoseconds. Zero is none. */
  readonly timeouts = { send: 0n, receive: 0n };
  /** The options that are on, of those that mean nothing to a local socket. */
  readonly switches: Set<number> = new Set();
  private readonly facts = inventStatus(S.IFSOCK | 0o777);
  private readonly inbox = new Channel();
  private peer: Socket = this;
  private isConnected = true;
  private receives = true;
  private sends = true;
  private error: ErrnoName | undefined = undefined;

  private constructor(
    readonly type: number,
    flags: number,
  ) {
    super(O.RDWR | flags);
  }

  static pair(type: number, flags: number): [Socket, Socket] {
    const [first, second] = [new Socket(type, flags), new Socket(type, flags)];
    [first.peer, second.peer] = [second, first];
    return [first, second];
  }

  override get changes(): number {
    return this.inbox.arrivals + this.peer.inbox.departures;
  }

  status(): Status {
    return this.facts;
  }

  /** A pending error is reported once. */
  takeError(): ErrnoName | undefined {
    const { error } = this;
    this.error = undefined;
    return error;
  }

  receive(buffer: Uint8Array, peeks: boolean): Delivery | undefined {
    const { inbox } = this;
    // A stream hands over what it holds before it reports an error.
    const error = inbox.first === undefined || this.type !== SOCK.STREAM ? this.takeError() : undefined;
    if (error !== undefined) fail(error);
    if (inbox.first === undefined) return this.receives ? undefined : THE_END;
    return peeks ? inbox.peek(buffer) : inbox.take(buffer);
  }

  send(bytes: Uint8Array, files: readonly OpenFile[]): number | undefined {
    const { peer } = this;
    const isStream = this.type === SOCK.STREAM;
    const error = isStream ? undefined : this.takeError();
    if (error !== undefined) fail(error);
    if (!this.isConnected) fail("ENOTCONN");
    if (!isStream && bytes.length > this.sendBuffer - MESSAGE_MARGIN) fail("EMSGSIZE");
    if (this.type === SOCK.DGRAM && this.sends && !peer.isOpen) {
      this.isConnected = false;
      this.inbox.clear();
      fail("ECONNREFUSED");
    }
    if (!this.sends || !peer.receives) fail("EPIPE");
    if (isStream && bytes.length === 0) return 0;
    const room = this.sendBuffer - peer.inbox.used;
    if (room <= 0) return undefined;
    // A stream goes over its room rather than split a small write.
    const taken = isStream ? bytes.subarray(0, Math.max(room, this.sendBuffer / 2)) : bytes;
    peer.inbox.add({ bytes: taken, files, packetCost: isStream ? undefined : bytes.length + MESSAGE_OVERHEAD });
    return taken.length;
  }

  override read(buffer: Uint8Array): number | undefined {
    const delivery = this.receive(buffer, false);
    for (const file of delivery?.files ?? []) file.release();
    return delivery?.count;
  }

  override write(bytes: Uint8Array): number | undefined {
    return this.send(bytes, []);
  }

  override poll(): number {
    return (
      (this.inbox.first === undefined ? 0 : Poll.IN) |
      (this.receives ? 0 : Poll.IN | Poll.RDHUP) |
      (this.receives || this.sends ? 0 : Poll.HUP) |
      (this.peer.inbox.used <= this.sendBuffer / 4 ? Poll.OUT : 0) |
      (this.error === undefined ? 0 : Poll.ERR)
    );
  }

  override available(): number {
    return this.type === SOCK.DGRAM ? (this.inbox.first?.bytes.length ?? 0) : this.inbox.size;
  }

  /** The peer of a datagram socket is not told. */
  shutDown(receiving: boolean, sending: boolean): void {
    this.stop(receiving, sending);
    if (this.type !== SOCK.DGRAM) this.peer.stop(sending, receiving);
  }

  protected override close(): void {
    if (this.type !== SOCK.DGRAM && this.inbox.first !== undefined) this.peer.error = "ECONNRESET";
    this.shutDown(true, true);
    this.inbox.clear();
  }

  private stop(receiving: boolean, sending: boolean): void {
    this.receives &&= !receiving;
    this.sends &&= !sending;
    this.inbox.arrivals++;
  }
}
