/** What each stage makes of a region, as text for people to read. */

import type { Architecture } from "./a64/features.js";
import { printGraph } from "./ir/print.js";
import { generateScript } from "./js/compile.js";
import { LOWERINGS } from "./js/lanewise.js";
import { fpcrOf, isInexactSet } from "./mode.js";
import { OPTIMISATIONS, optimise } from "./passes/pipeline.js";
import { liftRegion } from "./regions/lift.js";
import type { Piece } from "./regions/plan.js";
import { CAREFREE, type Careful } from "./regions/region.js";
import { generateFunction } from "./wasm/compile.js";
import type { Imports } from "./wasm/context.js";
import { probeHost } from "./wasm/host.js";
import { LOWERINGS as WASM_LOWERINGS } from "./wasm/lanewise.js";
import { tableOffset } from "./wasm/linker.js";
import { printFunc } from "./wasm/print.js";

export interface Listing {
  readonly ir: string;
  readonly optimised: string;
  readonly javascript: string;
  /** Undefined if that back end cannot compile it. */
  readonly wasm: string | undefined;
}

const UNLINKED: Imports = { helper: () => 0, resolver: () => 0, table: tableOffset };

export function list(architecture: Architecture, root: Piece, mode: number, careful: Careful = CAREFREE): Listing {
  const { graph } = liftRegion(architecture, root);
  const ir = printGraph(graph);
  optimise(graph, fpcrOf(mode), OPTIMISATIONS);
  const options = { inexactIsSet: isInexactSet(mode), careful, addressing: "flat" } as const;
  const { source } = generateScript(graph, { ...options, lowerings: LOWERINGS });
  const fuses = probeHost()?.fuses ?? false;
  const generated = generateFunction(graph, { ...options, fuses, imports: UNLINKED, lowerings: WASM_LOWERINGS });
  return { ir, optimised: printGraph(graph), javascript: source, wasm: generated && printFunc(generated.func) };
}
