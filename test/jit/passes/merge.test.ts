import { expect, test } from "vitest";
import { optimised } from "../../support/ir.js";
import { listing } from "../../support/machine.js";

const NEP = 4;
const FRINTI = listing`1e27c020  frinti s0, s1`;

test("without NEP a scalar result zeroes, and the old register is not read", () => {
  const { all, reads } = optimised(FRINTI);
  expect([reads, all("select"), all("insert")]).toEqual([["v1"], [], []]);
});

test("with NEP it merges, and nothing is selected at run time", () => {
  const { all, reads } = optimised(FRINTI, { fpcr: NEP });
  expect([reads.sort(), all("select").length, all("insert").length]).toEqual([["v0", "v1"], 0, 1]);
});

test("without the pass the choice stays", () => {
  expect(optimised(FRINTI, { without: "merge" }).all("select")).toHaveLength(1);
});

test("a reader of the merged lane takes it straight from what computed it", () => {
  const code = listing`
    1e222820  fadd s0, s1, s2
    1e200803  fmul s3, s0, s0
  `;
  const { all } = optimised(code, { fpcr: NEP });
  expect(all("fmul")[0].args[0]).toBe(all("fadd")[0]);
});

test("the upper half that a 64-bit form clears is known to be zero", () => {
  const code = listing`
    0ea28420  add v0.2s, v1.2s, v2.2s
    4e183c00  mov x0, v0.d[1]
  `;
  expect(optimised(code).text).toContain("set x0, 0:i64");
});

test("an all-true predicate makes the merge vanish", () => {
  const code = listing`
    2598e3e0  ptrue p0.s
    6595a020  ucvtf z0.s, p0/m, z1.s
  `;
  const { all, reads } = optimised(code, { granules: 2 });
  expect([all("select"), reads]).toEqual([[], ["v1", "z1.1"]]);
});

test("MOVPRFX fuses with the next instruction, and the destination is written once and never read", () => {
  const code = listing`
    0420bc40  movprfx z0, z2
    6595a020  ucvtf z0.s, p0/m, z1.s
  `;
  const { reads, writes } = optimised(code);
  expect([reads.sort(), writes]).toEqual([["p0.0", "v1", "v2"], ["v0"]]);
});

test("a zeroing MOVPRFX leaves one choice between the result and zero", () => {
  const code = listing`
    04902040  movprfx z0.s, p0/z, z2.s
    6595a020  ucvtf z0.s, p0/m, z1.s
  `;
  const { all, reads } = optimised(code);
  expect(reads.sort()).toEqual(["p0.0", "v1"]);
  expect(
    all("select")
      .at(-1)
      .args.some((arg) => arg.isConstant && arg.value === 0n),
  ).toBe(true);
});
