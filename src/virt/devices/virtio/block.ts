import { toCount, toFunction } from "../../../arguments.js";
import type { VirtioDevice } from "./mmio.js";
import type { Buffers, Request } from "./queue.js";

/** What holds a disk's bytes. Every access is within `size`. If one throws, the guest gets an I/O error. */
export interface Drive {
  readonly size: number;
  /** Fills `bytes`. */
  read(position: number, bytes: Uint8Array): void;
  /** Without this, the disk is read-only. */
  write?(position: number, bytes: Uint8Array): void;
  /** Returns when all that has been written would survive a loss of power. */
  flush?(): void;
}

export const SECTOR_SIZE = 512;
const Feature = { SEG_MAX: 1 << 2, RO: 1 << 5, FLUSH: 1 << 9 } as const;
const Type = { IN: 0, OUT: 1, FLUSH: 4, GET_ID: 8 } as const;
const Status = { OK: 0, IO_ERROR: 1, UNSUPPORTED: 2 } as const;
const [HEADER_SIZE, ID_SIZE, MAX_SEGMENTS] = [16, 20, 254];
/** The most bytes that are moved in one piece of work. */
const PIECE = 2 ** 20;

/** A drive that is an array, which the guest's writes change. */
export function memoryDrive(contents: Uint8Array): Drive {
  return {
    size: contents.length,
    read: (position, bytes) => bytes.set(contents.subarray(position, position + bytes.length)),
    write: (position, bytes) => contents.set(bytes, position),
  };
}

/** A virtio disk, of as many whole sectors as its drive has. */
export class VirtioBlock implements VirtioDevice {
  readonly id = 2;
  readonly features: number;
  readonly configuration: Uint32Array;
  private readonly sectors: number;

  constructor(private readonly drive: Drive) {
    this.sectors = Math.floor(toCount("drive.size", drive?.size, Number.MAX_SAFE_INTEGER) / SECTOR_SIZE);
    toFunction("drive.read", drive.read);
    for (const name of ["write", "flush"] as const)
      if (drive[name] !== undefined) toFunction(`drive.${name}`, drive[name]);
    this.features = Feature.SEG_MAX | Feature.FLUSH | (drive.write === undefined ? Feature.RO : 0);
    this.configuration = Uint32Array.of(this.sectors, this.sectors / 2 ** 32, 0, MAX_SEGMENTS);
  }

  /** A request is a header, then data in one direction or the other, and then a byte for the status. */
  *handle({ readable, writable }: Request, acceptedFeatures: number): Generator<void, number> {
    const header = new DataView(readable.read(0, HEADER_SIZE).buffer);
    const [type, sector] = [header.getUint32(0, true), Number(header.getBigUint64(8, true))];
    const room = writable.size - 1;
    // This fails, before the drive is touched, if there is nowhere to put the status.
    writable.read(room, 1);
    let status: number = Status.OK;
    if (type === Type.IN) status = yield* this.read(sector, writable, room);
    else if (type === Type.OUT) status = yield* this.write(sector, readable, readable.size - HEADER_SIZE);
    else if (type === Type.GET_ID) writable.write(0, new Uint8Array(Math.min(room, ID_SIZE)));
    else if (type !== Type.FLUSH) status = Status.UNSUPPORTED;
    // A driver that knows nothing of flushing expects each write to last.
    const flushes = type === Type.FLUSH || (type === Type.OUT && !(acceptedFeatures & Feature.FLUSH));
    if (flushes && status === Status.OK && !succeeds(() => this.drive.flush?.())) status = Status.IO_ERROR;
    writable.write(room, Uint8Array.of(status));
    return writable.size;
  }

  private *read(sector: number, data: Buffers, size: number): Generator<void, number> {
    if (!this.holds(sector, size)) return Status.IO_ERROR;
    for (let done = 0; done < size; done += PIECE) {
      const bytes = new Uint8Array(Math.min(size - done, PIECE));
      if (!succeeds(() => this.drive.read(sector * SECTOR_SIZE + done, bytes))) return Status.IO_ERROR;
      data.write(done, bytes);
      yield;
    }
    return Status.OK;
  }

  private *write(sector: number, data: Buffers, size: number): Generator<void, number> {
    if (!this.holds(sector, size) || this.drive.write === undefined) return Status.IO_ERROR;
    for (let done = 0; done < size; done += PIECE) {
      const bytes = data.read(HEADER_SIZE + done, Math.min(size - done, PIECE));
      if (!succeeds(() => this.drive.write?.(sector * SECTOR_SIZE + done, bytes))) return Status.IO_ERROR;
      yield;
    }
    return Status.OK;
  }

  private holds(sector: number, size: number): boolean {
    return size % SECTOR_SIZE === 0 && sector + size / SECTOR_SIZE <= this.sectors;
  }
}

function succeeds(action: () => void): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}
