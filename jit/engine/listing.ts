/** What each stage makes of some code, as text for people to read. */

import type { Architecture } from "../a64/features.js";
import { describeWord } from "../blocks/instruction.js";
import { printGraph } from "../ir/print.js";
import { OPTIMISATIONS } from "../passes/pipeline.js";
import { type Piece, planWords, reachable } from "../regions/plan.js";
import { generateScript } from "../targets/js/compile.js";
import { LOWERINGS } from "../targets/js/lanewise.js";
import { printFunction } from "../targets/wasm/compile.js";
import { hostFuses } from "../targets/wasm/host.js";
import { LOWERINGS as WASM_LOWERINGS } from "../targets/wasm/lanewise.js";
import { liftPlan, optimiseLifted, optionsFor, type Plan } from "./translate.js";

export interface Listing {
  readonly ir: string;
  readonly optimised: string;
  readonly javascript: string;
  /** Undefined if that back end cannot compile it. */
  readonly wasm: string | undefined;
}

/** The listing has no instruments, and is for a flat memory. */
export function list(architecture: Architecture, plan: Plan): Listing {
  const lifted = liftPlan(
    architecture,
    { ...plan, probes: undefined, edges: undefined, reaching: undefined },
    OPTIMISATIONS,
  );
  const ir = printGraph(lifted.graph);
  const { graph } = optimiseLifted(lifted, plan, OPTIMISATIONS);
  const options = optionsFor(plan, { addressing: "flat", workspace: 0, tlb: 0 });
  const { source } = generateScript(graph, { ...options, lowerings: LOWERINGS });
  const wasm = printFunction(graph, { ...options, fuses: hostFuses(), lowerings: WASM_LOWERINGS });
  return { ir, optimised: printGraph(graph), javascript: source, wasm };
}

/** The stages recurse on chains of values and on the code that a branch nests, so regions are kept about as small as a running guest's. */
const LARGEST = { words: 256, branches: 16, weight: 1600 };

/**
 * Divides code of which nothing is known into regions. Each starts at the first instruction that is in no other, and
 * comes with its weight, which is a measure of how much code it becomes.
 *
 * @param words by address
 */
export function* regionsOf(
  architecture: Architecture,
  words: Iterable<readonly [pc: number, word: number]>,
): Generator<{ root: Piece; weight: number }> {
  const instructions = new Map([...words].map(([pc, word]) => [pc, describeWord(architecture, word)]));
  const pieces = planWords(instructions);
  const weigh = ({ pc }: Piece): number => instructions.get(pc)?.weight ?? 0;

  // An edge stays inside a region only within a stretch that fits in one.
  const stretches = new Map<Piece | undefined, object>();
  let room = { ...LARGEST };
  for (const piece of pieces.values()) {
    if (Object.values(room).some((left) => left <= 0)) room = { ...LARGEST };
    stretches.set(piece, room);
    room.words--;
    room.weight -= weigh(piece);
    if (piece.edges.length > 1) room.branches--;
  }

  for (const root of pieces.values()) {
    for (const { pc, edges } of pieces.values()) {
      for (const edge of instructions.get(pc)?.standsAlone ? [] : edges)
        edge.target = stretches.get(pieces.get(edge.pc)) === stretches.get(root) ? pieces.get(edge.pc) : undefined;
    }
    const members = reachable(root);
    for (const { pc } of members) pieces.delete(pc);
    yield { root, weight: members.reduce((total, piece) => total + weigh(piece), 0) };
  }
}
