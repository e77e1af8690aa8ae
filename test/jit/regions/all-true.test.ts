import { expect, test } from "vitest";
import { resolveFeatures } from "../../../jit/a64/features.js";
import { verify } from "../../../jit/ir/verify.js";
import { OPTIMISATIONS, optimise } from "../../../jit/passes/pipeline.js";
import { addAllTrueVersion } from "../../../jit/regions/all-true.js";
import { liftRegion } from "../../../jit/regions/lift.js";
import { planned } from "../../support/ir.js";
import { call, DATA, listing, machine, TIER_NAMES } from "../../support/machine.js";

const LOOP = listing`
  top:
  a5424020  ld1w {z0.s}, p0/z, [x1, x2, lsl #2]
  65988420  fadd z0.s, p1/m, z0.s, #1.0
  e5424020  st1w {z0.s}, p0, [x1, x2, lsl #2]
  04b0e3e2  incw x2
  25a31c40  whilelo p0.s, x2, x3
  54ffff64  b.mi top
`;

test.each([1, 2, 16])(
  "a WHILELO loop of %i granules has no predicate, mask or merge until its last iteration",
  (granules) => {
    const architecture = { features: resolveFeatures(), granules, streamingGranules: 1 };
    const root = addAllTrueVersion(architecture, planned(architecture, LOOP), () => 0xffffn);
    const { graph } = liftRegion(architecture, root);
    optimise(graph, 0, OPTIMISATIONS);
    verify(graph);
    const [inside, outside] = [true, false].map((wanted) =>
      graph.blocks.flatMap(({ loop, nodes }) => (Boolean(loop) === wanted ? nodes : [])),
    );
    const count = (nodes, op) => nodes.filter((node) => node.op === op).length;
    expect(["fadd", "loadHost", "storeHost", "select"].map((op) => count(inside, op))).toEqual([
      granules,
      granules,
      granules,
      0,
    ]);
    expect(inside.filter(({ slots }) => slots.some(({ name }) => /^p\d/.test(name)))).toEqual([]);
    expect(count(outside, "select")).toBeGreaterThan(0);
  },
);

test.each(TIER_NAMES)("in tier %s, both versions count every length and predicate right", (tier) => {
  const cpu = machine(tier, [...listing`25a31c40  whilelo p0.s, x2, x3`, ...LOOP], { vectorLength: 256 });
  const expected = new Float32Array(100);
  for (let round = 0; round < 400; round++) {
    const length = 1 + ((round * 37) % 99);
    const governing = round % 50 === 49 ? 0x01010101n : 0xffffffffn;
    cpu.setP(1, governing);
    expect(call(cpu, { x1: DATA, x2: 0, x3: length }).instructions).toBe(1 + 6 * Math.ceil(length / 8));
    for (let lane = 0; lane < length; lane++) expected[lane] += Number((governing >> BigInt(4 * (lane % 8))) & 1n);
    expect([cpu.getP(0), cpu.getP(1), cpu.nzcv]).toEqual([0n, governing, 0x6000_0000]);
  }
  expect(new Float32Array(cpu.memory.read(DATA, 400).buffer)).toEqual(expected);
});
