/** Reads what running a program needs from an ELF file. */

/** A program that cannot be run. The message is one line, and names the cause. */
export class ProgramError extends Error {
  override readonly name = "ProgramError";
}

export interface Segment {
  readonly address: number;
  readonly size: number;
  readonly offset: number;
  readonly contents: Uint8Array;
  /** As `Memory.map` takes them. */
  readonly permissions: string;
}

const HEADER_SIZE = 64;
export const PROGRAM_HEADER_SIZE = 56;
const SECTION_HEADER_SIZE = 64;
const SYMBOL_SIZE = 24;
const [ET_REL, ET_EXEC, ET_DYN, ET_CORE] = [1, 2, 3, 4];
const [PT_LOAD, PT_INTERP] = [1, 3];
const [SHT_SYMTAB, SHT_DYNSYM] = [2, 11];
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
  readonly programHeaders: { readonly offset: number; readonly count: number };
  private readonly view: DataView;

  constructor(private readonly bytes: Uint8Array) {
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
    return { address, size, offset, contents, permissions: [..."xwr"].filter((_, bit) => flags & (1 << bit)).join("") };
  }

  /** The symbol that holds an address, as `name+0x10`. A damaged symbol table is as good as none. */
  symbolise(address: number): string | undefined {
    let best: { value: number; name: number } | undefined;
    try {
      const [sections, count] = [this.u64(40), this.u16(60)];
      for (let at = sections; at < sections + count * SECTION_HEADER_SIZE; at += SECTION_HEADER_SIZE) {
        if (this.u32(at + 4) !== SHT_SYMTAB && this.u32(at + 4) !== SHT_DYNSYM) continue;
        const names = this.u64(sections + this.u32(at + 40) * SECTION_HEADER_SIZE + 24);
        for (let symbol = this.u64(at + 24), end = symbol + this.u64(at + 32); symbol < end; symbol += SYMBOL_SIZE) {
          const [name, value, size] = [names + this.u32(symbol), this.u64(symbol + 8), this.u64(symbol + 16)];
          // Only code and plain labels count, and not the labels such as `$x` that mark what is code.
          const isNamed = [0, 2, 10].includes(this.bytes[symbol + 4] & 15) && ![0, 0x24].includes(this.bytes[name]);
          const holds = value <= address && (size === 0 ? this.inOneSegment(value, address) : address < value + size);
          if (isNamed && holds && value >= (best?.value ?? 0)) best = { value, name };
        }
      }
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
    }
    return best && `${text(this.bytes.subarray(best.name, best.name + 256))}+0x${(address - best.value).toString(16)}`;
  }

  private inOneSegment(first: number, second: number): boolean {
    return this.segments.some(({ address, size }) => first >= address && second < address + size);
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
