/** The sections and the symbols of a 64-bit, little-endian ELF file. Damage to them is a `RangeError`. */

/** The bytes of a file, which need not all be in memory. A `Uint8Array` is one. */
export interface Contents {
  readonly length: number;
  subarray(start: number, end: number): Uint8Array;
}

export interface Section {
  /** Where its name is, in the section that has those. */
  readonly name: number;
  readonly type: number;
  readonly flags: number;
  readonly address: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
}

export interface ElfSymbol {
  readonly name: string;
  readonly start: number;
}

export const HEADER_SIZE = 64;
export const SHF_EXECINSTR = 4;
const SECTION_HEADER_SIZE = 64;
const SYMBOL_SIZE = 24;
const [SHT_SYMTAB, SHT_DYNSYM] = [2, 11];
/** STT_NOTYPE, STT_FUNC and STT_GNU_IFUNC. */
const CODE_TYPES = [0, 2, 10];
const STB_GLOBAL = 1;
const LONGEST_NAME = 4096;
const LARGEST_TABLE = 2 ** 30;
/** `$x` and `$d`, perhaps with a dot and a suffix, only mark where code and data begin. */
const MAPPING_SYMBOL = /^\$[xd](\.|$)/;

/** Little-endian numbers and C strings in a part of a file. */
export class Fields {
  private readonly view: DataView;

  constructor(readonly bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  static of(contents: Contents, { offset, size }: { offset: number; size: number }): Fields {
    if (size > LARGEST_TABLE || offset + size > contents.length) throw new RangeError("a table is outside its file");
    return new Fields(contents.subarray(offset, offset + size));
  }

  u16(offset: number): number {
    return this.view.getUint16(offset, true);
  }

  u32(offset: number): number {
    return this.view.getUint32(offset, true);
  }

  /** Rounded if it is beyond any sensible address or size, and then refused as such. */
  u64(offset: number): number {
    return this.u32(offset) + this.u32(offset + 4) * 2 ** 32;
  }

  text(offset: number): string {
    const bytes = this.bytes.subarray(offset, offset + LONGEST_NAME);
    const end = bytes.indexOf(0);
    return Buffer.from(bytes.buffer, bytes.byteOffset, end < 0 ? bytes.length : end).toString();
  }
}

export function readSections(contents: Contents): Section[] {
  const header = Fields.of(contents, { offset: 0, size: HEADER_SIZE });
  const table = Fields.of(contents, { offset: header.u64(40), size: header.u16(60) * SECTION_HEADER_SIZE });
  return Array.from({ length: header.u16(60) }, (_, index) => {
    const at = index * SECTION_HEADER_SIZE;
    const [name, type, flags, link] = [0, 4, 8, 40].map((field) => table.u32(at + field));
    const [address, offset, size] = [16, 24, 32].map((field) => table.u64(at + field));
    return { name, type, flags, address, offset, size, link };
  });
}

/** The names of one place, as offsets into the table. */
interface Place {
  readonly start: number;
  readonly end: number;
  readonly isLabel: boolean;
  readonly entries: number[];
}

/** The functions and labels of a file. A name is read only when it is asked for, and a damaged table is as good as none. */
export class Symbols {
  /** In order. Each ends where the next starts, at the latest. */
  private readonly places: Place[] = [];
  private readonly chosen = new Map<Place, ElfSymbol>();
  private table = new Fields(new Uint8Array());
  private names = this.table;

  constructor(contents: Contents) {
    try {
      for (const place of this.read(contents).sort((a, b) => a.start - b.start || +a.isLabel - +b.isLabel)) {
        const last = this.places[this.places.length - 1];
        if (last?.start === place.start && last.isLabel === place.isLabel) last.entries.push(place.entries[0]);
        else if (last === undefined || place.start >= (last.isLabel ? last.start + 1 : last.end))
          this.places.push(place);
      }
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
    }
  }

  at(address: number): ElfSymbol | undefined {
    let [low, high] = [0, this.places.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.places[middle].start <= address) low = middle + 1;
      else high = middle;
    }
    const place = this.places[low - 1];
    if (place === undefined || address >= place.end) return undefined;
    if (!this.chosen.has(place)) this.chosen.set(place, { name: this.plainest(place), start: place.start });
    return this.chosen.get(place);
  }

  private read(contents: Contents): Place[] {
    const sections = readSections(contents);
    const [full, dynamic] = [SHT_SYMTAB, SHT_DYNSYM].map((wanted) => sections.find(({ type }) => type === wanted));
    const chosen = full ?? dynamic;
    if (chosen === undefined || chosen.link >= sections.length) return [];
    const [table, names] = [chosen, sections[chosen.link]].map((section) => Fields.of(contents, section));
    [this.table, this.names] = [table, names];
    const found: Place[] = [];
    for (let at = 0; at < table.bytes.length; at += SYMBOL_SIZE) {
      const section = sections[table.u16(at + 6)];
      if (!CODE_TYPES.includes(table.bytes[at + 4] & 15) || !(section?.flags & SHF_EXECINSTR)) continue;
      const start = table.u64(at + 8);
      const size = table.u64(at + 16);
      // Only a full table can show where a label ends: at the next symbol, or else with its section.
      if (!names.bytes[table.u32(at)] || (size === 0 && (chosen !== full || this.isMappingSymbol(at)))) continue;
      found.push({
        start,
        end: size > 0 ? start + size : section.address + section.size,
        isLabel: size === 0,
        entries: [at],
      });
    }
    return found;
  }

  private isMappingSymbol(entry: number): boolean {
    const [name, { bytes }] = [this.table.u32(entry), this.names];
    return MAPPING_SYMBOL.test(String.fromCharCode(bytes[name], bytes[name + 1], bytes[name + 2] || 46));
  }

  /** The name that a programmer would call: `malloc` rather than `__libc_malloc`, and `memcmp` rather than the weak `bcmp`. */
  private plainest({ entries }: Place): string {
    const aliases = entries.map((entry) => {
      // A full table has the versions of symbols in their names: @@ before the current one, and @ before an old one.
      const [, name, isOld] = /^(.+?)(?:@@.*|(@)[A-Z][\w.]*)?$/s.exec(
        this.names.text(this.table.u32(entry)),
      ) as string[];
      const isGlobal = this.table.bytes[entry + 4] >> 4 === STB_GLOBAL;
      return { name, rank: 4 * name.search(/[^_]|$/) + (isOld ? 2 : 0) + (isGlobal ? 0 : 1) };
    });
    return aliases.sort((a, b) => a.rank - b.rank || a.name.length - b.name.length || (a.name < b.name ? -1 : 1))[0]
      .name;
  }
}
