/** The call tree in speedscope's file format: one sample for each call stack, weighted by its instructions. */

import type { Analysis } from "../analyse/analysis.js";
import type { CallNode } from "../analyse/calls.js";
import type { Routine } from "../analyse/names.js";
import { obtain } from "../counts.js";

export function renderSpeedscope({ calls, data: { program = "a64jit", instructions } }: Analysis): string {
  const frames = new Map<Routine, number>();
  const samples: number[][] = [];
  const weights: number[] = [];
  const visit = ({ routine, self, children }: CallNode, callers: readonly number[]): void => {
    const stack = [...callers, obtain(frames, routine, () => frames.size)];
    if (self > 0) {
      samples.push(stack);
      weights.push(self);
    }
    for (const child of children) visit(child, stack);
  };
  for (const root of calls) visit(root, []);

  const name = `${program} (instructions)`;
  return `${JSON.stringify({
    $schema: "https://www.speedscope.app/file-format-schema.json",
    exporter: "a64jit",
    name: program,
    activeProfileIndex: 0,
    shared: { frames: [...frames.keys()] },
    profiles: [{ type: "sampled", name, unit: "none", startValue: 0, endValue: instructions, samples, weights }],
  })}\n`;
}
