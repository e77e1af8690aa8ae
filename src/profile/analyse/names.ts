/** What code is called: by its source and its symbol, or else by its file and offset, or else by its address. */

import { addressBits, hex } from "../../../runtime/bits.js";
import { lastAtOrBefore, obtain } from "../counts.js";
import type { CodeLocation, DebugFile, DebugInfo, Locate, SourceFrame } from "../format.js";
import type { Site } from "../record/sites.js";
import type { Words } from "../record/words.js";
import { baseName } from "../wording.js";
import type { Entries } from "./entries.js";
import type { Block } from "./flow.js";

/** A function that has code of its own. */
export interface Routine {
  readonly symbol: string;
  readonly file?: string;
  /** An address in it. */
  readonly pc: number;
}

/** gcc moves the unlikely paths of `f` to `f.cold`. */
const COLD_PART = /(?<=.)\.cold(\.\d+)?$/;

/** In bytes, with BTI and pointer authentication. */
const LONGEST_STUB = 24;

export class Names {
  private readonly locations = new Map<number, CodeLocation>();
  private readonly routines = new Map<string, Routine>();
  private readonly debugFiles = new Map<string, DebugFile | undefined>();
  private readonly stubs = new Map<Routine, Routine>();
  private readonly demangled = new Map<string, string>();
  /** The stretches of the code that ran, in order, of which each is in one function. */
  private readonly starts: number[] = [];
  private readonly stretches: { end: number; routine: Routine }[] = [];

  constructor(
    private readonly locate: Locate,
    private readonly debugInfo: DebugInfo | undefined,
    private readonly entries: Entries,
    private readonly words: Words,
    blocks: readonly Block[],
  ) {
    for (let first = 0, next = 0; first < blocks.length; first = next) {
      while (next < blocks.length && !entries.areApart(blocks[first].start, blocks[next].start)) next++;
      this.divide(blocks, first, next - 1);
    }
  }

  /** Between two entries, blocks that start and end in one function are all in it. That saves asking about each. */
  private divide(blocks: readonly Block[], first: number, last: number): void {
    const routine = this.findRoutine(blocks[first].start);
    if (first === last || routine === this.findRoutine(blocks[last].start)) {
      this.starts.push(blocks[first].start);
      this.stretches.push({ end: blocks[last].end, routine });
    } else {
      const middle = (first + last) >> 1;
      this.divide(blocks, first, middle);
      this.divide(blocks, middle + 1, last);
    }
  }

  locationOf(pc: number): CodeLocation {
    return obtain(this.locations, pc, () => {
      const location = this.locate(addressBits(pc)) ?? {};
      const found = location.symbol ? undefined : this.open(pc, location)?.symbolAt(Number(location.offset));
      return found
        ? { ...location, symbol: found.name, symbolOffset: Number(location.offset) - found.start }
        : location;
    });
  }

  /** The symbol that holds an address, or else the address itself. */
  symbolOf(pc: number): string {
    const { symbol, file, offset } = this.locationOf(pc);
    if (symbol) return symbol;
    return file === undefined || offset === undefined ? hex(pc) : `${baseName(file)}+${hex(offset)}`;
  }

  /** As `symbolOf`, but exact to the instruction. */
  placeOf(pc: number): string {
    const { symbol, symbolOffset } = this.locationOf(pc);
    return symbol && symbolOffset ? `${symbol}+${hex(symbolOffset)}` : this.symbolOf(pc);
  }

  demangle(symbol: string): string {
    return obtain(this.demangled, symbol, () => this.debugInfo?.demangle(symbol) ?? symbol);
  }

  /** A function's symbol, demangled. A stub of a procedure linkage table has none, and is named after its target. */
  nameOf(routine: Routine): string {
    const target = this.stubs.get(routine);
    return target === undefined ? this.demangle(routine.symbol) : `${this.demangle(target.symbol)}@plt`;
  }

  /** Told of a branch that may end such a stub. The first time, a stub may go to the dynamic loader instead. */
  noteStub({ pc, links }: Site): void {
    const [stub, link] = [this.routineOf(pc), links.at(-1)];
    if (link === undefined || pc - stub.pc > LONGEST_STUB || this.locationOf(stub.pc).symbol) return;
    if (this.locationOf(link.to).symbol) this.stubs.set(stub, this.routineOf(link.to));
  }

  /** The function that holds an address. It is the same object for every address in it. */
  routineOf(pc: number): Routine {
    const stretch = this.stretches[lastAtOrBefore(this.starts, pc)];
    return stretch !== undefined && pc < stretch.end ? stretch.routine : this.findRoutine(pc);
  }

  /** Whether two addresses are in one unbroken part of a function. */
  areTogether(a: number, b: number): boolean {
    return this.routineOf(a) === this.routineOf(b) && this.locationOf(a).symbol === this.locationOf(b).symbol;
  }

  /** An address as its file has it. It is asked of every instruction, so it keeps nothing. */
  offsetOf(pc: number): bigint | number {
    return this.locate(addressBits(pc))?.offset ?? pc;
  }

  debugFileAt(pc: number): DebugFile | undefined {
    return this.open(pc, this.locationOf(pc));
  }

  /** The line of an instruction, and then that of each call at which its function was inlined. Empty if it has no line. */
  framesOf(pc: number): SourceFrame[] {
    const location = this.locations.get(pc) ?? this.locate(addressBits(pc)) ?? {};
    const frames = this.open(pc, location)?.framesAt(Number(location.offset)) ?? [];
    if (!frames.some(({ file }) => file !== undefined)) return [];
    // Debug data may have only the bare name of a function that is local to its file, where the symbol has the whole.
    const { symbol } = this.routineOf(pc);
    const [whole, outermost] = [this.demangle(symbol), frames[frames.length - 1]];
    const isBare =
      outermost.function === "" ||
      (whole !== symbol && !/::|\(.*\)/.test(outermost.function.replace("operator()", "")));
    return isBare ? frames.with(-1, { ...outermost, function: whole }) : frames;
  }

  private open(pc: number, { file, offset }: CodeLocation): DebugFile | undefined {
    if (file === undefined || offset === undefined) return undefined;
    const word = this.debugFiles.has(file) ? undefined : this.words.get(pc);
    if (word !== undefined) this.debugFiles.set(file, this.debugInfo?.open(file, Number(offset), word));
    return this.debugFiles.get(file);
  }

  private findRoutine(pc: number): Routine {
    const { symbol: own, file } = this.locationOf(pc);
    const symbol = own ? own.replace(COLD_PART, "") : this.symbolOf(this.unnamedEntryOf(pc));
    return obtain(this.routines, `${file}\0${symbol}`, () => ({ symbol, ...(file !== undefined && { file }), pc }));
  }

  private unnamedEntryOf(pc: number): number {
    const entry = this.entries.before(pc) ?? pc;
    const { symbol, file } = this.locationOf(entry);
    return !symbol && file === this.locationOf(pc).file ? entry : pc;
  }
}
