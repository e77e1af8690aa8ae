import { parse } from "acorn";
import { expect, test } from "vitest";
import { generateScript } from "../../../../jit/targets/js/compile.js";
import { LOWERINGS } from "../../../../jit/targets/js/lanewise.js";
import { optimised } from "../../../support/ir.js";
import { listing } from "../../../support/machine.js";

const LOOPS = {
  "fused multiply-add": listing`
    top:
    3cc10421  ldr q1, [x1], #16
    4e22cc20  fmla v0.4s, v1.4s, v2.4s
    4e62cc23  fmla v3.2d, v1.2d, v2.2d
    f1000400  subs x0, x0, #1
    54ffff81  b.ne top
  `,
  conversions: listing`
    top:
    4e218800  frintn v0.4s, v0.4s
    4ea1b801  fcvtzs v1.4s, v0.4s
    9e630002  ucvtf d2, x0
    3c810421  str q1, [x1], #16
    b5ffff80  cbnz x0, top
  `,
  "64-bit integers": listing`
    top:
    9b010800  madd x0, x0, x1, x2
    ca407400  eor x0, x0, x0, lsr #29
    6e216c00  umin v0.16b, v0.16b, v1.16b
    b747ffa0  tbnz x0, #40, top
  `,
};

function nodesOf(tree) {
  const children = Object.values(tree)
    .flat()
    .filter((child) => child?.type !== undefined);
  return [tree, ...children.flatMap(nodesOf)];
}

test.each(Object.keys(LOOPS))("the ordinary case of %s has no BigInt, allocation or helper", (name) => {
  const options = {
    inexactIsSet: true,
    inlinedSlowPaths: { float: false, memory: false },
    addressing: "paged",
    lowerings: LOWERINGS,
  };
  const { source, bindings } = generateScript(optimised(LOOPS[name]).graph, options);
  const nodes = nodesOf(parse(source, { ecmaVersion: 2022 }));
  const callees = nodes.flatMap(({ callee }) => callee?.name ?? callee?.object.name ?? []);
  expect(callees.filter((callee) => callee !== "memory" && !(callee in Math))).toEqual([]);
  expect(
    nodes.filter(({ type, value }) => /^(New|Array|Object)Expression/.test(type) || /bigint|string/.test(typeof value)),
  ).toEqual([]);
  expect(nodes.some(({ type }) => type === "ForStatement")).toBe(true);
  expect(bindings.size).toBe(0);
});
