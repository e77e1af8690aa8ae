/** The call stacks of all a profile's programs, with the names that people know their functions by. */

import type { Analysis } from "../analyse/analysis.js";
import type { CallNode } from "../analyse/calls.js";
import type { Program } from "../analyse/program.js";

export interface StackNode {
  /** Equal for the nodes of one function. */
  readonly key: object;
  readonly name: string;
  readonly file?: string;
  readonly self: number;
  readonly total: number;
  /** The costliest first. */
  readonly children: readonly StackNode[];
}

/**
 * Where there are several programs, each is the root of its own stacks.
 *
 * @param least a callee that costs less than this is left out
 */
export function stacksOf({ programs, hasSeveralPrograms }: Analysis, least: number = 0): StackNode[] {
  const named = (program: Program, nodes: readonly CallNode[]): StackNode[] =>
    nodes
      .filter(({ total }) => total >= least)
      .map(({ routine, self, total, children }) => ({
        key: routine,
        name: program.names.nameOf(routine),
        file: routine.file,
        self,
        total,
        children: named(program, children),
      }));
  return programs
    .toSorted((a, b) => b.instructions - a.instructions)
    .flatMap((program) => {
      const children = named(program, program.calls.tree());
      if (!hasSeveralPrograms) return children;
      return { key: program, name: program.path ?? "(no program)", self: 0, total: program.instructions, children };
    });
}
