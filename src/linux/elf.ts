/** Reads what running a program needs from an ELF file. */

import { Prot } from "./memory/area.js";

/** A program that cannot be run. The message is one line, and names the cause. */
export class ProgramError extends Error {
  override readonly name = "ProgramError";
}

export interface Segment {
  readonly address: number;
  readonly size: number;
  readonly offset: number;
  readonly contents: Uint8Array;
  /** As `mmap` takes it. */
  readonly protection: number;
}

export interface ElfSymbol {
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

const HEADER_SIZE = 64;
export const PROGRAM_HEADER_SIZE = 56;
const SECTION_HEADER_SIZE = 64;
const SYMBOL_SIZE = 24;
const [ET_REL, ET_EXEC, ET_DYN, ET_CORE] = [1, 2, 3, 4];
const [PT_LOAD, PT_INTERP, PT_GNU_STACK] = [1, 3, 0x6474e551];
const [PF_X, PF_W, PF_R] = [1, 2, 4];
const [SHT_SYMTAB, SHT_DYNSYM] = [2, 11];
const SHF_EXECINSTR = 4;
/** STT_NOTYPE, STT_FUNC and STT_GNU_IFUNC. */
const CODE_TYPES = [0, 2, 10];
const LONGEST_NAME = 4096;
const EM_AARCH64 = 183;
const MACHINES: Readonly<Record<number, string>> = {
  3: "x86",
  8: "MIPS",
  21: "PowerPC",
  22: "s390",
  40: "32-bit Arm",
  62: "x86-64",
  243: "RISC-V",
  258: "LoongArch",
};

export class Elf {
  readonly entry: number;
  readonly isPositionIndependent: boolean;
  readonly segments: Segment[] = [];
  /** The dynamic loader that it asks for. */
  readonly interpreter: string | undefined;
  readonly hasExecutableStack: boolean = false;
  readonly programHeaders: { readonly offset: number; readonly count: number };
  private readonly view: DataView;

  constructor(readonly bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.isPositionIndependent = this.checkHeader() === ET_DYN;
    this.entry = this.u64(24);
    this.programHeaders = { offset: this.u64(32), count: this.u16(56) };
    const { offset, count } = this.programHeaders;
    if (count > 0 && this.u16(54) !== PROGRAM_HEADER_SIZE)
      throw new ProgramError("is damaged: its program headers have the wrong size");
    this.slice(offset, count * PROGRAM_HEADER_SIZE, "program headers");
    for (let at = offset; at < offset + count * PROGRAM_HEADER_SIZE; at += PROGRAM_HEADER_SIZE) {
      const type = this.u32(at);
      if (type === PT_INTERP) this.interpreter = text(this.slice(this.u64(at + 8), this.u64(at + 32), "loader's name"));
      if (type === PT_GNU_STACK) this.hasExecutableStack = (this.u32(at + 4) & PF_X) !== 0;
      if (type === PT_LOAD && this.u64(at + 40) > 0) this.segments.push(this.segmentAt(at));
    }
    if (this.segments.length === 0) throw new ProgramError("has no segment to load");
  }

  /** Returns the file's type. */
  private checkHeader(): number {
    const { bytes } = this;
    if (bytes.length === 0) throw new ProgramError("is empty");
    if (![0x7f, 0x45, 0x4c, 0x46].every((byte, index) => index >= bytes.length || bytes[index] === byte)) {
      throw new ProgramError(
        bytes[0] === 0x23 && bytes[1] === 0x21 ? "is a script, not an ELF file" : "is not an ELF file",
      );
    }
    if (bytes[4] === 1) throw new ProgramError("is a 32-bit ELF file; only 64-bit arm64 programs run");
    if (bytes[5] === 2) throw new ProgramError("is big-endian; only little-endian arm64 programs run");
    this.slice(0, HEADER_SIZE, "ELF header");
    if (bytes[4] !== 2 || bytes[5] !== 1) throw new ProgramError("is damaged: its ELF class or byte order is invalid");
    const [type, machine] = [this.u16(16), this.u16(18)];
    if (machine !== EM_AARCH64) {
      throw new ProgramError(`is for another machine (${MACHINES[machine] ?? `number ${machine}`}), not arm64`);
    }
    if (type === ET_REL) throw new ProgramError("is an object file, not an executable: link it first");
    if (type === ET_EXEC || type === ET_DYN) return type;
    throw new ProgramError(
      type === ET_CORE ? "is a core dump, not an executable" : `is not an executable (ELF type ${type})`,
    );
  }

