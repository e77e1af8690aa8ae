/** One core's way into the WebAssembly of its memory. */

import type { Core } from "../../runtime/core.js";
import { Area } from "../../runtime/memory/layout.js";
import { Offset, RegisterFile, vectorOffset } from "../../runtime/registers.js";
import { Bank } from "../a64/lifter.js";
import { Exit, type Origin, Region } from "../regions/region.js";
import type { Generated } from "./compile.js";
import { Link, linkIndex, Usage } from "./driver.js";
import { Linker } from "./linker.js";

const ORDINARY_EXIT = new Exit(-1, 0);
/** An owner that no link has. */
const NOBODY = -1;

export class WasmRegion extends Region {
  readonly tier = "wasm";

  constructor(
    origin: Origin,
    { exits, func }: Generated,
    readonly gate: Gate,
    /** The number of its function. */
    readonly index: number,
  ) {
    super(origin, exits, func.items.length);
  }

  get entries(): number {
    return this.gate.linker.usage(this.index, Usage.ENTRIES);
  }

  get retired(): number {
    return this.gate.linker.usage(this.index, Usage.RETIRED);
  }

  override release(): void {
    this.gate.drop(this);
  }
}

/**
 * WebAssembly reaches only its own memory, so the registers are copied there and back. That is paid when the
 * dispatcher is needed, and not from one region to the next.
 */
export class Gate {
  readonly linker: Linker;
  /** The region in which the latest `enter` ended. */
  last!: WasmRegion;
  private readonly owner: number;
  /** By the number of their functions. */
  private readonly regions: (WasmRegion | undefined)[] = [];
  private readonly unlinked: WasmRegion[] = [];
  /** The parts of the registers that compiled code can touch, in the core and in host memory. */
  private readonly outer: Int32Array[];
  private inner: Int32Array[] = [];
  private usesPredicates = false;

  constructor(
    private readonly core: Core,
    granules: number,
  ) {
    this.linker = Linker.of(core.space);
    this.owner = ++this.linker.owners;
    this.outer = [
      core.i32.subarray(0, vectorOffset(0, granules) >> 2),
      core.i32.subarray(Offset.P >> 2, Offset.P_END >> 2),
    ];
  }

  /** Undefined if there is no room. It cannot be entered before `linkNew`. */
  add(origin: Origin, generated: Generated): WasmRegion | undefined {
    const index = this.linker.add(generated.func);
    if (index === undefined) return undefined;
    const region = new WasmRegion(origin, generated, this, index);
    this.regions[index] = region;
    this.unlinked.push(region);
    for (const { banks } of origin.dependencies) this.usesPredicates ||= (banks & Bank.Sve) !== 0;
    return region;
  }

  /** Has the engine compile the regions that were added, and returns them if it refuses. */
  linkNew(): readonly WasmRegion[] {
    const added = this.unlinked.splice(0);
    return this.linker.link() ? [] : added;
  }

  /** Runs a region, and those that it leads to. What is left of the budget is then at `Offset.BUDGET`. */
  enter(region: WasmRegion, budget: number, mode: number): Exit {
    if (!region.baseline && !region.root.barrier) this.link(region);
    // Growing the memory detaches its views, which leaves them empty.
    if (this.inner.length === 0 || this.inner[0].length === 0) this.bindRegisters();
    const { inner, outer } = this;
    outer[0][Offset.EXIT >> 2] = -1;
    inner[0].set(outer[0]);
    if (this.usesPredicates) inner[1].set(outer[1]);
    const last = this.linker.driver.run(region.index, budget, mode, region.baseline ? NOBODY : this.owner);
    outer[0].set(inner[0]);
    if (this.usesPredicates) outer[1].set(inner[1]);
    this.last = this.regions[last] as WasmRegion;
    const exit = outer[0][Offset.EXIT >> 2];
    return exit < 0 ? ORDINARY_EXIT : this.last.exits[exit];
  }

  /** Takes a region out of reach, and frees its function. */
  drop({ root, index }: WasmRegion): void {
    const { words } = this.core.space.arena;
    const first = this.linkOf(root.pc);
    for (const link of [first, first + (Link.SIZE >> 2)]) {
      if (words[link + (Link.FUNCTION >> 2)] === index) words[link + (Link.OWNER >> 2)] = 0;
    }
    this.regions[index] = undefined;
    this.linker.remove(index);
  }

  /** Where the first link for an address is, in words. */
  private linkOf(pc: number): number {
    return (Area.LINKS + linkIndex(pc, this.owner) * Link.SIZE) >> 2;
  }

  /** The newer of an address's two links comes first. */
  private link({ root, mode, modeMask, index }: WasmRegion): void {
    const { words } = this.core.space.arena;
    const link = this.linkOf(root.pc);
    const next = link + (Link.SIZE >> 2);
    if (leadsTo(words, link, index) || leadsTo(words, next, index)) return;
    if (words[link + (Link.OWNER >> 2)] !== 0) words.copyWithin(next, link, next);
    words[link + (Link.PC >> 2)] = root.pc;
    words[link + (Link.PC >> 2) + 1] = root.pc / 2 ** 32;
    words[link + (Link.MODE >> 2)] = mode;
    words[link + (Link.OWNER >> 2)] = this.owner;
    words[link + (Link.MASK >> 2)] = modeMask;
    words[link + (Link.FUNCTION >> 2)] = index;
  }

  private bindRegisters(): void {
    const registers = new RegisterFile(this.core.space.arena.bytes.buffer as ArrayBuffer, Area.REGISTERS);
    this.linker.registers = registers;
    this.inner = this.outer.map(({ byteOffset, length }) =>
      registers.i32.subarray(byteOffset >> 2, (byteOffset >> 2) + length),
    );
  }
}

function leadsTo(words: Int32Array, link: number, index: number): boolean {
  return words[link + (Link.FUNCTION >> 2)] === index && words[link + (Link.OWNER >> 2)] !== 0;
}
