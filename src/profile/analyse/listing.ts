/** Translates a loop that was never compiled as a whole, for people to read. */

import type { Architecture } from "../../../jit/a64/features.js";
import { InstructionSet } from "../../../jit/interpreter/instruction.js";
import { type Listing, list } from "../../../jit/listing.js";
import { modeOf } from "../../../jit/mode.js";
import { type Piece, planWords, reachable } from "../../../jit/regions/plan.js";
import { times } from "../../../runtime/bits.js";
import { IXC } from "../../../runtime/float/environment.js";
import { sum } from "../counts.js";
import type { Block } from "./flow.js";

const MAX_INSTRUCTIONS = 512;

/** Calls and inner loops cut it into several regions, which follow one another. Undefined if it is too long. */
export function listBlocks(
  architecture: Architecture,
  blocks: readonly Block[],
  words: ReadonlyMap<number, number>,
): Listing | undefined {
  if (sum(blocks, ({ start, end }) => (end - start) / 4) > MAX_INSTRUCTIONS) return undefined;
  const set = InstructionSet.of(architecture);
  const pieces = new Map<number, Piece>(
    blocks.flatMap(({ start, end }) => [
      ...planWords(
        start,
        times((end - start) / 4, (index) => set.get(words.get(start + 4 * index) ?? 0)),
      ),
    ]),
  );
  const listings: Listing[] = [];
  for (const root of pieces.values()) {
    for (const { edges } of pieces.values()) for (const edge of edges) edge.target = pieces.get(edge.pc);
    for (const { pc } of reachable(root)) pieces.delete(pc);
    listings.push(list(architecture, root, modeOf(0, IXC, 0)));
  }
  const join = (stage: "ir" | "optimised" | "javascript"): string =>
    listings.map((listing) => listing[stage]).join("\n\n");
  return { ir: join("ir"), optimised: join("optimised"), javascript: join("javascript"), wasm: undefined };
}