  private segmentAt(at: number): Segment {
    const [offset, address, fileSize, size] = [8, 16, 32, 40].map((field) => this.u64(at + field));
    const contents = fileSize === 0 ? new Uint8Array() : this.slice(offset, fileSize, "segments");
    if (fileSize > size) throw new ProgramError("is damaged: a segment is larger in the file than in memory");
    const flags = this.u32(at + 4);
    return {
      address,
      size,
      offset,
      contents,
      protection: (flags & PF_R ? Prot.READ : 0) | (flags & PF_W ? Prot.WRITE : 0) | (flags & PF_X ? Prot.EXEC : 0),
    };
  }

  /** The address at which a byte of the file is loaded. */
  addressOf(position: number): number | undefined {
    const holder = this.segments.find(
      ({ offset, contents }) => position >= offset && position < offset + contents.length,
    );
    return holder && holder.address + (position - holder.offset);
  }

  /** The functions and labels, in order. Each ends where the next starts, at the latest. A damaged symbol table is as good as none. */
  symbols(): ElfSymbol[] {
    try {
      const sections = Array.from({ length: this.u16(60) }, (_, index) => this.u64(40) + index * SECTION_HEADER_SIZE);
      const [full, dynamic] = [SHT_SYMTAB, SHT_DYNSYM].map((type) => sections.find((at) => this.u32(at + 4) === type));
      const table = full ?? dynamic;
      if (table === undefined) return [];
      const names = this.u64(sections[this.u32(table + 40)] + 24);
      const found: (ElfSymbol & { isLabel: boolean })[] = [];
      for (let at = this.u64(table + 24), end = at + this.u64(table + 32); at < end; at += SYMBOL_SIZE) {
        const [section, start, size] = [sections[this.u16(at + 6)], this.u64(at + 8), this.u64(at + 16)];
        // Only a full table can show where a label ends: at the next symbol, or else with its section.
        if (!CODE_TYPES.includes(this.bytes[at + 4] & 15) || (size === 0 && table !== full)) continue;
        if (section === undefined || !(this.u32(section + 8) & SHF_EXECINSTR)) continue;
        const name = text(this.bytes.subarray(names + this.u32(at)).subarray(0, LONGEST_NAME));
        const limit = size > 0 ? start + size : this.u64(section + 16) + this.u64(section + 32);
        // Labels such as `$x` only mark what is code.
        if (name !== "" && name[0] !== "$") found.push({ name, start, end: limit, isLabel: size === 0 });
      }
      // Of several names for one place, the plainest is kept: `malloc` rather than `__libc_malloc`.
      found.sort((a, b) => a.start - b.start || +a.isLabel - +b.isLabel || a.name.length - b.name.length);
      const kept: typeof found = [];
      for (const symbol of found) {
        const last = kept.at(-1);
        if (last === undefined || symbol.start >= (last.isLabel ? last.start + 1 : last.end)) kept.push(symbol);
      }
      return kept;
    } catch (error) {
      if (error instanceof RangeError) return [];
      throw error;
    }
  }

  private slice(offset: number, size: number, what: string): Uint8Array {
    if (offset + size > this.bytes.length) throw new ProgramError(`is truncated: the file ends within its ${what}`);
    return this.bytes.subarray(offset, offset + size);
  }

  private u16(offset: number): number {
    return this.view.getUint16(offset, true);
  }

  private u32(offset: number): number {
    return this.view.getUint32(offset, true);
  }

  /** Rounded if it is beyond any sensible address or size, and then refused as such. */
  private u64(offset: number): number {
    return this.u32(offset) + this.u32(offset + 4) * 2 ** 32;
  }
}

function text(bytes: Uint8Array): string {
  const end = bytes.indexOf(0);
  return new TextDecoder().decode(end < 0 ? bytes : bytes.subarray(0, end));
}
