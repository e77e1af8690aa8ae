/** All that a case starts from and can change, as one run of bytes with named fields. */

import { hex, times } from "../../runtime/bits.js";
import { PAGE_SIZE } from "../../runtime/memory/page-table.js";

/** Where every case's code is, and its one page of data. The pages around both are unmapped. */
export const CODE = 0x10_0000;
export const DATA = 0x10_2000;

export interface Field {
  readonly name: string;
  readonly offset: number;
  readonly size: number;
}

export class Layout {
  private static readonly known = new Map<number, Layout>();
  readonly fields: Field[] = [];
  /** X0 to X30, then SP. */
  readonly x: Field[];
  /** These four are as MRS reads them. */
  readonly nzcv: Field;
  readonly fpcr: Field;
  readonly fpsr: Field;
  readonly tpidr: Field;
  readonly z: Field[];
  /** P0 to P15, then FFR. */
  readonly p: Field[];
  /** The page at `DATA`, in rows of 16 bytes. */
  readonly rows: Field[];
  size = 0;

  private constructor(readonly granules: number) {
    this.x = times(32, (n) => this.add(n === 31 ? "sp" : `x${n}`, 8));
    [this.nzcv, this.fpcr, this.fpsr] = ["nzcv", "fpcr", "fpsr"].map((name) => this.add(name, 8));
    this.tpidr = this.add("tpidr_el0", 8);
    this.z = times(32, (n) => this.add(`${granules === 1 ? "v" : "z"}${n}`, 16 * granules));
    this.p = times(17, (n) => this.add(n === 16 ? "ffr" : `p${n}`, 2 * granules));
    this.size += -this.size & 15;
    this.rows = times(PAGE_SIZE / 16, (row) => this.add(`[${hex(DATA + 16 * row)}]`, 16));
  }

  static of(granules: number): Layout {
    if (!Layout.known.has(granules)) Layout.known.set(granules, new Layout(granules));
    return Layout.known.get(granules) as Layout;
  }

  private add(name: string, size: number): Field {
    this.fields.push({ name, offset: this.size, size });
    this.size += size;
    return this.fields[this.fields.length - 1];
  }
}

export class State {
  constructor(
    readonly layout: Layout,
    readonly bytes: Uint8Array = new Uint8Array(layout.size),
  ) {}

  get data(): Uint8Array {
    return this.bytes.subarray(this.layout.rows[0].offset);
  }

  get({ offset, size }: Omit<Field, "name">): bigint {
    return this.bytes.subarray(offset, offset + size).reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
  }

  /** Takes the low bits of any integer. */
  set({ offset, size }: Omit<Field, "name">, value: bigint | number): void {
    for (let at = 0, rest = BigInt(value); at < size; at += 4, rest >>= 32n) {
      const word = Number(BigInt.asIntN(32, rest));
      for (let byte = 0; byte < 4 && at + byte < size; byte++) this.bytes[offset + at + byte] = word >> (8 * byte);
    }
  }

  copy(): State {
    return new State(this.layout, this.bytes.slice());
  }

  equals(other: State): boolean {
    return Buffer.compare(this.bytes, other.bytes) === 0;
  }
}
