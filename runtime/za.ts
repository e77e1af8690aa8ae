/** Where SME's ZA array is kept. It is up to 64 KiB, so it is no part of the register file. */

/** Byte offsets into ZA's storage. The rows come first, with nothing between them. */
export enum ZaOffset {
  /** Room for two vectors, through which an instruction hands one element to each row of a tile. */
  STAGE = 256 * 256,
  END = STAGE + 2 * 256,
}

/** A core gets one when it first sets PSTATE.ZA. Like the registers, it is in host memory while its core runs. */
export class ZaArray {
  /** The length of a row, and also the number of rows. It is zero while PSTATE.ZA is, and then there is nothing to copy. */
  rowBytes = 0;
  private readonly own = new DataView(new ArrayBuffer(ZaOffset.END));
  /** All of the storage. It must not be kept across a call to the embedder. */
  view: DataView = this.own;

  /** The rows, end to end. */
  get bytes(): Uint8Array {
    return new Uint8Array(this.view.buffer, this.view.byteOffset, this.rowBytes ** 2);
  }

  moveTo(place: DataView = this.own): void {
    const before = this.rowBytes === 0 ? undefined : this.bytes;
    this.view = place;
    if (before !== undefined) this.bytes.set(before);
  }

  /** Keeps what both the old and the new size have of each row. The rest is zero. */
  resize(rowBytes: number): void {
    const old = this.rowBytes;
    if (rowBytes === old) return;
    const kept = Math.min(old, rowBytes);
    const before = kept === 0 ? undefined : this.bytes.slice();
    this.rowBytes = rowBytes;
    const after = this.bytes.fill(0);
    for (let row = 0; before && row < kept; row++)
      after.set(before.subarray(row * old, row * old + kept), row * rowBytes);
  }

  /** Reads an unsigned value of 1, 2, 4, 8 or 16 bytes. */
  read(offset: number, bytes: number): bigint {
    const low = this.view.getBigUint64(offset - (offset % 8), true);
    if (bytes === 16) return low | (this.view.getBigUint64(offset + 8, true) << 64n);
    return BigInt.asUintN(8 * bytes, low >> BigInt(8 * (offset % 8)));
  }

  write(offset: number, bytes: number, value: bigint): void {
    const { view } = this;
    if (bytes < 8) for (let at = 0; at < bytes; at++) view.setUint8(offset + at, Number(value) >> (8 * at));
    else view.setBigUint64(offset, value, true);
    if (bytes === 16) view.setBigUint64(offset + 8, value >> 64n, true);
  }
}
