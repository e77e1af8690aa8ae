/** The WebAssembly back end: from optimised IR to a function. */

import type { Graph } from "../ir/graph.js";
import type { Exit } from "../regions/region.js";
import { type Func, finish } from "./assemble.js";
import { type Options, UNSUPPORTED } from "./context.js";
import { Emitter } from "./emit.js";

export interface Generated {
  readonly func: Func;
  readonly exits: readonly Exit[];
}

/** Undefined for a graph that is better left to JavaScript. The graph is not changed. */
export function generateFunction(graph: Graph, options: Options): Generated | undefined {
  try {
    const { budget, body, exits } = new Emitter(graph, options);
    return { func: finish([budget], body), exits };
  } catch (thrown) {
    if (thrown === UNSUPPORTED) return undefined;
    throw thrown;
  }
}
