/** The call tree in speedscope's file format: one sample for each call stack, weighted by its instructions. */

import type { Analysis } from "../analyse/analysis.js";
import { obtain } from "../counts.js";
import { type StackNode, stacksOf } from "./stacks.js";

export function renderSpeedscope(analysis: Analysis): string {
  const { title: program = "a64jit", instructions } = analysis;
  const frames: Pick<StackNode, "name" | "file">[] = [];
  const indices = new Map<object, number>();
  const samples: number[][] = [];
  const weights: number[] = [];
  const visit = ({ key, name, file, self, children }: StackNode, callers: readonly number[]): void => {
    const stack = [...callers, obtain(indices, key, () => frames.push({ name, file }) - 1)];
    if (self > 0) {
      samples.push(stack);
      weights.push(self);
    }
    for (const child of children) visit(child, stack);
  };
  for (const root of stacksOf(analysis)) visit(root, []);

  const name = `${program} (instructions)`;
  return `${JSON.stringify({
    $schema: "https://www.speedscope.app/file-format-schema.json",
    exporter: "a64jit",
    name: program,
    activeProfileIndex: 0,
    shared: { frames },
    profiles: [{ type: "sampled", name, unit: "none", startValue: 0, endValue: instructions, samples, weights }],
  })}\n`;
}
