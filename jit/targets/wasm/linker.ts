/** The WebAssembly functions that run on one memory, whichever of its cores they belong to. */

import { addressAt, highWord } from "../../../runtime/bits.js";
import type { CallOuts } from "../../../runtime/call-outs.js";
import type { AddressSpace } from "../../../runtime/memory/address-space.js";
import { Workspace } from "../../../runtime/memory/layout.js";
import { Offset } from "../../../runtime/registers.js";
import { TABLE_NAMES, TABLES, tableOffset } from "../../../runtime/tables.js";
import { driverBytes, HANDLER_COUNT } from "../prebuilt.js";
import type { Entrance } from "../target.js";
import type { WasmFunction } from "./compile.js";
import { tryToCompile } from "./host.js";
import { bucketOffset, CALLEE, Link, MAX_FUNCTIONS, REGION } from "./links.js";
import { instantiateModule, makeModule } from "./module.js";

/** What the linker knows of whoever has a function's number. */
export interface Caller {
  /** Makes one of the function's calls. */
  call(number: number, a: number, b: number): number;
}

type Enter = (first: number, budget: number, mode: number, owner: number, workspace: number) => void;

/** The driver, for the cold tier to import and for JavaScript to call. */
export interface Driver {
  readonly drive: WebAssembly.ExportValue;
  readonly enter: Enter;
}

let driver: { readonly module: WebAssembly.Module | undefined } | undefined;

/** Undefined where WebAssembly with SIMD cannot be compiled. */
export function compiledDriver(): WebAssembly.Module | undefined {
  driver ??= { module: tryToCompile(driverBytes()) };
  return driver.module;
}

/** A module that exports some functions, in order. Undefined if the engine refuses it. */
export function compileFunctions(functions: readonly WasmFunction[]): WebAssembly.Module | undefined {
  // V8 compiles a wrapper for an imported function, whether or not it is called.
  const callee = functions.some(({ calls, callsOut }) => calls.length > 0 || callsOut) ? 1 : undefined;
  return tryToCompile(
    makeModule(
      { signatures: [REGION, CALLEE], hasMemory: true, callee },
      functions.map((func) => [0, func]),
    ),
  );
}

export class Linker<Holder extends Caller> {
  /** The cold tier's handlers come first in it. */
  readonly table: WebAssembly.Table = new WebAssembly.Table({ element: "anyfunc", initial: HANDLER_COUNT + 16 });
  private readonly drivers: readonly Driver[];
  /** By the numbers of their functions. */
  private readonly holders: (Holder | undefined)[] = [];
  private readonly unused: number[] = [];
  private count = HANDLER_COUNT;
  private readonly relay: WebAssembly.ExportValue;
  private filledTables = 0;

  constructor(
    private readonly space: AddressSpace,
    module: WebAssembly.Module,
  ) {
    const callee = (number: number, a: number, b: number): number => this.running.call(number, a, b);
    const exports = instantiateModule<Record<number, Enter>>(module, {
      memory: this.memory,
      table: this.table,
      callee,
    });
    this.relay = exports[0];
    this.drivers = [1, 3].map((first) => ({ drive: exports[first], enter: exports[first + 1] }));
  }

  driverFor(isSystem: boolean): Driver {
    return this.drivers[Number(isSystem)];
  }

  get memory(): WebAssembly.Memory {
    return this.space.arena.memory as WebAssembly.Memory;
  }

  /** The holder of the function that is running, or that ran last. */
  get running(): Holder {
    return this.holders[this.space.arena.words[Offset.FUNCTION >> 2] - HANDLER_COUNT] as Holder;
  }

  get isFull(): boolean {
    return this.unused.length === 0 && this.count === MAX_FUNCTIONS;
  }

  /**
   * The functions of a module that `compileFunctions` has made.
   *
   * @param callOuts those of their core, if they have any. They then come so often that it is worth a wrapper of their own
   */
  instantiate(module: WebAssembly.Module, callOuts?: CallOuts): readonly WebAssembly.ExportValue[] {
    const call = callOuts?.call;
    const direct =
      call &&
      ((number: number, a: number, b: number) => (number < 0 ? call(~number, a, b) : this.running.call(number, a, b)));
    return instantiateModule(module, { memory: this.memory, callee: direct ?? this.relay });
  }

  /** Gives a function a number, by which it can be run and linked. The linker must not be full. */
  add(func: WebAssembly.ExportValue, holder: Holder): number {
    const index = this.unused.pop() ?? this.count++;
    if (index === this.table.length) this.table.grow(index);
    this.table.set(index, func);
    this.holders[index - HANDLER_COUNT] = holder;
    this.space.arena.words.fill(0, this.fieldOf(index, Link.PC), this.fieldOf(index, Link.SIZE));
    return index;
  }

  /** The function must have been unlinked. */
  remove(index: number): void {
    this.table.set(index, null);
    this.holders[index - HANDLER_COUNT] = undefined;
    this.unused.push(index);
  }

  /** Puts constant tables where WebAssembly reads them. There is a bit for each of `TABLE_NAMES`. */
  fillTables(tables: number): void {
    const lacking = tables & ~this.filledTables;
    if (lacking === 0) return;
    this.filledTables |= tables;
    TABLE_NAMES.forEach((name, bit) => {
      if (lacking & (1 << bit)) this.space.arena.words.set(TABLES[name](), tableOffset(name) >> 2);
    });
  }

  link({ pc, mode, modeMask }: Entrance, owner: number, index: number): void {
    const { words, view, workspace } = this.space.arena;
    const bucket = workspace + bucketOffset(pc);
    words[this.fieldOf(index, Link.PC)] = pc;
    words[this.fieldOf(index, Link.PC) + 1] = highWord(pc);
    words[this.fieldOf(index, Link.MODE)] = mode;
    words[this.fieldOf(index, Link.MASK)] = modeMask;
    words[this.fieldOf(index, Link.OWNER)] = owner;
    words[this.fieldOf(index, Link.NEXT)] = view.getUint16(bucket, true);
    view.setUint16(bucket, index, true);
  }

  unlink(pc: number, index: number): void {
    const { words, view, workspace } = this.space.arena;
    let pointer = workspace + bucketOffset(pc);
    while (view.getUint16(pointer, true) !== index)
      pointer = 4 * this.fieldOf(view.getUint16(pointer, true), Link.NEXT);
    view.setUint16(pointer, words[this.fieldOf(index, Link.NEXT)], true);
  }

  /** One of the driver's counts for a function. */
  counted(index: number, field: Link): number {
    return addressAt(this.space.arena.words, this.fieldOf(index, field));
  }

  /** Where a field of a link is, in words. */
  private fieldOf(index: number, field: Link): number {
    return (this.space.arena.workspace + Workspace.LINKS + index * Link.SIZE + field) >> 2;
  }
}
