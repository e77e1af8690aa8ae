/** One core's compiled WebAssembly. */

import { addressAt } from "../../../runtime/bits.js";
import type { Core } from "../../../runtime/core.js";
import { resolveAndOpen } from "../../../runtime/memory/guest-access.js";
import { Offset } from "../../../runtime/registers.js";
import { SystemCore } from "../../../runtime/system/core.js";
import type { Graph } from "../../ir/graph.js";
import { settle } from "../shared/exits.js";
import { type HelperWatcher, helperFor } from "../shared/helpers.js";
import {
  type Compiled,
  DISTURBANCE,
  type Entrance,
  type Interruption,
  type Options,
  type SideExit,
  type Target,
} from "../target.js";
import { exitOf, generateFunction, type WasmFunction } from "./compile.js";
import type { Call, WasmOptions } from "./context.js";
import { DISTURBED_EXIT } from "./driver.js";
import { compileFunctions, type Driver, type Linker } from "./linker.js";
import { Link } from "./links.js";

const DATUM = Offset.DATUM >> 2;
/** An owner that no link has. */
const NOBODY = -1;
/** About how many bytes of a function cost as much memory as one node of a script. */
const BYTES_PER_UNIT = 2;

/** What the functions of one core are generated with. */
export type Dialect = () => Pick<WasmOptions, "fuses" | "lowerings">;

export class WasmTarget implements Target {
  readonly enter: Driver["enter"];

  /**
   * @param owner the number that tells this core's links from those of others on its memory
   * @param mode gives the core's mode as it is now
   */
  constructor(
    readonly core: Core,
    readonly linker: Linker<CompiledFunction>,
    readonly owner: number,
    readonly mode: () => number,
    private readonly dialect: Dialect,
    readonly watcher: HelperWatcher | undefined,
  ) {
    this.enter = linker.driverFor(core instanceof SystemCore).enter;
  }

  compile(graph: Graph, options: Options): Compiled | undefined {
    const func = generateFunction(graph, { ...options, ...this.dialect() });
    const module = func && compileFunctions([func]);
    return (
      module && this.adopt(func, this.linker.instantiate(module, func.callsOut ? this.core.callOuts : undefined)[0])
    );
  }

  /** Makes an instantiated function this core's. Undefined if there is no room. */
  adopt(func: WasmFunction, exported: WebAssembly.ExportValue): Compiled | undefined {
    return this.linker.isFull ? undefined : new CompiledFunction(this, func, exported);
  }
}

/** To be called before WebAssembly that may run compiled functions. */
export function forgetSideExit(core: Core): void {
  core.i32[Offset.EXIT >> 2] = -1;
}

/** To be called after it. If it ended by a side exit, settles the state and returns that. */
export function takeSideExit(core: Core, linker: Linker<CompiledFunction>): Interruption | undefined {
  const index = core.i32[Offset.EXIT >> 2];
  if (index < 0) return undefined;
  if (index === DISTURBED_EXIT) return DISTURBANCE;
  const taken = linker.running.sideExit(index);
  settle(core, taken.exit);
  return taken;
}

export class CompiledFunction implements Compiled {
  readonly tier = "wasm";
  readonly size: number;
  private readonly index: number;
  private readonly func: Pick<WasmFunction, "exits" | "calls">;
  private readonly sideExits: SideExit[] = [];
  private readonly callees: ((a: number, b: number) => number)[] = [];
  private linkedAt: number | undefined = undefined;

  constructor(
    private readonly target: WasmTarget,
    { body, exits, calls, tables }: WasmFunction,
    exported: WebAssembly.ExportValue,
  ) {
    this.size = Math.ceil(body.length / BYTES_PER_UNIT);
    this.func = { exits, calls };
    this.index = target.linker.add(exported, this);
    target.linker.fillTables(tables);
  }

  get entries(): number {
    return this.target.linker.counted(this.index, Link.ENTRIES);
  }

  get retired(): number {
    return this.target.linker.counted(this.index, Link.RETIRED);
  }

  link(entrance: Entrance): void {
    if (this.linkedAt !== undefined) return;
    this.linkedAt = entrance.pc;
    this.target.linker.link(entrance, entrance.lease || this.target.owner, this.index);
  }

  unlink(): void {
    if (this.linkedAt !== undefined) this.target.linker.unlink(this.linkedAt, this.index);
    this.linkedAt = undefined;
  }

  release(): void {
    this.unlink();
    this.target.linker.remove(this.index);
  }

  run(budget: number): Interruption | undefined {
    const { target } = this;
    const owner = this.linkedAt === undefined ? NOBODY : target.owner;
    forgetSideExit(target.core);
    target.enter(this.index, budget, target.mode(), owner, target.core.space.arena.workspace);
    return takeSideExit(target.core, target.linker);
  }

  sideExit(index: number): SideExit {
    this.sideExits[index] ??= { kind: "side exit", code: this, exit: exitOf(this.func, index), taken: 0 };
    return this.sideExits[index];
  }

  call(number: number, a: number, b: number): number {
    this.callees[number] ??= this.calleeFor(this.func.calls[number]);
    return this.callees[number](a, b);
  }

  private calleeFor(call: Call): (a: number, b: number) => number {
    const { core, watcher } = this.target;
    if (call.op === "commit") return (host) => (core as SystemCore).mmu.splices.commit(host);
    if (call.op === "resolve" && core instanceof SystemCore)
      return (low, high) => core.mmu.resolve(low, high, call.size, call.accesses);
    if (call.op === "resolve") return (low, high) => resolveAndOpen(core.space, low, high, call.size, call.accesses);
    if (call.op === "missed") {
      return (probe, budget) => {
        core.tracing.missed(probe, addressAt(core.i32, DATUM), addressAt(core.i32, DATUM + 2), budget);
        return 0;
      };
    }
    const helper = helperFor(call, watcher);
    return () => Number(helper(core));
  }
}
