/** Names code by the file that it came from, and by symbol. */

import { Symbols } from "../../elf-sections.js";
import { type Contents, Elf, ProgramError } from "../elf.js";
import type { Location } from "../options.js";
import { Ranges } from "./ranges.js";

/** A file that code was mapped from. It is read and parsed when an address in it is first asked for. */
export class CodeFile {
  private parsed: { elf?: Elf; symbols?: Symbols } | undefined;

  constructor(
    private readonly name: string,
    private readonly read: () => Contents,
  ) {}

  locate(position: number): Location {
    this.parsed ??= this.parse();
    const { elf, symbols } = this.parsed;
    const offset = elf?.addressOf(position) ?? position;
    const symbol = symbols?.at(offset);
    const place = { file: this.name, offset: BigInt(offset) };
    return symbol ? { ...place, symbol: symbol.name, symbolOffset: BigInt(offset - symbol.start) } : place;
  }

  private parse(): { elf?: Elf; symbols?: Symbols } {
    try {
      const elf = new Elf(this.read());
      return { elf, symbols: new Symbols(elf.contents) };
    } catch (error) {
      if (error instanceof ProgramError) return {};
      throw error;
    }
  }
}

/** Every mapping of code that a process has had. Where two had the same addresses, the later counts. */
export class Locations {
  /** `origin` is the address at which the file's first byte would be. */
  private readonly mappings = new Ranges<{ origin: number; file: CodeFile }>(
    (a, b) => a.origin === b.origin && a.file === b.file,
  );

  add(start: number, end: number, position: number, file: CodeFile): void {
    this.mappings.set(start, end, { origin: start - position, file });
  }

  locate(address: bigint): Location | undefined {
    const mapping = this.mappings.at(Number(address))?.value;
    return mapping?.file.locate(Number(address) - mapping.origin);
  }
}
