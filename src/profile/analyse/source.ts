/**
 * Finds where a loop is written. Its instructions come from many lines and from inlined functions, and its header is
 * often in a small one of those, such as `operator[]`.
 */

import { sum } from "../counts.js";
import type { SourceFrame } from "../format.js";
import type { Block, Loop } from "./flow.js";

/** A compiler mixes a few of a caller's instructions into an inlined loop, so its function need hold only this much of it. */
const MOST = 0.8;

/** The outermost function first. */
type Chain = readonly SourceFrame[];

/** Whether two instructions are in the same copy of the function at a depth. */
export function shareFunction(a: Chain, b: Chain, depth: number): boolean {
  if (a.length <= depth || b.length <= depth) return false;
  for (let outer = 0; outer < depth; outer++)
    if (a[outer].line !== b[outer].line || a[outer + 1].function !== b[outer + 1].function) return false;
  return a[0].function === b[0].function;
}

/** Whether a block ends with a branch that decides if the loop goes on. */
function controls({ outgoing }: Block, { header }: Loop, members: ReadonlySet<Block>): boolean {
  return outgoing.some(({ to }) => !members.has(to) || (to === header && outgoing.length > 1));
}

/**
 * The loop belongs to the deepest function that has most of its instructions and of the branches that control it. Its
 * line is the first of those branches', since a loop's test is written ahead of any `break`.
 *
 * @returns the innermost frame first; or nothing, for code that has no lines
 */
export function sourceOf(loop: Loop, framesOf: (pc: number) => SourceFrame[]): SourceFrame[] {
  if (framesOf(loop.header.start).length === 0 && framesOf(loop.header.end - 4).length === 0) return [];
  const members = new Set(loop.blocks);
  const body: { chain: Chain; count: number; isControl: boolean; isLatch: boolean }[] = [];
  for (const block of loop.ownBlocks) {
    for (let pc = block.start; pc < block.end; pc += 4) {
      const [chain, isLast] = [framesOf(pc).reverse(), pc === block.end - 4];
      const isLatch = isLast && block.outgoing.some(({ to }) => to === loop.header);
      if (chain.length > 0)
        body.push({ chain, count: block.count, isControl: isLast && controls(block, loop, members), isLatch });
    }
  }
  // A loop that is left only from an inner one, or never, has just the branches that close it.
  const control = [body.filter(({ isControl }) => isControl), body.filter(({ isLatch }) => isLatch), body].find(
    ({ length }) => length > 0,
  );
  if (control === undefined) return [];

  const { chain } = control.reduce((a, b) => (b.count > a.count ? b : a));
  const holdsMost = (instructions: typeof body, depth: number): boolean =>
    sum(instructions, (each) => (shareFunction(each.chain, chain, depth) ? each.count : 0)) >=
    MOST * sum(instructions, ({ count }) => count);
  let depth = 0;
  while (depth + 1 < chain.length && holdsMost(body, depth + 1) && holdsMost(control, depth + 1)) depth++;

  const firstLineOf = (instructions: typeof body): SourceFrame | undefined =>
    instructions
      .flatMap((each) => (shareFunction(each.chain, chain, depth) ? each.chain[depth] : []))
      .filter(({ file, line }) => line !== undefined && (file === chain[depth].file || chain[depth].line === undefined))
      .sort((a, b) => (a.line as number) - (b.line as number))[0];
  return [firstLineOf(control) ?? firstLineOf(body) ?? chain[depth], ...chain.slice(0, depth).reverse()];
}
