/** Reads what running a program needs from an ELF file. */

import { type Contents, Fields, HEADER_SIZE } from "../elf-sections.js";

export type { Contents };

/** A program that cannot be run. The message is one line, and names the cause. */
export class ProgramError extends Error {
  override readonly name = "ProgramError";
}

export interface Segment {
  readonly address: number;
  readonly size: number;
  readonly offset: number;
  /** How much of it comes from the file. The rest is zeros. */
  readonly fileSize: number;
  readonly isReadable: boolean;
  readonly isWritable: boolean;
  readonly isExecutable: boolean;
}

export const PROGRAM_HEADER_SIZE = 56;
/** Linux takes no more than 64 KiB of them. */
const MAX_PROGRAM_HEADERS = Math.floor(2 ** 16 / PROGRAM_HEADER_SIZE);
const [PAGE_SIZE, PATH_MAX] = [4096, 4096];
const MAX_IMAGE = 2 ** 31 - 2 ** 16;
const [ET_REL, ET_EXEC, ET_DYN, ET_CORE] = [1, 2, 3, 4];
const [PT_LOAD, PT_DYNAMIC, PT_INTERP, PT_GNU_STACK] = [1, 2, 3, 0x6474e551];
const [DT_NULL, DT_NEEDED, DT_STRTAB] = [0, 1, 5];
const DYNAMIC_ENTRY_SIZE = 16;
/** Far more than any linker writes. */
const MAX_DYNAMIC_SIZE = 2 ** 16;
const [PF_X, PF_W, PF_R] = [1, 2, 4];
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
  private readonly header: Fields;
  private readonly dynamic: { readonly offset: number; readonly size: number } | undefined;
  private loaded: Uint8Array | undefined;

  constructor(readonly contents: Contents) {
    this.header = new Fields(contents.subarray(0, HEADER_SIZE));
    const { header } = this;
    this.isPositionIndependent = this.checkHeader() === ET_DYN;
    this.entry = header.u64(24);
    this.programHeaders = { offset: header.u64(32), count: header.u16(56) };
    const { offset, count } = this.programHeaders;
    if (count > 0 && header.u16(54) !== PROGRAM_HEADER_SIZE)
      throw new ProgramError("is damaged: its program headers have the wrong size");
    if (count > MAX_PROGRAM_HEADERS)
      throw new ProgramError(`is damaged: it has ${count} program headers, and Linux takes ${MAX_PROGRAM_HEADERS}`);
    const table = this.fields(offset, count * PROGRAM_HEADER_SIZE, "program headers");
    for (let at = 0; at < table.bytes.length; at += PROGRAM_HEADER_SIZE) {
      const [type, place] = [table.u32(at), { offset: table.u64(at + 8), size: table.u64(at + 32) }];
      if (type === PT_INTERP) this.interpreter ??= this.interpreterAt(place.offset, place.size);
      if (type === PT_DYNAMIC) this.dynamic = place;
      if (type === PT_GNU_STACK) this.hasExecutableStack = (table.u32(at + 4) & PF_X) !== 0;
      if (type === PT_LOAD && table.u64(at + 40) > 0) this.segments.push(this.segmentAt(table, at));
    }
    if (this.segments.length === 0) throw new ProgramError("has no segment to load");
  }

  /** The file as far as its segments' pages reach, which leaves out any debugging information. */
  get image(): Uint8Array {
    const end = Math.max(...this.segments.map(({ offset, fileSize }) => (fileSize > 0 ? offset + fileSize : 0)));
    if (end > MAX_IMAGE) throw new ProgramError("is too large: its segments must lie in its first 2 GiB");
    this.loaded ??= this.contents.subarray(0, end + PAGE_SIZE);
    return this.loaded;
  }

  /** Returns the file's type. */
  private checkHeader(): number {
    const { bytes } = this.header;
    if (bytes.length === 0) throw new ProgramError("is empty");
    if (![0x7f, 0x45, 0x4c, 0x46].every((byte, index) => index >= bytes.length || bytes[index] === byte)) {
      throw new ProgramError("is not an ELF file");
    }
    if (bytes[4] === 1) throw new ProgramError("is a 32-bit ELF file; only 64-bit arm64 programs run");
    if (bytes[5] === 2) throw new ProgramError("is big-endian; only little-endian arm64 programs run");
    this.require(0, HEADER_SIZE, "ELF header");
    if (bytes[4] !== 2 || bytes[5] !== 1) throw new ProgramError("is damaged: its ELF class or byte order is invalid");
    const [type, machine] = [this.header.u16(16), this.header.u16(18)];
    if (machine !== EM_AARCH64) {
      throw new ProgramError(`is for another machine (${MACHINES[machine] ?? `number ${machine}`}), not arm64`);
    }
    if (type === ET_REL) throw new ProgramError("is an object file, not an executable: link it first");
    if (type === ET_EXEC || type === ET_DYN) return type;
    throw new ProgramError(
      type === ET_CORE ? "is a core dump, not an executable" : `is not an executable (ELF type ${type})`,
    );
  }

  private interpreterAt(offset: number, size: number): string {
    if (size > PATH_MAX) throw new ProgramError(`is damaged: its loader's name is ${size} bytes long`);
    const name = this.fields(offset, size, "loader's name").text(0);
    if (name === "") throw new ProgramError("is damaged: its loader's name is empty");
    return name;
  }

  private segmentAt(table: Fields, at: number): Segment {
    const [offset, address, fileSize, size] = [8, 16, 32, 40].map((field) => table.u64(at + field));
    if (fileSize > 0) this.require(offset, fileSize, "segments");
    if (fileSize > size) throw new ProgramError("is damaged: a segment is larger in the file than in memory");
    const [isReadable, isWritable, isExecutable] = [PF_R, PF_W, PF_X].map((flag) => (table.u32(at + 4) & flag) !== 0);
    return { address, size, offset, fileSize, isReadable, isWritable, isExecutable };
  }

  /** The address at which a byte of the file is loaded. */
  addressOf(position: number): number | undefined {
    const holder = this.segments.find(({ offset, fileSize }) => position >= offset && position < offset + fileSize);
    return holder && holder.address + (position - holder.offset);
  }

  /** The names of the shared libraries that it is linked with. Damage is left for the loader to report. */
  neededLibraries(): string[] {
    const { offset = 0, size = 0 } = this.dynamic ?? {};
    const image = new Fields(this.image);
    const end = Math.min(offset + Math.min(size, MAX_DYNAMIC_SIZE), image.bytes.length);
    const needed: number[] = [];
    let names = 0;
    for (let at = offset; at + DYNAMIC_ENTRY_SIZE <= end && image.u64(at) !== DT_NULL; at += DYNAMIC_ENTRY_SIZE) {
      if (image.u64(at) === DT_NEEDED) needed.push(image.u64(at + 8));
      if (image.u64(at) === DT_STRTAB) names = image.u64(at + 8);
    }
    const holder = this.segments.find(({ address, fileSize }) => names >= address && names < address + fileSize);
    return holder === undefined
      ? []
      : needed.map((name) => image.text(holder.offset + (names - holder.address) + name));
  }

  private require(offset: number, size: number, what: string): void {
    if (offset + size > this.contents.length) throw new ProgramError(`is truncated: the file ends within its ${what}`);
  }

  private fields(offset: number, size: number, what: string): Fields {
    this.require(offset, size, what);
    return new Fields(this.contents.subarray(offset, offset + size));
  }
}
