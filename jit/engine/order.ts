/** Choosing the code of a region, and writing down all that is needed to translate it later or elsewhere. */

import { Offset } from "../../runtime/registers.js";
import { NO_PROBE, type Probe } from "../../runtime/tracing.js";
import { Bank } from "../a64/lifter.js";
import type { GuestBlock } from "../blocks/block.js";
import { type Selection, selectBlock, selectRegion } from "../regions/select.js";
import type { SlowPaths } from "../targets/target.js";
import { list } from "./listing.js";
import type { Provenance, Source } from "./region.js";
import type { Seat } from "./seat.js";
import type { Plan } from "./translate.js";

/** A region that has been chosen, and is yet to be compiled. */
export interface Order {
  readonly plan: Plan;
  readonly source: Source;
  readonly provenance: Provenance;
  /** How much its blocks weigh together. */
  readonly weight: number;
}

const ALL_SLOW_PATHS: SlowPaths = { float: true, memory: true };

/**
 * A region of at most some weight. Undefined if its code has gone.
 *
 * @param mayReach whether its back end can call out in the middle of an instruction
 */
export function orderRegion(
  seat: Seat,
  pc: number,
  mode: number,
  weight: number,
  mayReach: boolean,
): Order | undefined {
  const { cache, core } = seat;
  const root = cache.blockAt(pc);
  if (root === undefined || root.isUncompilable) return undefined;
  const { isBusy, inlinedSlowPaths } = cache.rootAt(pc);
  const selection = selectRegion({ root, mode, weight, isBusy }, cache);
  const usesSve = selection.blocks.some(({ banks }) => banks & Bank.Sve);
  const predicates = usesSve ? core.u16.slice(Offset.P / 2, Offset.P_END / 2) : undefined;
  const reaching = mayReach && seat.reaches.size > 0 ? findReaching(seat, selection.blocks) : undefined;
  return order(seat, root, selection, { mode, inlinedSlowPaths, predicates, reaching }, 0);
}

function findReaching(seat: Seat, blocks: readonly GuestBlock[]): Set<number> | undefined {
  const reaching = new Set<number>();
  for (const { pc, end } of blocks) for (let at = pc; at < end; at += 4) if (seat.isReaching(at)) reaching.add(at);
  return reaching.size > 0 ? reaching : undefined;
}

/** The first instructions of a block, about which nothing is known: it keeps its slow paths in line. */
export function orderBaseline(seat: Seat, pc: number, mode: number, length: number): Order {
  const block = seat.cache.blockAt(pc) as GuestBlock;
  return order(seat, block, selectBlock(block, length), { mode, inlinedSlowPaths: ALL_SLOW_PATHS }, length);
}

function order(
  seat: Seat,
  root: GuestBlock,
  selection: Selection,
  rest: Omit<Plan, "root">,
  baselineLength: number,
): Order {
  const { blocks, barriers } = selection;
  const ranges: number[] = [];
  const words: number[] = [];
  const branches: number[] = [];
  const probes = seat.monitor.probeFor && new Map<number, Probe>();
  let weight = 0;
  for (const block of blocks) {
    ranges.push(block.pc, block.end);
    words.push(...block.words);
    weight += block.weight;
    if (probes === undefined) continue;
    const probe = seat.probeFor(block.end - 4, words[words.length - 1], block.transfer, block.offset);
    branches.push(block.transfer, block.offset, probe);
    if (probe !== NO_PROBE) probes.set(block.end - 4, probe);
  }
  const callsOut = rest.reaching !== undefined || blocks.some(({ site, isServed }) => site !== undefined || isServed);
  const plan = { ...rest, root: selection.root, probes, edges: seat.instructions.edges, callsOut };
  return {
    plan,
    source: {
      pc: root.pc,
      startsAtBarrier: root.isBarrier,
      hooksVersion: seat.barriers.version,
      ranges,
      words,
      branches,
    },
    provenance: { baselineLength, barriers, list: list.bind(undefined, seat.architecture, plan) },
    weight,
  };
}
