/** Translates a loop that was never compiled as a whole, for people to read. */

import { type Architecture, modeOf } from "../../../jit/architecture.js";
import { type Listing, list, NO_SLOW_PATHS, regionsOf } from "../../../jit/engine.js";
import { times } from "../../../runtime/bits.js";
import { IXC } from "../../../runtime/float/environment.js";
import { sum } from "../counts.js";
import type { Words } from "../record/words.js";
import type { Block } from "./flow.js";

const MAX_INSTRUCTIONS = 512;

/** Calls and inner loops cut it into several regions, which follow one another. Undefined if it is too long. */
export function listBlocks(architecture: Architecture, blocks: readonly Block[], words: Words): Listing | undefined {
  if (sum(blocks, ({ start, end }) => (end - start) / 4) > MAX_INSTRUCTIONS) return undefined;
  const addresses = blocks.flatMap(({ start, end }) => times((end - start) / 4, (index) => start + 4 * index));
  const roots = regionsOf(
    architecture,
    addresses.map((pc) => [pc, words.get(pc) ?? 0]),
  );
  const listings = Array.from(roots, ({ root }) =>
    list(architecture, { root, mode: modeOf(0, IXC, 0), inlinedSlowPaths: NO_SLOW_PATHS }),
  );
  const join = (stage: "ir" | "optimised" | "javascript"): string =>
    listings.map((listing) => listing[stage]).join("\n\n");
  return { ir: join("ir"), optimised: join("optimised"), javascript: join("javascript"), wasm: undefined };
}
