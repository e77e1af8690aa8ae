/** What code is called: by its symbol, or else by its file and offset, or else by its address. */

import { addressBits, hex } from "../../../runtime/bits.js";
import { obtain } from "../counts.js";
import type { CodeLocation, Locate } from "../format.js";
import type { Entries } from "./entries.js";

export interface Routine {
  readonly name: string;
  readonly file?: string;
}

/** gcc moves the unlikely paths of `f` to `f.cold`. */
const COLD_PART = /(?<=.)\.cold(\.\d+)?$/;

export class Names {
  private readonly locations = new Map<number, CodeLocation>();
  private readonly routines = new Map<string, Routine>();

  constructor(
    private readonly locate: Locate,
    private readonly entries: Entries,
  ) {}

  locationOf(pc: number): CodeLocation {
    return obtain(this.locations, pc, () => this.locate(addressBits(pc)) ?? {});
  }

  /** The symbol that holds an address, or else the address itself. */
  symbolOf(pc: number): string {
    const { symbol, file, offset } = this.locationOf(pc);
    if (symbol) return symbol;
    return file === undefined || offset === undefined ? hex(pc) : `${file.replace(/^.*\//s, "")}+${hex(offset)}`;
  }

  /** As `symbolOf`, but exact to the instruction. */
  placeOf(pc: number): string {
    const { symbol, symbolOffset } = this.locationOf(pc);
    return symbol && symbolOffset ? `${symbol}+${hex(symbolOffset)}` : this.symbolOf(pc);
  }

  /** The function that holds an address. It is the same object for every address in it. */
  routineOf(pc: number): Routine {
    const { symbol, file } = this.locationOf(pc);
    const name = symbol ? symbol.replace(COLD_PART, "") : this.symbolOf(this.unnamedEntryOf(pc));
    return obtain(this.routines, `${file}\0${name}`, () => ({ name, ...(file !== undefined && { file }) }));
  }

  /** Whether two addresses are in one unbroken part of a function. */
  areTogether(a: number, b: number): boolean {
    return this.locationOf(a).symbol === this.locationOf(b).symbol && this.routineOf(a) === this.routineOf(b);
  }

  private unnamedEntryOf(pc: number): number {
    const entry = this.entries.before(pc) ?? pc;
    const { symbol, file } = this.locationOf(entry);
    return !symbol && file === this.locationOf(pc).file ? entry : pc;
  }
}
