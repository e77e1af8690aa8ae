/** Translates several regions into one WebAssembly module, since a module costs as much as a few regions. */

import type { Architecture } from "../a64/features.js";
import type { Graph } from "../ir/graph.js";
import type { Optimisations } from "../passes/pipeline.js";
import type { Lowerings as ScriptLowerings } from "../targets/js/lane.js";
import { generateFunction, type WasmFunction } from "../targets/wasm/compile.js";
import type { Lowerings } from "../targets/wasm/context.js";
import { compileFunctions } from "../targets/wasm/linker.js";
import type { Traits } from "./region.js";
import { type Layout, optimisePlan, optionsFor, type Plan } from "./translate.js";

/** The parts of the translator that tests and the fuzzer vary. */
export interface Toolchain {
  readonly passes: Optimisations;
  readonly lowerings: ScriptLowerings;
  readonly wasmLowerings: Lowerings;
  /** False to do without a fused multiply-add that the host has. */
  readonly fuses?: false;
  /** Called with the optimised IR of each region. */
  readonly inspect?: (graph: Graph) => void;
}

/** Plain data, like its result. */
export interface Batch {
  readonly architecture: Architecture;
  readonly layout: Layout;
  readonly fuses: boolean;
  readonly plans: readonly Plan[];
}

export interface Translation {
  readonly traits: Traits;
  readonly func: WasmFunction;
  readonly milliseconds: number;
}

export interface Translated {
  /** For each plan. Undefined for a region that is better left to JavaScript. */
  readonly translations: readonly (Translation | undefined)[];
  /** It has the functions in order. Undefined if there are none, or if the engine has refused it. */
  readonly module: WebAssembly.Module | undefined;
}

export function translateBatch(
  { architecture, layout, fuses, plans }: Batch,
  toolchain: Omit<Toolchain, "lowerings">,
): Translated {
  const translations = plans.map((plan) => {
    const started = performance.now();
    const { graph, ...traits } = optimisePlan(architecture, plan, toolchain.passes);
    toolchain.inspect?.(graph);
    const func = generateFunction(graph, { ...optionsFor(plan, layout), fuses, lowerings: toolchain.wasmLowerings });
    return func && { traits, func, milliseconds: performance.now() - started };
  });
  const functions = translations.flatMap((translation) => translation?.func ?? []);
  return { translations, module: functions.length > 0 ? compileFunctions(functions) : undefined };
}
