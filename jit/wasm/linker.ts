/** The WebAssembly functions that run on one memory: their instances, and the helpers and tables that they use. */

import type { AddressSpace } from "../../runtime/memory/address-space.js";
import { resolve } from "../../runtime/memory/guest-access.js";
import { Area } from "../../runtime/memory/layout.js";
import type { RegisterFile } from "../../runtime/registers.js";
import { TABLE_NAMES, TABLES, type TableName } from "../../runtime/tables.js";
import type { Helper } from "../reference.js";
import { type Assembled, assemble, type Func } from "./assemble.js";
import type { Imports } from "./context.js";
import { type Driver, HELPER, MAX_FUNCTIONS, makeDriver, REGION, Usage } from "./driver.js";
import { instantiateModule, makeModule } from "./module.js";

const TABLE_BYTES = 4096;

const linkers = new WeakMap<AddressSpace, Linker>();

export class Linker implements Imports {
  /** The registers of whichever core is running, where WebAssembly can reach them. */
  registers!: RegisterFile;
  readonly driver: Driver;
  /** How many cores have used it. */
  owners = 0;

  private count = 0;
  private readonly functions = new WebAssembly.Table({ element: "anyfunc", initial: 64 });
  private readonly unlinked = new Map<number, Assembled>();
  private readonly unused: number[] = [];
  private readonly helpers: ((a: number, b: number) => number)[] = [];
  private readonly helperNumbers = new WeakMap<object, Map<string, number>>();
  private readonly tables = new Set<TableName>();

  private constructor(private readonly space: AddressSpace) {
    this.driver = makeDriver(space.arena.memory as WebAssembly.Memory, this.functions, (helper, a, b) =>
      this.helpers[helper](a, b),
    );
  }

  static of(space: AddressSpace): Linker {
    if (!linkers.has(space)) linkers.set(space, new Linker(space));
    return linkers.get(space) as Linker;
  }

  helper(name: string, make: () => Helper, owner: object = this): number {
    return this.number(owner, name, () => {
      const helper = make();
      return () => Number(helper(this.registers));
    });
  }

  resolver(size: number, write: boolean): number {
    return this.number(
      this,
      `resolve ${size} ${write}`,
      () => (low, high) => resolve(this.space, low, high, size, write ? 1 : 0),
    );
  }

  private number(owner: object, name: string, make: () => (a: number, b: number) => number): number {
    const numbers = this.helperNumbers.get(owner) ?? new Map<string, number>();
    if (!numbers.has(name)) this.helperNumbers.set(owner, numbers.set(name, this.helpers.push(make()) - 1));
    return numbers.get(name) as number;
  }

  table(name: TableName): number {
    if (!this.tables.has(name)) this.space.arena.words.set(TABLES[name](), tableOffset(name) >> 2);
    this.tables.add(name);
    return tableOffset(name);
  }

  /** Returns the function's number, or undefined if there is no room. It cannot be called before `link`. */
  add(func: Func): number | undefined {
    if (this.unused.length === 0 && this.count === MAX_FUNCTIONS) return undefined;
    const index = this.unused.pop() ?? this.count++;
    if (index === this.functions.length) this.functions.grow(index);
    this.space.arena.bytes.fill(0, Area.USAGE + index * Usage.SIZE, Area.USAGE + (index + 1) * Usage.SIZE);
    this.unlinked.set(index, assemble(func));
    return index;
  }

  /** Makes one module of the functions added since the last, and returns false if the engine refuses it. */
  link(): boolean {
    const [indices, bodies] = [[...this.unlinked.keys()], [...this.unlinked.values()]];
    this.unlinked.clear();
    if (bodies.length === 0) return true;
    // V8 compiles a wrapper for an imported function, whether or not it is called.
    const helper = bodies.some(({ calls }) => calls) ? 1 : undefined;
    const bytes = makeModule(
      { signatures: [REGION, HELPER], hasMemory: true, helper },
      bodies.map((body) => [0, body]),
    );
    try {
      const imports = { memory: this.space.arena.memory as WebAssembly.Memory, helper: this.driver.helper };
      const exports = instantiateModule<unknown[]>(bytes, imports);
      for (const [at, index] of indices.entries()) this.functions.set(index, exports[at]);
      return true;
    } catch (error) {
      // Browsers limit the size of a module that the main thread compiles synchronously.
      if (error instanceof RangeError) return false;
      throw error;
    }
  }

  remove(index: number): void {
    this.functions.set(index, null);
    this.unlinked.delete(index);
    this.unused.push(index);
  }

  usage(index: number, field: number): number {
    const { words } = this.space.arena;
    const at = (Area.USAGE + index * Usage.SIZE + field) >> 2;
    return words[at + 1] * 2 ** 32 + (words[at] >>> 0);
  }
}

export function tableOffset(name: TableName): number {
  return Area.TABLES + TABLE_NAMES.indexOf(name) * TABLE_BYTES;
}
