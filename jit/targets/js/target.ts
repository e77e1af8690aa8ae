/** One core's compiled JavaScript, and the loop that goes from each function to the next. */

import type { Core } from "../../../runtime/core.js";
import { IXC } from "../../../runtime/float/environment.js";
import { Offset } from "../../../runtime/registers.js";
import { STEADY_BITS } from "../../a64/mode.js";
import type { Graph } from "../../ir/graph.js";
import { settle } from "../shared/exits.js";
import type { HelperWatcher } from "../shared/helpers.js";
import {
  type Compiled,
  DISTURBANCE,
  type Entrance,
  type Exit,
  type Interruption,
  type Options,
  type SideExit,
  type Target,
} from "../target.js";
import { generateScript, type Script } from "./compile.js";
import { DISTURBED_EXIT } from "./emit.js";
import { instantiate } from "./instantiate.js";
import type { Lowerings } from "./lane.js";

const RECENT = 4096;
const [BUDGET, COMPILED, FPCR, FPSR] = [Offset.BUDGET >> 2, Offset.COMPILED >> 2, Offset.FPCR >> 2, Offset.FPSR >> 2];

export class ScriptTarget implements Target {
  private readonly links = new Map<number, CompiledScript[]>();
  /** A direct-mapped cache in front of `links`. */
  private readonly recent: (CompiledScript | undefined)[] = new Array(RECENT).fill(undefined);

  /** @param mode gives the core's mode as it is now */
  constructor(
    readonly core: Core,
    readonly mode: () => number,
    private readonly lowerings: Lowerings,
    private readonly watcher: HelperWatcher | undefined,
  ) {}

  compile(graph: Graph, options: Options): CompiledScript {
    return new CompiledScript(
      this,
      generateScript(graph, { ...options, lowerings: this.lowerings, watcher: this.watcher }),
    );
  }

  find(pc: number, mode: number): CompiledScript | undefined {
    const slot = (pc >>> 2) % RECENT;
    if (this.recent[slot]?.isAt(pc, mode)) return this.recent[slot];
    const found = this.links.get(pc)?.find((script) => script.isAt(pc, mode));
    if (found !== undefined) this.recent[slot] = found;
    return found;
  }

  link(pc: number, script: CompiledScript): void {
    this.links.set(pc, [script, ...(this.links.get(pc) ?? [])]);
  }

  unlink(pc: number, script: CompiledScript): void {
    const others = this.links.get(pc)?.filter((other) => other !== script) ?? [];
    if (others.length > 0) this.links.set(pc, others);
    else this.links.delete(pc);
  }
}

/** An address that no code is linked at. */
const NOWHERE = 1;

export class CompiledScript implements Compiled {
  readonly tier = "js";
  readonly size: number;
  entries = 0;
  retired = 0;
  private pc = NOWHERE;
  private mode = 0;
  private modeMask = 0;
  private lease = 0;
  private readonly call: (budget: number) => number;
  private readonly exits: readonly Exit[];
  /** For each exit, the code that it last led to. */
  private readonly successors: (CompiledScript | undefined)[];
  private readonly sideExits: SideExit[] = [];

  constructor(
    private readonly target: ScriptTarget,
    script: Script,
  ) {
    this.size = script.size;
    this.exits = script.exits;
    this.successors = new Array(script.exits.length).fill(undefined);
    this.call = instantiate(script, target.core);
  }

  get source(): string {
    return String(this.call);
  }

  isAt(pc: number, mode: number): boolean {
    const { lease } = this;
    if (this.pc !== pc || (mode & this.modeMask) !== this.mode) return false;
    return lease === 0 || this.target.core.space.arena.words[lease >>> 2] !== 0;
  }

  link({ pc, mode, modeMask, lease }: Entrance): void {
    if (this.pc !== NOWHERE) return;
    [this.pc, this.mode, this.modeMask, this.lease] = [pc, mode, modeMask, lease];
    this.target.link(pc, this);
  }

  release(): void {
    this.unlink();
  }

  unlink(): void {
    this.target.unlink(this.pc, this);
    this.pc = NOWHERE;
    this.modeMask = 0;
    this.mode = -1;
  }

  run(slice: number): Interruption | undefined {
    const { target } = this;
    const { core } = target;
    const { i32 } = core;
    const steady = target.mode() & STEADY_BITS;
    for (let script: CompiledScript = this, budget = slice; ; ) {
      const index = script.call(budget);
      if (index === DISTURBED_EXIT) {
        core.i32[COMPILED] += slice - core.i32[BUDGET];
        return DISTURBANCE;
      }
      const exit = script.exits[index];
      const left = i32[BUDGET] - exit.retired;
      script.entries++;
      script.retired += budget - left;
      const mode = steady | i32[FPCR] | (i32[FPSR] & IXC);
      const next = exit.cause === undefined && this.pc !== NOWHERE && script.follow(index, mode);
      if (!next) {
        i32[COMPILED] += slice - i32[BUDGET];
        settle(core, exit);
        if (exit.cause === undefined) return undefined;
        script.sideExits[index] ??= { kind: "side exit", code: script, exit, taken: 0 };
        return script.sideExits[index];
      }
      script = next;
      budget = left;
    }
  }

  /** The linked code that an ordinary exit leads to, if there is any. */
  private follow(index: number, mode: number): CompiledScript | undefined {
    const known = this.exits[index].pc;
    const pc = known === -1 ? this.target.core.pc : known;
    if (!this.successors[index]?.isAt(pc, mode)) this.successors[index] = this.target.find(pc, mode);
    return this.successors[index];
  }
}
