/** Virtio's split queue. Everything in it is the guest's to forge, so nothing is used before it has been checked. */

import type { Memory } from "../../../index.js";

/** The only memory that a device may reach. */
export interface Ram {
  readonly memory: Pick<Memory, "read" | "write">;
  readonly address: number;
  readonly size: number;
}

/** The driver has broken the queue's rules. */
export class QueueError extends Error {}

export const MAX_QUEUE_SIZE = 1024;
const DESCRIPTOR_SIZE = 16;
const Descriptor = { NEXT: 1, WRITE: 2, INDIRECT: 4 } as const;
const NO_INTERRUPT = 1;

function check(condition: boolean): void {
  if (!condition) throw new QueueError();
}

/** An address too large for a number to hold exactly is far beyond RAM however it is rounded. */
function inRam(ram: Ram, address: number, size: number): number {
  check(address >= ram.address && address + size <= ram.address + ram.size);
  return address;
}

/** Pieces of RAM, used as one run of bytes. */
export class Buffers {
  size = 0;
  private readonly pieces: { address: number; start: number; end: number }[] = [];

  constructor(private readonly ram: Ram) {}

  add(address: number, size: number): void {
    if (size === 0) return;
    this.pieces.push({ address: inRam(this.ram, address, size), start: this.size, end: this.size + size });
    this.size += size;
  }

  read(position: number, size: number): Uint8Array {
    const bytes = new Uint8Array(size);
    this.forEachPart(position, bytes, (address, part) => part.set(this.ram.memory.read(address, part.length)));
    return bytes;
  }

  write(position: number, bytes: Uint8Array): void {
    this.forEachPart(position, bytes, (address, part) => this.ram.memory.write(address, part));
  }

  private forEachPart(position: number, bytes: Uint8Array, visit: (address: number, part: Uint8Array) => void): void {
    check(position >= 0 && position + bytes.length <= this.size);
    for (const { address, start, end } of this.pieces) {
      const [from, to] = [Math.max(start, position), Math.min(end, position + bytes.length)];
      if (from < to) visit(address + from - start, bytes.subarray(from - position, to - position));
    }
  }
}

/** A chain of descriptors: what the device may read, and what it may write. */
export interface Request {
  readonly head: number;
  readonly readable: Buffers;
  readonly writable: Buffers;
}

export class Queue {
  size = 0;
  isReady = false;
  /** The addresses of the descriptors, the available ring and the used ring, each as its low word and its high word. */
  readonly addressWords = new Uint32Array(6);
  private taken = 0;
  private used = 0;

  constructor(private readonly ram: Ram) {}

  /** The next request that the driver has made available. */
  take(): Request | undefined {
    const { size } = this;
    check(size > 0 && size <= MAX_QUEUE_SIZE);
    const available = this.address(1);
    const waiting = (this.load(available + 2, 2).getUint16(0, true) - this.taken) & 0xffff;
    if (waiting === 0) return undefined;
    check(waiting <= size);
    const head = this.load(available + 4 + 2 * (this.taken % size), 2).getUint16(0, true);
    this.taken = (this.taken + 1) & 0xffff;
    const request = { head, readable: new Buffers(this.ram), writable: new Buffers(this.ram) };
    this.follow(request, this.address(0), size, head, false);
    return request;
  }

  /** Hands a request back, and returns whether the driver wants an interrupt. */
  finish({ head }: Request, written: number): boolean {
    const used = this.address(2);
    this.store(used + 4 + 8 * (this.used % this.size), Uint32Array.of(head, written));
    this.used = (this.used + 1) & 0xffff;
    this.store(used + 2, Uint16Array.of(this.used));
    return !(this.load(this.address(1), 2).getUint16(0, true) & NO_INTERRUPT);
  }

  private follow(request: Request, table: number, count: number, first: number, isIndirect: boolean): void {
    for (let index = first, length = 1; ; length++) {
      // A chain that is longer than its table has a loop.
      check(index < count && length <= Math.min(count, MAX_QUEUE_SIZE));
      const descriptor = this.load(table + DESCRIPTOR_SIZE * index, DESCRIPTOR_SIZE);
      const address = Number(descriptor.getBigUint64(0, true));
      const [size, flags] = [descriptor.getUint32(8, true), descriptor.getUint16(12, true)];
      if (flags & Descriptor.INDIRECT) {
        check(!isIndirect && size % DESCRIPTOR_SIZE === 0);
        this.follow(request, address, size / DESCRIPTOR_SIZE, 0, true);
        return;
      }
      check((flags & Descriptor.WRITE) !== 0 || request.writable.size === 0);
      (flags & Descriptor.WRITE ? request.writable : request.readable).add(address, size);
      if (!(flags & Descriptor.NEXT)) return;
      index = descriptor.getUint16(14, true);
    }
  }

  private address(area: number): number {
    return this.addressWords[2 * area] + 2 ** 32 * this.addressWords[2 * area + 1];
  }

  private load(address: number, size: number): DataView {
    const { buffer, byteOffset } = this.ram.memory.read(inRam(this.ram, address, size), size);
    return new DataView(buffer, byteOffset, size);
  }

  private store(address: number, data: ArrayBufferView): void {
    this.ram.memory.write(inRam(this.ram, address, data.byteLength), data);
  }
}
