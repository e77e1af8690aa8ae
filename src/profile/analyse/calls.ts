/** The contexts of a recording, as a tree of named functions. */

import { add, obtain, sum } from "../counts.js";
import type { Arc } from "../record/arcs.js";
import { type Context, OTHER_CALLERS } from "../record/contexts.js";
import type { Recording } from "../record/recording.js";
import type { Names, Routine } from "./names.js";

export interface CallNode {
  readonly routine: Routine;
  /** Instructions in the function itself, and with its callees. */
  readonly self: number;
  readonly total: number;
  /** The costliest first. */
  readonly children: readonly CallNode[];
}

const ELSEWHERE: Routine = { name: "(other callers)" };

/** The callees of contexts that are all one function. Contexts that jumps have split are joined again here. */
function calleesOf(contexts: readonly Context[], names: Names, own: ReadonlyMap<Context, number>): CallNode[] {
  const groups = new Map<Routine, Context[]>();
  for (const child of contexts.flatMap(({ children }) => [...(children?.values() ?? [])])) {
    obtain(groups, child.entry === OTHER_CALLERS ? ELSEWHERE : names.routineOf(child.entry), () => []).push(child);
  }
  return [...groups]
    .map(([routine, group]) => {
      const [self, children] = [sum(group, (context) => own.get(context) ?? 0), calleesOf(group, names, own)];
      return { routine, self, total: self + sum(children, ({ total }) => total), children };
    })
    .filter(({ total }) => total > 0)
    .sort((a, b) => b.total - a.total);
}

/** The functions that nothing called: where each thread began. */
export function callTree({ arcs, threads }: Recording, names: Names): CallNode[] {
  const own = new Map<Context, number>();
  const spend = ({ caller, callee }: Arc, instructions: number): void => {
    add(own, callee, instructions);
    add(own, caller, -instructions);
  };
  for (const arc of arcs.all) spend(arc, arc.instructions);
  for (const thread of threads.values())
    for (const arc of thread.arcs.slice(0, thread.depth + 1)) spend(arc, thread.clock);
  return calleesOf([arcs.contexts.root], names, own);
}
