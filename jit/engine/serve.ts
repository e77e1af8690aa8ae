/** What the other thread of `background.ts` does with each batch. */

import { OPTIMISATIONS } from "../passes/pipeline.js";
import { LOWERINGS } from "../targets/wasm/lanewise.js";
import { instantiateModule } from "../targets/wasm/module.js";
import { type Batch, type Translated, translateBatch } from "./batch.js";

let memory: WebAssembly.Memory | undefined;

/**
 * V8 compiles a function when it is first called, on the thread that calls it, and then every thread has the code. With
 * no budget a region leaves at once, unless it first looks for a page table that this memory lacks.
 */
export function precompile(module: WebAssembly.Module): void {
  memory ??= new WebAssembly.Memory({ initial: 1 });
  const exports = instantiateModule<Record<string, (budget: number) => bigint>>(module, { memory, callee: () => -1 });
  for (const run of Object.values(exports)) {
    try {
      run(0);
    } catch (error) {
      if (!(error instanceof WebAssembly.RuntimeError)) throw error;
    }
  }
}

export function serve(batch: Batch): Translated {
  const translated = translateBatch(batch, { passes: OPTIMISATIONS, wasmLowerings: LOWERINGS });
  if (translated.module !== undefined) precompile(translated.module);
  return translated;
}
