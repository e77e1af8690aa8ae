import type { Device, Integer } from "../../index.js";

/** An interrupt output. It is told the level whenever that may have changed. */
export type Line = (level: boolean) => void;

/** A device made of 32-bit registers. An access of any size and alignment reaches each register that it overlaps. */
export abstract class RegisterBlock implements Device {
  protected abstract readRegister(offset: number): number;

  /** `lanes` has the bits of the bytes that are written. The other bits of `value` are zero. */
  protected abstract writeRegister(offset: number, value: number, lanes: number): void;

  read(offset: number, size: number): Integer {
    const skipped = offset % 4;
    if (skipped + size <= 4) return ((this.readRegister(offset - skipped) >>> (8 * skipped)) & lowBytes(size)) >>> 0;
    let value = 0n;
    for (let at = 0; at < skipped + size; at += 4)
      value |= BigInt(this.readRegister(offset - skipped + at) >>> 0) << BigInt(8 * at);
    return BigInt.asUintN(8 * size, value >> BigInt(8 * skipped));
  }

  write(offset: number, size: number, value: bigint): void {
    for (let done = 0; done < size; ) {
      const skipped = (offset + done) % 4;
      const count = Math.min(size - done, 4 - skipped);
      const part = Number(size <= 4 && done === 0 ? value : BigInt.asUintN(32, value >> BigInt(8 * done)));
      const lanes = lowBytes(count) << (8 * skipped);
      this.writeRegister(offset + done - skipped, ((part << (8 * skipped)) & lanes) >>> 0, lanes >>> 0);
      done += count;
    }
  }
}

const lowBytes = (count: number): number => -1 >>> (32 - 8 * count);

/** The identification registers that end one of Arm's 4 KiB peripherals: a byte in each word. Zero elsewhere. */
export function identification(offset: number, peripheralId: readonly number[]): number {
  if (offset >= 0xff0) return COMPONENT_ID[(offset - 0xff0) / 4] ?? 0;
  return peripheralId[(offset - 0xff0) / 4 + peripheralId.length] ?? 0;
}

const COMPONENT_ID = [0x0d, 0xf0, 0x05, 0xb1];
