/** An ELF file of the host's, by its sections: a program, a library, or the debug data that was split from one. */

import { Decompress } from "fzstd";
import { type Contents, Fields, HEADER_SIZE, readSections, type Section, SHF_EXECINSTR } from "../../elf-sections.js";
import { unlessDamaged } from "./dwarf/dwarf.js";
import { HostFile } from "./host-file.js";

/** The magic number, 64 bits and little-endian. */
const IDENTIFICATION = [0x7f, 0x45, 0x4c, 0x46, 2, 1];
const SHT_NOBITS = 8;
const SHF_COMPRESSED = 0x800;
const [ZLIB, ZSTD] = [1, 2];
const [COMPRESSION_HEADER, GNU_COMPRESSION_HEADER] = [24, 12];
/** A compressed section is expanded whole, so its size is bounded, and by no more than real debug data shrinks. */
const [MAX_EXPANDED, MAX_RATIO] = [2 ** 30, 200];
/** The size of a note's header, with its name "GNU". */
const NOTE_HEADER = 16;
const LONGEST_LINK = 8192;
const CRC_PIECE = 2 ** 22;
const EMPTY = new Uint8Array();

const zlib = (): typeof import("node:zlib") => process.getBuiltinModule("node:zlib");
const hexOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex");

export class ObjectFile {
  private readonly byName = new Map<string, Section>();

  private constructor(
    readonly file: HostFile,
    private readonly sections: readonly Section[],
  ) {
    const names = sections[Fields.of(file, { offset: 0, size: HEADER_SIZE }).u16(62)];
    const table = names && Fields.of(file, names);
    for (const section of table ? sections : [])
      if (section.type !== SHT_NOBITS) this.byName.set(table.text(section.name), section);
  }

  static open(path: string): ObjectFile | undefined {
    const file = HostFile.open(path);
    const start = file?.subarray(0, IDENTIFICATION.length);
    if (file === undefined || IDENTIFICATION.some((byte, index) => start?.[index] !== byte)) return undefined;
    return unlessDamaged(() => new ObjectFile(file, readSections(file)));
  }

  get hasDwarf(): boolean {
    return this.byName.has(".debug_info") || this.byName.has(".zdebug_info");
  }

  get lowestCode(): number {
    return this.code.reduce((lowest, { address }) => Math.min(lowest, address), Number.POSITIVE_INFINITY);
  }

  /** In hex. */
  get buildId(): string | undefined {
    return hexOf(this.small(".note.gnu.build-id").bytes.subarray(NOTE_HEADER)) || undefined;
  }

  /** The name of the file that has its debug data, and that file's CRC-32. */
  get debugLink(): { name: string; crc: number } | undefined {
    const link = this.small(".gnu_debuglink");
    return link.bytes.length > 4 ? { name: link.text(0), crc: link.u32(link.bytes.length - 4) } : undefined;
  }

  /** The file that has the debug data which it shares with others. */
  get supplementLink(): { name: string; buildId: string } | undefined {
    const link = this.small(".gnu_debugaltlink");
    const end = link.bytes.indexOf(0);
    return end > 0 ? { name: link.text(0), buildId: hexOf(link.bytes.subarray(end + 1)) } : undefined;
  }

  crc(): number | undefined {
    let crc = 0;
    if (this.file.length > MAX_EXPANDED) return undefined;
    for (let at = 0; at < this.file.length; at += CRC_PIECE)
      crc = zlib().crc32(this.file.subarray(at, at + CRC_PIECE), crc);
    return crc;
  }

  /** The instruction at an address, as an int32. */
  wordAt(address: number): number | undefined {
    const section = this.code.find((each) => address >= each.address && address < each.address + each.size);
    return (
      section &&
      unlessDamaged(
        () => Fields.of(this.file, { offset: section.offset + address - section.address, size: 4 }).u32(0) | 0,
      )
    );
  }

  /** The section `.debug_NAME`, expanded if it is compressed. Empty if it is absent or damaged. */
  debugSection(name: string): Contents {
    const [section, old] = [this.byName.get(`.debug_${name}`), this.byName.get(`.zdebug_${name}`)];
    const { file } = this;
    if (section !== undefined && !(section.flags & SHF_COMPRESSED)) {
      const { offset, size } = section;
      const length = Math.min(size, file.length - offset);
      return { length, subarray: (start, end) => file.subarray(offset + start, offset + end) };
    }
    const stored = unlessDamaged(() => Fields.of(file, section ?? old ?? { offset: 0, size: 0 }));
    if (stored === undefined || stored.bytes.length < COMPRESSION_HEADER) return EMPTY;
    if (section !== undefined) return expand(stored.u32(0), stored.bytes.subarray(COMPRESSION_HEADER), stored.u64(8));
    return expand(
      ZLIB,
      stored.bytes.subarray(GNU_COMPRESSION_HEADER),
      Buffer.from(stored.bytes.subarray(8, 12)).readUInt32BE(),
    );
  }

  private get code(): Section[] {
    return this.sections.filter(({ flags }) => flags & SHF_EXECINSTR);
  }

  private small(name: string): Fields {
    const { offset = 0, size = 0 } = this.byName.get(name) ?? {};
    return new Fields(size <= LONGEST_LINK ? this.file.subarray(offset, offset + size) : EMPTY);
  }
}

function expand(method: number, bytes: Uint8Array, size: number): Uint8Array {
  if (size > Math.min(MAX_EXPANDED, MAX_RATIO * bytes.length + 2 ** 20)) return EMPTY;
  try {
    if (method === ZLIB) return zlib().inflateSync(bytes, { maxOutputLength: size, chunkSize: Math.max(size, 64) });
    return method === ZSTD ? expandZstd(bytes, size) : EMPTY;
  } catch {
    // Each decompressor has errors of its own for damage.
    return EMPTY;
  }
}

/** A linker that compresses on several threads writes several frames, which only the stream takes into one buffer. */
function expandZstd(bytes: Uint8Array, size: number): Uint8Array {
  const whole = new Uint8Array(size);
  let filled = 0;
  new Decompress((piece) => {
    whole.set(piece, filled);
    filled += piece.length;
  }).push(bytes, true);
  return whole;
}
