import { type Field, fail, pack } from "../abi.js";
import { type AddressMap, allows } from "./address-map.js";
import { ADDRESS_LIMIT, PAGE, Prot, pageDown } from "./area.js";

const PATH_MAX = 4096;

/** The guest's memory as system calls see it: a bad pointer is EFAULT. */
export class UserMemory {
  constructor(private readonly map: AddressMap) {}

  isAccessible(address: number, size: number, access: number): boolean {
    if (size > 0 && address + size > ADDRESS_LIMIT) return false;
    for (let next = address; next < address + size; ) {
      const area = this.map.reach(next);
      if (area === undefined || !allows(area.value, access)) return false;
      next = area.end;
    }
    return true;
  }

  /** For a call that must not have its effect and then fail. */
  requireWritable(address: number, size: number): void {
    this.reach(address, size, Prot.WRITE);
  }

  read(address: number, size: number): Buffer {
    if (size === 0) return Buffer.alloc(0);
    this.reach(address, size, Prot.READ);
    return this.map.pages.occupy().read(address, size);
  }

  /** Signed 64-bit words. */
  readWords(address: number, count: number): bigint[] {
    const bytes = this.read(address, 8 * count);
    return Array.from({ length: count }, (_, index) => bytes.readBigInt64LE(8 * index));
  }

  readInt(address: number): number {
    return this.read(address, 4).readInt32LE();
  }

  /** A C string, with a character for each byte. */
  readString(address: number, limit: number = PATH_MAX): string {
    let text = "";
    while (text.length < limit) {
      const at = address + text.length;
      const bytes = this.read(at, Math.min(256, pageDown(at) + PAGE - at, limit - text.length));
      const end = bytes.indexOf(0);
      if (end >= 0) return text + bytes.toString("latin1", 0, end);
      text += bytes.toString("latin1");
    }
    return text;
  }

  readPath(address: number): string {
    const path = this.readString(address);
    return path.length < PATH_MAX ? path : fail("ENAMETOOLONG");
  }

  write(address: number, bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.reach(address, bytes.length, Prot.WRITE);
    this.map.pages.memory.write(address, bytes);
  }

  /** Writes a structure, as `pack` makes it. It returns 0, which is what most calls then return. */
  put(address: number, fields: readonly Field[], widths?: string, size?: number): 0 {
    this.write(address, pack(fields, widths, size));
    return 0;
  }

  /** `put`, for a pointer that may be null. */
  offer(address: number, fields: readonly Field[], widths?: string, size?: number): 0 {
    return address === 0 ? 0 : this.put(address, fields, widths, size);
  }

  private reach(address: number, size: number, access: number): void {
    if (!this.isAccessible(address, size, access)) fail("EFAULT");
    for (let next = address; next < address + size; ) {
      const run = this.map.pages.resident.at(next);
      if (run !== undefined) next = run.end;
      else if (this.map.touch(next, access) !== undefined) fail("EFAULT");
    }
  }
}

/** The address in a pointer, without its tag. One that is too large to be exact is never mapped anyway. */
export function addressOf(pointer: bigint): number {
  return Number(BigInt.asUintN(56, pointer));
}
