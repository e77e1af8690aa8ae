/** What each stage makes of a region, as text for people to read. */

import type { Architecture } from "./a64/features.js";
import { printGraph } from "./ir/print.js";
import { generateScript } from "./js/compile.js";
import { LOWERINGS } from "./js/lanewise.js";
import { fpcrOf, isInexactSet } from "./mode.js";
import { OPTIMISATIONS, optimise } from "./passes/pipeline.js";
import { liftRegion } from "./regions/lift.js";
import type { Piece } from "./regions/plan.js";
import type { Careful } from "./regions/region.js";

export interface Listing {
  readonly ir: string;
  readonly optimised: string;
  readonly javascript: string;
  /** Undefined if that back end cannot compile it. */
  readonly wasm: string | undefined;
}

const CAREFREE: Careful = { float: false, memory: false };

export function list(architecture: Architecture, root: Piece, mode: number, careful: Careful = CAREFREE): Listing {
  const { graph } = liftRegion(architecture, root);
  const ir = printGraph(graph);
  optimise(graph, fpcrOf(mode), OPTIMISATIONS);
  const { source } = generateScript(graph, {
    inexactIsSet: isInexactSet(mode),
    careful,
    wide: false,
    lowerings: LOWERINGS,
  });
  return { ir, optimised: printGraph(graph), javascript: source, wasm: undefined };
}
