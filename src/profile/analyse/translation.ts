/** What the translator did with each loop. */

import { add, obtain, sum } from "../counts.js";
import type { Compiled, Recording } from "../record/recording.js";
import type { Block } from "./flow.js";
import type { Loop } from "./loops.js";
import type { Names, Routine } from "./names.js";

export interface Translation {
  compilations: number;
  milliseconds: number;
  /** The best code that holds the header. */
  best?: Compiled;
}

/** The innermost loop that holds an instruction. */
export type LoopAt = (pc: number) => Loop | undefined;

/** A higher tier is better, then a whole region, and then code that starts in the loop itself. */
function rank({ latest: { tier, baseline, start } }: Compiled, loop: Loop, loopAt: LoopAt): number {
  return (tier === "wasm" ? 4 : 0) + (baseline ? 0 : 2) + (loopAt(start) === loop ? 1 : 0);
}

/** The time of a compilation is shared among the loops in it, by how many of its instructions each has. */
export function translations({ compiled: all }: Recording, loopAt: LoopAt): Map<Loop, Translation> {
  const found = new Map<Loop, Translation>();
  for (const compiled of all.values()) {
    const held = new Set<number>();
    for (const [start, end] of compiled.ranges) for (let pc = start; pc < end; pc += 4) held.add(pc);
    const sizes = new Map<Loop | undefined, number>();
    for (const pc of held) add(sizes, loopAt(pc), 1);
    sizes.delete(undefined);
    const whole = sum(sizes.values(), Number);
    for (const [loop, size] of sizes as Map<Loop, number>) {
      const translation = obtain(found, loop, (): Translation => ({ compilations: 0, milliseconds: 0 }));
      const { best } = translation;
      translation.compilations += compiled.count;
      translation.milliseconds += (compiled.milliseconds * size) / whole;
      const isBetter = best === undefined || rank(compiled, loop, loopAt) > rank(best, loop, loopAt);
      // The first instruction may be one that only the interpreter runs.
      const holdsHeader = held.has(loop.header.start) || held.has(loop.header.end - 4);
      if (isBetter && holdsHeader) translation.best = compiled;
    }
  }
  return found;
}

/**
 * Finds the loop to blame for an instruction. One that is in no loop is the concern of the loop that makes most of
 * the calls to its function, if there is one: a loop that calls `fesetround` is slow for its FPCR writes.
 */
export function blamer(
  { sites }: Recording,
  names: Names,
  loopAt: LoopAt,
  blocks: readonly Block[],
): (pc: number) => Loop | undefined {
  const calls = new Map<Routine, Map<Loop | Routine, number>>();
  const note = (from: number, to: number, count: number): void => {
    const [caller, callee] = [names.routineOf(from), names.routineOf(to)];
    if (caller !== callee)
      add(
        obtain(calls, callee, () => new Map()),
        loopAt(from) ?? caller,
        count,
      );
  };
  for (const { pc, kind, links } of sites) {
    if (kind === "call") for (const { to, count } of links) note(pc, to, count);
  }
  for (const { from, to, count } of blocks.flatMap(({ outgoing }) => outgoing)) note(from.start, to.start, count);

  return (pc) => {
    const seen = new Set<Routine>();
    let owner: Loop | Routine | undefined = loopAt(pc) ?? names.routineOf(pc);
    while (owner !== undefined && "name" in owner) {
      if (seen.has(owner)) return undefined;
      seen.add(owner);
      const callers: [Loop | Routine, number][] = [...(calls.get(owner) ?? [])];
      const total = sum(callers, ([, count]) => count);
      owner = callers.find(([, count]) => 2 * count > total)?.[0];
    }
    return owner;
  };
}
