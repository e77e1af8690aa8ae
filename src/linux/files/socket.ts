import { type ErrnoName, fail, O, Poll, S } from "../abi.js";
import { Channel, type Delivery, type Sender } from "./channel.js";
import { inventStatus, OpenFile, type Status } from "./open-file.js";

export const SOCK = { STREAM: 1, DGRAM: 2, SEQPACKET: 5 } as const;
/** Linux's default for both buffers, which is also the most that may be asked for. */
export const DEFAULT_BUFFER = 212_992;
/** The room that a message takes beyond its bytes, and how far short of the buffer the largest one is. */
const [MESSAGE_OVERHEAD, MESSAGE_MARGIN] = [768, 32];
const THE_END: Delivery = { count: 0, length: 0, files: [] };

/** A socket of the AF_UNIX family. Whatever it reaches is another of the guest's. */
export class Socket extends OpenFile {
  /** A path, or an abstract name, which starts with a zero. */
  name: string | undefined = undefined;
  peer: Socket | undefined = undefined;
  /** The process that its peer is told of: the one that made it, connected it, or listened for it. */
  pid = 0;
  /** While it listens, the connections that have not been accepted, and how many more than one may wait. */
  backlog: { readonly waiting: Socket[]; room: number } | undefined = undefined;
  sendBuffer: number = DEFAULT_BUFFER;
  /** Only the sender's buffer limits a local socket, so this is just remembered. */
  receiveBuffer: number = DEFAULT_BUFFER;
  /** SO_SNDTIMEO and SO_RCVTIMEO, in nanoseconds. Zero is none. */
  readonly timeouts = { send: 0n, receive: 0n };
  /** The options that are on, of those that are only ever on or off. */
  readonly switches: Set<number> = new Set();
  private readonly facts = inventStatus(S.IFSOCK | 0o777);
  private readonly inbox = new Channel();
  private receives = true;
  private sends = true;
  private error: ErrnoName | undefined = undefined;

  constructor(
    readonly type: number,
    flags: number,
  ) {
    super(O.RDWR | flags);
  }

  /** Joins two new sockets. */
  static join(first: Socket, second: Socket): [Socket, Socket] {
    [first.peer, second.peer] = [second, first];
    return [first, second];
  }

  override get changes(): number {
    return this.inbox.arrivals + (this.peer?.inbox.departures ?? 0);
  }

  /** Returns false if the listener has no room for another connection yet. */
  connect(listener: Socket): boolean {
    const { backlog } = listener;
    if (backlog === undefined || !listener.receives) return fail("ECONNREFUSED");
    if (backlog.waiting.length > backlog.room) return false;
    const [accepted] = Socket.join(
      Object.assign(new Socket(this.type, 0), { name: listener.name, pid: listener.pid }),
      this,
    );
    for (const option of listener.switches) accepted.switches.add(option);
    accepted.retain();
    backlog.waiting.push(accepted);
    listener.inbox.arrivals++;
    return true;
  }

  /** The caller gets a reference to it, which it must release. */
  accept(): Socket | undefined {
    const { waiting } = this.backlog ?? fail("EINVAL");
    return waiting.shift() ?? (this.receives ? undefined : fail("EINVAL"));
  }

  /** Whether a datagram socket takes messages from another. */
  hears(other: Socket): boolean {
    return (this.peer ?? other) === other;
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
    if (this.type !== SOCK.DGRAM && this.peer === undefined) fail(this.type === SOCK.STREAM ? "EINVAL" : "ENOTCONN");
    // A stream hands over what it holds before it reports an error.
    const error = inbox.first === undefined || this.type !== SOCK.STREAM ? this.takeError() : undefined;
    if (error !== undefined) fail(error);
    if (inbox.first === undefined) return this.receives ? undefined : THE_END;
    const { sender } = inbox.first;
    return { ...(peeks ? inbox.peek(buffer) : inbox.take(buffer)), sender };
  }

  /** @param peer where a datagram is to go in place of the socket's own peer */
  send(
    bytes: Uint8Array,
    files: readonly OpenFile[],
    pid: number,
    peer: Socket | undefined = this.peer,
  ): number | undefined {
    const isStream = this.type === SOCK.STREAM;
    const error = isStream ? undefined : this.takeError();
    if (error !== undefined) fail(error);
    if (peer === undefined) return fail("ENOTCONN");
    if (!isStream && bytes.length > this.sendBuffer - MESSAGE_MARGIN) fail("EMSGSIZE");
    if (this.type === SOCK.DGRAM && this.sends && !peer.isOpen) {
      if (peer === this.peer) this.inbox.clear();
      if (peer === this.peer) this.peer = undefined;
      fail("ECONNREFUSED");
    }
    if (!peer.hears(this)) fail("EPERM");
    if (!this.sends || !peer.receives) fail("EPIPE");
    if (isStream && bytes.length === 0) return 0;
    const room = this.sendBuffer - peer.inbox.used;
    if (room <= 0) return undefined;
    // A stream goes over its room rather than split a small write.
    const taken = isStream ? bytes.subarray(0, Math.max(room, this.sendBuffer / 2)) : bytes;
    const sender: Sender = { name: this.name, pid };
    peer.inbox.add({ bytes: taken, files, sender, packetCost: isStream ? undefined : bytes.length + MESSAGE_OVERHEAD });
    return taken.length;
  }

  override read(buffer: Uint8Array): number | undefined {
    const delivery = this.receive(buffer, false);
    for (const file of delivery?.files ?? []) file.release();
    return delivery?.count;
  }

  override poll(): number {
    if (this.backlog !== undefined) return this.backlog.waiting.length > 0 || !this.receives ? Poll.IN : 0;
    if (this.type !== SOCK.DGRAM && this.peer === undefined) return Poll.OUT | Poll.HUP;
    return (
      (this.inbox.first === undefined ? 0 : Poll.IN) |
      (this.receives ? 0 : Poll.IN | Poll.RDHUP) |
      (this.receives || this.sends ? 0 : Poll.HUP) |
      ((this.peer?.inbox.used ?? 0) <= this.sendBuffer / 4 ? Poll.OUT : 0) |
      (this.error === undefined ? 0 : Poll.ERR)
    );
  }

  override available(): number {
    return this.type === SOCK.DGRAM ? (this.inbox.first?.bytes.length ?? 0) : this.inbox.size;
  }

  /** The peer of a datagram socket is not told. */
  shutDown(receiving: boolean, sending: boolean): void {
    this.stop(receiving, sending);
    if (this.type !== SOCK.DGRAM) this.peer?.stop(sending, receiving);
  }

  protected override close(): void {
    if (this.type !== SOCK.DGRAM && this.inbox.first !== undefined && this.peer) this.peer.error = "ECONNRESET";
    for (const unaccepted of this.backlog?.waiting.splice(0) ?? []) {
      (unaccepted.peer as Socket).error = "ECONNRESET";
      unaccepted.release();
    }
    this.shutDown(true, true);
    this.inbox.clear();
  }

  private stop(receiving: boolean, sending: boolean): void {
    this.receives &&= !receiving;
    this.sends &&= !sending;
    this.inbox.arrivals++;
  }
}
