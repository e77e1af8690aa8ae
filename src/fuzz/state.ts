/** All that a case starts from and can change, as one run of bytes with named fields. */

import { type Architecture, fpcrMask, KEY_REGISTERS } from "../../jit/architecture.js";
import { hex, times, wordOf } from "../../runtime/bits.js";
import { FPSR_BITS } from "../../runtime/float/environment.js";
import { PAGE_SIZE } from "../../runtime/memory/page-table.js";
import { FFR, Offset, predicateOffset, vectorOffset } from "../../runtime/registers.js";
import { Svcr } from "../../runtime/streaming.js";
import { architectureOf, readShape, type Shape } from "./shape.js";
import { usesSve } from "./words.js";

/** Where every case's code is, and its one page of data. The pages around both are unmapped. */
export const CODE = 0x10_0000;
export const DATA = 0x10_2000;

export interface Span {
  readonly offset: number;
  readonly size: number;
}

export interface Field extends Span {
  readonly name: string;
}

/** Registers of one kind. The generator, the tiers, the shrinker, the report and every format all work from this. */
interface Bank {
  /** Empty on a machine that has none. */
  names(architecture: Architecture, shape: Shape): string[];
  /** Of each, in bytes: a power of two, from 2 up. */
  size(architecture: Architecture): number;
  /** Where the register file keeps the `n`th, from its lowest bytes up. */
  pieces(n: number, architecture: Architecture): Span[];
  /** The bits that can be set, where that is only some of the lowest 32. */
  writable?(architecture: Architecture): number;
  /** Another emulator is told of these only for a program that has such a word. Without this, it always is. */
  usedBy?(word: number, shape: Shape): boolean;
}

const numbered = (prefix: string, count: number): string[] => times(count, (n) => `${prefix}${n}`);

/** A system register, which a state holds as MRS reads it. */
function system(name: string, pieces: Span[], rest: Partial<Bank>): Bank {
  return { names: () => [name], size: () => 8, pieces: () => pieces, ...rest };
}

const BANKS = {
  x: { names: () => [...numbered("x", 31), "sp"], size: () => 8, pieces: (n) => [{ offset: 8 * n, size: 8 }] },
  // The register file has the flags in another form, so the tiers convert them.
  nzcv: system("nzcv", [], { writable: () => 0xf000_0000 }),
  fpcr: system("fpcr", [{ offset: Offset.FPCR, size: 4 }], { writable: ({ features }) => fpcrMask(features) }),
  fpsr: system("fpsr", [{ offset: Offset.FPSR, size: 4 }], { writable: () => FPSR_BITS }),
  tpidr: system("tpidr_el0", [{ offset: Offset.TPIDR_EL0, size: 8 }], { usedBy: () => false }),
  z: {
    names: ({ granules }) => numbered(granules === 1 ? "v" : "z", 32),
    size: ({ granules }) => 16 * granules,
    pieces: (n, { granules }) => times(granules, (granule) => ({ offset: vectorOffset(n, granule), size: 16 })),
  },
  p: {
    names: () => [...numbered("p", FFR), "ffr"],
    size: ({ granules }) => 2 * granules,
    pieces: (n, { granules }) => [{ offset: predicateOffset(n, 0), size: 2 * granules }],
    // A change of SME's mode zeroes them.
    usedBy: (word, { sme }) => sme || usesSve(word),
  },
  keys: {
    names: (_, { pauth }) => (pauth ? KEY_REGISTERS.map((name) => name.toLowerCase()) : []),
    size: () => 8,
    pieces: (n) => [{ offset: Offset.POINTER_KEYS + 8 * n, size: 8 }],
  },
  svcr: system("svcr", [{ offset: Offset.SVCR, size: 4 }], {
    names: (_, { sme }) => (sme ? ["svcr"] : []),
    writable: () => Svcr.BOTH,
  }),
  // It is no part of the register file, so the tiers copy it themselves. It counts as zeros while it is off.
  za: {
    names: ({ granules }, { sme }) => numbered("za", sme ? 16 * granules : 0),
    size: ({ granules }) => 16 * granules,
    pieces: () => [],
  },
} satisfies Record<string, Bank>;

export interface Register extends Field, Pick<Bank, "usedBy"> {
  readonly pieces: readonly Span[];
  readonly writable: number | undefined;
}

/** Where everything is in the states of one shape. */
export class Layout {
  private static readonly known = new Map<string, Layout>();
  readonly architecture: Architecture;
  readonly granules: number;
  readonly banks: Readonly<Record<keyof typeof BANKS, readonly Register[]>>;
  readonly registers: readonly Register[];
  /** The page at `DATA`, in rows of 16 bytes. It comes last. */
  readonly rows: readonly Field[];
  /** The registers, then the rows. */
  readonly fields: readonly Field[];
  readonly byName: ReadonlyMap<string, Field>;
  readonly size: number;
  /** The bytes between banks, which are always zero. */
  readonly gaps: Span[] = [];

