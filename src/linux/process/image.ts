import { toText } from "../files/tree.js";
import type { AddressMap } from "../memory/address-map.js";
import { UserMemory } from "../memory/user-memory.js";
import type { Processors } from "./processors.js";

/** What a program began with. Strings have a character for each byte. */
export interface Start {
  readonly argv: readonly string[];
  readonly environment: readonly string[];
  readonly executable: string;
  readonly auxiliary: Buffer;
  readonly stackPointer: number;
  readonly heap: number;
}

/** A program in memory: what `fork` copies, `vfork` shares and `execve` replaces. */
export class Image {
  readonly memory: UserMemory;
  /** Where the heap ends. */
  brk: number;
  /** Where signal handlers return to, once one has needed it. */
  trampoline: number | undefined = undefined;
  private users = 1;

  constructor(
    public processors: Processors,
    readonly map: AddressMap,
    readonly start: Start,
  ) {
    this.memory = new UserMemory(map);
    this.brk = start.heap;
  }

  fork(stackLimit: () => number): Image {
    const { brk, trampoline } = this;
    return Object.assign(new Image(this.processors, this.map.fork(stackLimit), this.start), { brk, trampoline });
  }

  share(): Image {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users === 0) this.map.close();
  }

  /** The symbol or the file that has some code. */
  describe(pc: bigint): string | undefined {
    const location = this.map.locations.locate(pc);
    if (location === undefined) return undefined;
    const { file, offset, symbol, symbolOffset } = location;
    if (symbol === undefined) return `${file}+0x${offset.toString(16)}`;
    return `${symbol}+0x${symbolOffset?.toString(16)}${file === toText(this.start.executable) ? "" : ` in ${file}`}`;
  }
}
