/** What the translator did with each loop. */

import { add, obtain, sum } from "../counts.js";
import type { Compiled } from "../record/recording.js";
import type { Call } from "./calls.js";
import type { Block, Loop } from "./flow.js";
import type { Names, Routine } from "./names.js";

export interface Translation {
  compilations: number;
  milliseconds: number;
  /** The best code that holds the header. */
  best?: Compiled;
}

/** The innermost loop that holds an instruction. */
export type LoopAt = (pc: number) => Loop | undefined;

/** The blocks that overlap `[start, end)`. */
export type BlocksIn = (start: number, end: number) => readonly Block[];

/** A higher tier is better, then a whole region, and then code that starts in the loop itself. */
function rank({ latest: { tier, baseline, start } }: Compiled, loop: Loop, loopAt: LoopAt): number {
  return (tier === "wasm" ? 4 : 0) + (baseline ? 0 : 2) + (loopAt(start) === loop ? 1 : 0);
}

/** The time of a compilation is shared among the loops in it, by how large their blocks in it are. */
export function translations(all: readonly Compiled[], blocksIn: BlocksIn, loopAt: LoopAt): Map<Loop, Translation> {
  const found = new Map<Loop, Translation>();
  for (const compiled of all) {
    const held = new Set<Block>();
    compiled.ranges.forEach((end, start) => {
      for (const block of blocksIn(start, end)) held.add(block);
    });
    const sizes = new Map<Loop, number>();
    for (const { loop, start, end } of held) if (loop !== undefined) add(sizes, loop, end - start);
    const whole = sum(sizes.values(), Number);
    sizes.forEach((size, loop) => {
      const translation = obtain(found, loop, (): Translation => ({ compilations: 0, milliseconds: 0 }));
      const { best } = translation;
      translation.compilations += compiled.count;
      translation.milliseconds += (compiled.milliseconds * size) / whole;
      if (held.has(loop.header) && (best === undefined || rank(compiled, loop, loopAt) > rank(best, loop, loopAt)))
        translation.best = compiled;
    });
  }
  return found;
}

/**
 * Finds the loop to blame for an instruction. One that is in no loop is the concern of the loop that makes most of
 * the calls to its function, if there is one: a loop that calls `fesetround` is slow for its FPCR writes.
 */
export function blamer(calls: readonly Call[], names: Names, loopAt: LoopAt): LoopAt {
  const callsTo = new Map<Routine, Call[]>();
  for (const call of calls) obtain(callsTo, call.callee, () => []).push(call);
  const ownerAt = (pc: number): Loop | Routine => loopAt(pc) ?? names.routineOf(pc);
  const mainCallers = new Map<Routine, Loop | Routine | undefined>();
  const mainCallerOf = (routine: Routine): Loop | Routine | undefined => {
    const counts = new Map<Loop | Routine, number>();
    for (const { pc, count } of callsTo.get(routine) ?? [])
      if (pc !== undefined && names.routineOf(pc) !== routine) add(counts, ownerAt(pc), count);
    const total = sum(counts.values(), Number);
    return [...counts].find(([, count]) => 2 * count > total)?.[0];
  };

  return (pc) => {
    const seen = new Set<Routine>();
    let owner: Loop | Routine | undefined = ownerAt(pc);
    while (owner !== undefined && "symbol" in owner) {
      const routine: Routine = owner;
      if (seen.has(routine)) return undefined;
      seen.add(routine);
      owner = obtain(mainCallers, routine, () => mainCallerOf(routine));
    }
    return owner;
  };
}
