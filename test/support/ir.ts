import { resolveFeatures } from "../../jit/a64/features.js";
import { describeWord } from "../../jit/blocks/instruction.js";
import { printGraph } from "../../jit/ir/print.js";
import { verify } from "../../jit/ir/verify.js";
import { OPTIMISATIONS, optimise } from "../../jit/passes/pipeline.js";
import { liftRegion } from "../../jit/regions/lift.js";
import { planWords } from "../../jit/regions/plan.js";

/** The plan of some words at 0x1000. */
export function planned(architecture, words) {
  return planWords(new Map(words.map((word, index) => [0x1000 + 4 * index, describeWord(architecture, word | 0)]))).get(
    0x1000,
  );
}

export function lifted(words, granules = 1) {
  const architecture = { features: resolveFeatures(), granules, streamingGranules: 1 };
  const { graph } = liftRegion(architecture, planned(architecture, words));
  verify(graph);
  return graph;
}

/** The verified IR of some words after every pass, or after all but the one named by `without`. */
export function optimised(words, { fpcr = 0, granules = 1, without = "" } = {}) {
  const graph = lifted(words, granules);
  optimise(graph, fpcr, { ...OPTIMISATIONS, [without]: undefined });
  verify(graph);
  const nodes = graph.blocks.flatMap((block) => block.nodes);
  const all = (op) => nodes.filter((node) => node.op === op);
  const slots = (op) => all(op).map((node) => node.slots[0].name);
  const inLoops = graph.blocks.flatMap((block) => (block.loop ? block.nodes.map(({ op }) => op) : []));
  return { graph, text: printGraph(graph), all, inLoops, reads: slots("get"), writes: slots("set") };
}
