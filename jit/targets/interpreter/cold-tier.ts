/** The cold tier of one memory: the loop that the build has made, and the way into it. */

import type { Core } from "../../../runtime/core.js";
import { Offset } from "../../../runtime/registers.js";
import { ATTENTION } from "../../blocks/records.js";
import { coldTierBytes } from "../prebuilt.js";
import { tryToCompile } from "../wasm/host.js";
import type { Linker } from "../wasm/linker.js";
import { instantiateModule } from "../wasm/module.js";
import { type CompiledFunction, forgetSideExit } from "../wasm/target.js";
import { finishProbe } from "./probes.js";

const [BUDGET, BLOCK] = [Offset.BUDGET >> 2, Offset.BLOCK >> 2];

type Loop = (op: number, block: number, budget: number, mode: number, owner: number, workspace: number) => number;

let compiled: { readonly module: WebAssembly.Module | undefined } | undefined;

export class ColdTier {
  private constructor(
    readonly linker: Linker<CompiledFunction>,
    private readonly loop: Loop,
  ) {}

  /** Undefined if the engine refuses its module. */
  static make(linker: Linker<CompiledFunction>, isSystem: boolean): ColdTier | undefined {
    compiled ??= { module: tryToCompile(coldTierBytes()) };
    const imports = { memory: linker.memory, table: linker.table, callee: linker.driverFor(isSystem).drive };
    return (
      compiled.module && new ColdTier(linker, instantiateModule<Loop[]>(compiled.module, imports)[Number(isSystem)])
    );
  }

  /**
   * Runs from a micro-operation, as `build/loop.ts` describes. That, its block and the result are indices of words.
   *
   * @param budget what is left after the whole block
   */
  run(core: Core, op: number, block: number, budget: number, mode: number, owner: number): number {
    core.settleFlags();
    forgetSideExit(core);
    const { workspace, words } = core.space.arena;
    let failed = this.loop(op << 2, block << 2, budget, mode | ATTENTION, owner, workspace) >>> 2;
    for (let next = failed && finishProbe(core, failed); next !== 0; next = failed && finishProbe(core, failed))
      failed = this.loop(next << 2, words[BLOCK], words[BUDGET], mode | ATTENTION, owner, workspace) >>> 2;
    return failed;
  }
}
