/** From the plan of a region to optimised IR. Nothing here knows of a core, so any thread can do it. */

import { Offset } from "../../runtime/registers.js";
import type { Architecture } from "../a64/features.js";
import { fpcrOf, isInexactSet, modeMask } from "../a64/mode.js";
import type { Graph } from "../ir/graph.js";
import type { Slot } from "../ir/slots.js";
import { readsFpcr } from "../passes/constant-fpcr.js";
import { type Optimisations, optimise } from "../passes/pipeline.js";
import { addAllTrueVersion } from "../regions/all-true.js";
import { type Instruments, type Lifted, liftRegion } from "../regions/lift.js";
import type { Piece } from "../regions/plan.js";
import type { Options, SlowPaths } from "../targets/target.js";

/** All that decides a region's code. It is plain data. */
export interface Plan extends Instruments {
  readonly root: Piece;
  readonly mode: number;
  readonly inlinedSlowPaths: SlowPaths;
  /** For SVE code, the predicate registers as it is about to find them. */
  readonly predicates?: Uint16Array;
  /** Whether it calls the embedder, which may change the predicates and the page table. */
  readonly callsOut?: boolean;
}

/** What the memory that code is for looks like. */
export type Layout = Pick<Options, "addressing" | "workspace" | "tlb">;

export interface Optimised {
  readonly graph: Graph;
  readonly mode: number;
  readonly modeMask: number;
  readonly isVersioned: boolean;
  readonly longestPath: number;
}

export function liftPlan(
  architecture: Architecture,
  plan: Plan,
  passes: Optimisations,
): Lifted & { isVersioned: boolean } {
  const { predicates, callsOut } = plan;
  const current = ({ offset }: Slot): bigint => BigInt(predicates?.[(offset - Offset.P) / 2] ?? 0);
  const root =
    predicates !== undefined && !callsOut && passes["all-true"]
      ? addAllTrueVersion(architecture, plan.root, current)
      : plan.root;
  const { graph, banks } = liftRegion(architecture, root, plan);
  return { graph, banks, isVersioned: root !== plan.root };
}

/** Strips run only on pages that the page table answers for. */
function passesFor(
  { inlinedSlowPaths: { memory, sharesLookUps }, callsOut }: Plan,
  passes: Optimisations,
): Optimisations {
  if (callsOut || (memory && !sharesLookUps)) return { ...passes, "shared-addresses": false };
  return memory ? { ...passes, strips: undefined } : passes;
}

export function optimiseLifted(
  { graph, banks, isVersioned }: ReturnType<typeof liftPlan>,
  plan: Plan,
  passes: Optimisations,
): Optimised {
  const mask = modeMask(banks, banks !== 0 && graph.blocks.some(({ nodes }) => nodes.some(readsFpcr)));
  const longestPath = optimise(graph, fpcrOf(plan.mode), passesFor(plan, passes));
  return { graph, mode: plan.mode & mask, modeMask: mask, isVersioned, longestPath };
}

export function optimisePlan(architecture: Architecture, plan: Plan, passes: Optimisations): Optimised {
  return optimiseLifted(liftPlan(architecture, plan, passes), plan, passes);
}

export function optionsFor(
  { mode, inlinedSlowPaths, probes }: Plan,
  { addressing, workspace, tlb }: Layout,
  isBrief: boolean = false,
): Options {
  return {
    inexactIsSet: isInexactSet(mode),
    inlinedSlowPaths,
    addressing,
    workspace,
    tlb,
    isBrief,
    isTraced: probes !== undefined,
  };
}
