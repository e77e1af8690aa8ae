/** What calls have cost, from the arcs of a recording: for each branch that makes them, and as a tree of functions. */

import { add, obtain, sum } from "../counts.js";
import type { Arc } from "../record/arcs.js";
import { type Context, OTHER_CALLERS } from "../record/contexts.js";
import type { Recording } from "../record/recording.js";
import type { Names, Routine } from "./names.js";

/** All that one function has done in the frames of one call, which it may have been reached in by a tail call. */
export interface Call {
  /** The address of the call, or undefined for the frames that the host has made. */
  readonly pc: number | undefined;
  readonly callee: Routine;
  count: number;
  /** With the callee's own callees. A recursive call costs nothing, since it is counted at the outermost frame. */
  instructions: number;
}

export interface CallNode {
  readonly routine: Routine;
  /** Instructions in the function itself, and with its callees. */
  readonly self: number;
  readonly total: number;
  /** The costliest first. */
  readonly children: readonly CallNode[];
}

const ELSEWHERE: Routine = { symbol: "(other callers)", pc: Number.NaN };

/** A callee's context is made after its caller's, unless the call is recursive. */
const goesOn = ({ caller, callee }: Arc): boolean => callee.id > caller.id;

export class Calls {
  readonly all: Call[] = [];
  private readonly byPc = new Map<number | undefined, Call[]>();
  private readonly contexts: readonly Context[];
  /** By a context's id: the instructions that retired in it, and not in a callee. */
  private readonly own: Float64Array;

  constructor(
    { arcs, threads, starts }: Recording,
    private readonly names: Names,
  ) {
    this.contexts = arcs.contexts.all.slice();
    const open = new Map<Arc, number>();
    for (const thread of threads.values())
      for (let depth = 0; depth <= thread.depth; depth++) add(open, thread.arcs[depth], thread.clock);
    const spentOn = (arc: Arc): number => arc.instructions + (open.get(arc) ?? 0);

    const [own, received] = [0, 0].map(() => new Float64Array(this.contexts.length + 1));
    for (const arc of arcs.all) {
      const spent = spentOn(arc);
      own[arc.callee.id] += spent;
      own[arc.caller.id] -= spent;
      if (goesOn(arc)) received[arc.callee.id] += spent;
    }
    this.own = own;

    // Without recursion, an arc costs what was spent on it. With it, the arcs into a context share out its cost.
    const totals = own.slice();
    for (const arc of arcs.all.toSorted((a, b) => b.caller.id - a.caller.id)) {
      const { link, caller, callee: context } = arc;
      if (context === arcs.contexts.root) continue;
      const spent = goesOn(arc) ? spentOn(arc) : 0;
      const instructions = spent === 0 ? 0 : spent * (totals[context.id] / received[context.id]);
      totals[caller.id] += instructions;
      const call = this.callOf(arc.call.link?.site.pc, names.routineOf(link?.to ?? context.entry));
      call.instructions += instructions;
      const isCall =
        link?.site.kind === "call" || (link !== undefined && names.routineOf(link.site.pc) !== call.callee);
      if (isCall || (link === undefined && starts.get(context.entry))) call.count += arc.count;
    }
    for (const call of this.all) call.instructions = Math.round(call.instructions);
  }

  /** Those that the instruction at `pc` has made. */
  at(pc: number): readonly Call[] {
    return this.byPc.get(pc) ?? [];
  }

  private callOf(pc: number | undefined, callee: Routine): Call {
    const calls = obtain(this.byPc, pc, () => []);
    let call = calls.find((each) => each.callee === callee);
    if (call === undefined) {
      call = { pc, callee, count: 0, instructions: 0 };
      calls.push(call);
      this.all.push(call);
    }
    return call;
  }

  /** The functions that nothing called: where each thread began. */
  tree(): CallNode[] {
    const children = new Map<Context, Context[]>();
    for (const context of this.contexts.slice(1)) obtain(children, context.parent, () => []).push(context);

    // The contexts are all one function's. Those that jumps have split are joined again here.
    const calleesOf = (callers: readonly Context[]): CallNode[] => {
      const groups = new Map<Routine, Context[]>();
      for (const child of callers.flatMap((caller) => children.get(caller) ?? [])) {
        const routine = child.entry === OTHER_CALLERS ? ELSEWHERE : this.names.routineOf(child.entry);
        obtain(groups, routine, () => []).push(child);
      }
      return [...groups]
        .map(([routine, group]) => {
          const [self, callees] = [sum(group, ({ id }) => this.own[id]), calleesOf(group)];
          return { routine, self, total: self + sum(callees, ({ total }) => total), children: callees };
        })
        .filter(({ total }) => total > 0)
        .sort((a, b) => b.total - a.total);
    };
    return calleesOf([this.contexts[0]]);
  }
}
