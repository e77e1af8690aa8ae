import { Offset } from "../../runtime/registers.js";
import type { Graph, Node } from "../ir/graph.js";
import { translateAddresses } from "./addresses.js";
import { checkBudget } from "./budget.js";
import { fixFpcr, readsFpcr } from "./constant-fpcr.js";
import { removeDeadCode } from "./dead-code.js";
import { deferFlags, fuseFlags } from "./flags.js";
import { fold } from "./fold.js";
import { merge } from "./merge.js";
import { promoteRegisters } from "./promote.js";
import type { Rule } from "./rewrite.js";
import { simplify } from "./simplify.js";
import { runInStrips } from "./strips.js";
import { writeBack } from "./write-back.js";

/** What turns lifted IR into IR that a back end takes. Code is right with any of them left out. */
export interface Optimisations {
  /** This one works on the plan of a region, before it is lifted. */
  readonly "all-true"?: boolean;
  readonly "constant-fpcr"?: (graph: Graph, fpcr: number) => void;
  readonly fold?: Rule;
  readonly merge?: Rule;
  readonly flags?: { readonly defer: (graph: Graph) => void; readonly fuse: Rule };
  readonly "common-values"?: boolean;
  readonly promote?: (graph: Graph) => void;
  readonly "shared-addresses"?: boolean;
  /** It builds on `shared-addresses`, and is left out with that. */
  readonly strips?: (graph: Graph) => void;
  readonly "dead-code"?: (graph: Graph) => void;
}

export const OPTIMISATIONS: Optimisations = {
  "all-true": true,
  "constant-fpcr": fixFpcr,
  fold,
  merge,
  flags: { defer: deferFlags, fuse: fuseFlags },
  "common-values": true,
  promote: promoteRegisters,
  "shared-addresses": true,
  strips: runInStrips,
  "dead-code": removeDeadCode,
};

function readsBeyondIntegers(node: Node): boolean {
  if (node.op !== "get") return false;
  const { offset } = node.slots[0];
  return (offset >= Offset.Z && offset < Offset.P_END) || readsFpcr(node);
}

/** Returns the least budget with which the code is sure to get anywhere. */
export function optimise(graph: Graph, fpcr: number, passes: Optimisations): number {
  const rules = [passes.fold, passes.merge, passes.flags?.fuse].filter((rule) => rule !== undefined);
  const cleanUp = (): void => simplify(graph, rules, passes["common-values"] === true);
  passes.flags?.defer(graph);
  if (graph.blocks.some(({ nodes }) => nodes.some(readsBeyondIntegers))) {
    passes["constant-fpcr"]?.(graph, fpcr);
    // First by itself, so that a register which is only merged into does not look live to promotion.
    cleanUp();
    passes["dead-code"]?.(graph);
  }
  passes.promote?.(graph);
  cleanUp();
  translateAddresses(graph, passes["shared-addresses"] === true);
  const longestPath = checkBudget(graph);
  if (passes["shared-addresses"]) passes.strips?.(graph);
  writeBack(graph);
  passes["dead-code"]?.(graph);
  return longestPath;
}