  private constructor(readonly shape: Shape) {
    const architecture = architectureOf(shape);
    let end = 0;
    const place = (bank: Bank): Register[] => {
      const [size, writable, { usedBy }] = [bank.size(architecture), bank.writable?.(architecture), bank];
      const registers = bank.names(architecture, shape).map((name, n) => {
        return { name, offset: end + n * size, size, pieces: bank.pieces(n, architecture), writable, usedBy };
      });
      end += registers.length * size;
      this.gaps.push({ offset: end, size: -end & 15 });
      end += -end & 15;
      return registers;
    };
    const banks = Object.entries(BANKS).map(([key, bank]) => [key, place(bank)]);
    this.architecture = architecture;
    this.granules = architecture.granules;
    this.banks = Object.fromEntries(banks);
    this.registers = Object.values(this.banks).flat();
    this.rows = times(PAGE_SIZE / 16, (n) => ({ name: `[${hex(DATA + 16 * n)}]`, offset: end + 16 * n, size: 16 }));
    this.fields = [...this.registers, ...this.rows];
    this.byName = new Map(this.fields.map((field) => [field.name, field]));
    this.size = end + PAGE_SIZE;
  }

  /** Equal shapes have the same layout. A setting that is not given is plain. */
  static of(settings: Partial<Shape> = {}): Layout {
    const shape = readShape(settings);
    const key = JSON.stringify(shape);
    if (!Layout.known.has(key)) Layout.known.set(key, new Layout(shape));
    return Layout.known.get(key) as Layout;
  }

  get nzcv(): Register {
    return this.banks.nzcv[0];
  }

  get fpcr(): Register {
    return this.banks.fpcr[0];
  }

  get fpsr(): Register {
    return this.banks.fpsr[0];
  }
}

const SLAB_BYTES = 2 ** 18;
let slab = new Uint8Array(0);

/** Zeros. A campaign makes thousands of states a second, and a buffer for each would cost more than filling it. */
function allocate(size: number): Uint8Array {
  if (slab.length < size) slab = new Uint8Array(Math.max(size, SLAB_BYTES));
  const bytes = slab.subarray(0, size);
  slab = slab.subarray(size);
  return bytes;
}

export class State {
  readonly words: Int32Array;
  private readonly view: DataView;

  constructor(
    readonly layout: Layout,
    readonly bytes: Uint8Array = allocate(layout.size),
  ) {
    this.words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get data(): Uint8Array {
    return this.bytes.subarray(this.layout.rows[0].offset);
  }

  /** The rows end to end, in a state that has them. */
  get za(): Uint8Array {
    const [{ offset, size }] = this.layout.banks.za;
    return this.bytes.subarray(offset, offset + size * size);
  }

  get({ offset, size }: Span): bigint {
    let value = 0n;
    let at = offset + size;
    for (; at >= offset + 8; at -= 8) value = (value << 64n) | this.view.getBigUint64(at - 8, true);
    for (; at > offset; at--) value = (value << 8n) | BigInt(this.bytes[at - 1]);
    return value;
  }

  /** Takes the low bits of any integer. */
  set({ offset, size }: Span, value: bigint | number): void {
    // Every size is a power of two.
    for (let at = 0, rest = BigInt(value); at < size; at += 8, rest >>= 64n)
      this.setLane(offset + at, Math.min(size, 8), rest);
  }

  /** Like `set`, for 1, 2, 4 or 8 bytes. */
  setLane(offset: number, size: number, value: bigint): void {
    if (size === 8) this.view.setBigUint64(offset, value, true);
    else if (size === 4) this.view.setInt32(offset, wordOf(value), true);
    else if (size === 2) this.view.setInt16(offset, wordOf(value), true);
    else this.bytes[offset] = wordOf(value);
  }

  /** Clears the bits that no register has. */
  clearReserved(): void {
    for (const { offset, size } of this.layout.gaps) this.bytes.fill(0, offset, offset + size);
    for (const { offset, size, writable } of this.layout.registers) {
      if (writable === undefined) continue;
      this.words[offset / 4] &= writable;
      this.bytes.fill(0, offset + 4, offset + size);
    }
  }

  copy(): State {
    const copy = new State(this.layout);
    copy.bytes.set(this.bytes);
    return copy;
  }

  /** As much of it as a machine of another shape has room for. */
  fittedTo(layout: Layout): State {
    const state = new State(layout);
    for (const [key, registers] of Object.entries(layout.banks)) {
      const own = this.layout.banks[key as keyof Layout["banks"]];
      for (const [n, register] of registers.slice(0, own.length).entries()) state.set(register, this.get(own[n]));
    }
    state.data.set(this.data);
    state.clearReserved();
    return state;
  }

  equals(other: State): boolean {
    return Buffer.compare(this.bytes, other.bytes) === 0;
  }
}
