import fc from "fast-check";
import { expect, test } from "vitest";
import { listing, machine, TIER_NAMES } from "../../support/machine.js";
import { countsOf, indexOf, profiled } from "./support.js";

const STEPS = 3000;
const SEED = 0x9e3779b97f4a7c15n;
const [MIX] = listing`9b010400  madd x0, x0, x1, x1`;
const tbnz = (bit, words) => (0xb7000000 | ((bit - 32) << 19) | ((words & 0x3fff) << 5)) >>> 0;

/** Pairs of words, each of which draws a random bit and goes to the next pair or to any other. */
const graphs = fc
  .array(fc.tuple(fc.nat(), fc.integer({ min: 40, max: 63 })), { minLength: 2, maxLength: 7 })
  .map((pairs) => [
    ...pairs.flatMap(([target, bit], index) => [MIX, tbnz(bit, 2 * ((target % pairs.length) - index) - 1)]),
    // A conditional branch that is always taken, back to the start.
    tbnz(63, -2 * pairs.length) | 2,
  ]);

function seed(cpu) {
  cpu.setX(1, SEED);
  cpu.setX(2, -1);
  return cpu;
}

/** Natural loops by their definition, from the address of every instruction that ran. Undefined if there are others. */
function naturalLoops(path) {
  const edges = new Map(path.map((node) => [node, new Set()]));
  for (let step = 1; step < path.length; step++) edges.get(path[step - 1]).add(path[step]);
  const reach = (from, allows) => {
    const seen = new Set([from]);
    for (const node of seen) for (const next of edges.get(node)) if (allows(node, next)) seen.add(next);
    return seen;
  };
  const dominates = (a, b) => a === b || a === 0 || !reach(0, (_, to) => to !== a).has(b);
  const isForward = (from, to) => !dominates(to, from);
  const bodies = new Map();
  for (const [from, targets] of edges) {
    for (const to of targets) {
      if (isForward(from, to) && reach(to, isForward).has(from)) return undefined;
      if (isForward(from, to)) continue;
      const members = [...edges.keys()].filter(
        (node) => node === to || reach(node, (_, next) => next !== to).has(from),
      );
      bodies.set(to, new Set([...(bodies.get(to) ?? []), ...members.filter((node) => dominates(to, node))]));
    }
  }
  const ran = path.slice(0, -1);
  const owner = (node) =>
    [...bodies].filter(([, body]) => body.has(node)).sort((a, b) => a[1].size - b[1].size)[0]?.[0];
  return Object.fromEntries(
    [...bodies].map(([header, body]) => [
      header,
      [
        path.filter((node, step) => node === header && !body.has(path[step - 1])).length,
        ran.filter((node) => node === header).length,
        ran.filter((node) => owner(node) === header).length,
      ],
    ]),
  );
}

test("on random graphs, every tier finds the natural loops of a single-stepped run, however it is sliced", () => {
  let reducible = 0;
  const property = fc.property(graphs, fc.integer({ min: 1, max: 700 }), (words, slice) => {
    const stepped = seed(machine("interpreter", words));
    const path = [0];
    while (path.length <= STEPS) path.push(indexOf(stepped.step().pc));

    const [first, ...others] = TIER_NAMES.map((tier, index) => {
      const { cpu, profiler } = profiled(tier, words);
      seed(cpu);
      for (let left = STEPS; left > 0; )
        left -= cpu.run({ maxInstructions: Math.min(left, index ? slice : left) }).instructions;
      const profile = profiler.report();
      expect(profile.instructions).toBe(STEPS);
      return countsOf(profile);
    });
    for (const counts of others) expect(counts).toEqual(first);
    const expected = naturalLoops(path);
    if (expected === undefined) return;
    reducible++;
    expect(first).toEqual(expected);
  });
  fc.assert(property, { seed: 5, numRuns: 30 });
  expect(reducible).toBeGreaterThan(10);
});
