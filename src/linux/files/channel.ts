import type { OpenFile } from "./open-file.js";

/** Who has sent something through a socket. */
export interface Sender {
  readonly name: string | undefined;
  readonly pid: number;
}

export interface Piece {
  readonly bytes: Uint8Array;
  /** How much of the channel's room it takes if it is a packet, which one read takes whole, and by itself. */
  readonly packetCost?: number;
  /** Open files that travel with it. The channel holds a reference to each. */
  readonly files?: readonly OpenFile[];
  readonly sender?: Sender;
}

export interface Delivery {
  readonly count: number;
  /** More than `count` if the end of a packet did not fit. */
  readonly length: number;
  /** The reader has a reference to each, which it must release. */
  readonly files: readonly OpenFile[];
  readonly sender?: Sender;
}

/** Bytes on their way in one direction, through a pipe or between sockets. */
export class Channel {
  /** How many bytes it holds, and how much room they take. */
  size = 0;
  used = 0;
  /** How often there has been news for readers, and for writers. */
  arrivals = 0;
  departures = 0;
  private readonly pieces: Piece[] = [];

  get first(): Piece | undefined {
    return this.pieces[0];
  }

  add(piece: Piece): void {
    for (const file of piece.files ?? []) file.retain();
    this.pieces.push({ ...piece, bytes: new Uint8Array(piece.bytes) });
    this.size += piece.bytes.length;
    this.used += piece.packetCost ?? piece.bytes.length;
    this.arrivals++;
  }

  /** Copies out what one read would take. That ends with a packet, or with a piece that carries files. */
  peek(buffer: Uint8Array): Delivery {
    let count = 0;
    for (const { bytes, packetCost, files = [] } of this.pieces) {
      const [part, before] = [bytes.subarray(0, buffer.length - count), count];
      buffer.set(part, count);
      count += part.length;
      for (const file of files) file.retain();
      if (packetCost !== undefined) return { count, length: before + bytes.length, files };
      if (count === buffer.length || files.length > 0) return { count, length: count, files };
    }
    return { count, length: count, files: [] };
  }

  take(buffer: Uint8Array): Delivery {
    const delivery = this.peek(buffer);
    let left = delivery.length;
    do left -= this.drop(left);
    while (left > 0);
    this.departures++;
    return delivery;
  }

  clear(): void {
    while (this.pieces.length > 0) this.drop(Number.POSITIVE_INFINITY);
  }

  /** Removes up to `most` bytes of the first piece, and returns how many. */
  private drop(most: number): number {
    const [{ bytes, packetCost, files = [], sender }] = this.pieces;
    const count = Math.min(bytes.length, most);
    if (count < bytes.length) this.pieces[0] = { bytes: bytes.subarray(count), sender };
    else this.pieces.shift();
    this.size -= count;
    this.used -= packetCost ?? count;
    for (const file of files) file.release();
    return count;
  }
}
