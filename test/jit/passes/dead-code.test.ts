import { expect, test } from "vitest";
import { optimised } from "../../support/ir.js";
import { listing } from "../../support/machine.js";

test("a result that is overwritten is neither computed nor written", () => {
  const code = listing`
    9b027c20  mul x0, x1, x2
    aa0303e0  mov x0, x3
  `;
  const { all, writes } = optimised(code);
  expect([all("mul"), writes]).toEqual([[], ["x0"]]);
  expect(optimised(code, { without: "dead-code" }).all("mul")).toHaveLength(1);
});

test("flags that are overwritten are dropped", () => {
  const code = listing`
    ab020020  adds x0, x1, x2
    6b04007f  cmp w3, w4
  `;
  const { all, writes } = optimised(code);
  expect([all("addFlags"), all("subFlags"), writes.filter((name) => name === "nzcv")]).toEqual([[], [], ["nzcv"]]);
});

test("a comparison fuses with its branch", () => {
  const code = listing`
    eb01001f  cmp x0, x1
    5400020b  b.lt #64
  `;
  const { all } = optimised(code);
  expect([all("slt").length, all("condition").length]).toEqual([1, 0]);
  expect(optimised(code, { without: "flags" }).all("condition")).toHaveLength(1);
});

test("an unused result stays if it may fault or set a flag", () => {
  const code = listing`
    1e222820  fadd s0, s1, s2
    f940003f  ldr xzr, [x1]
    6f00e400  movi v0.2d, #0
  `;
  const { all } = optimised(code);
  expect([all("fadd").length, all("translateRead").length, all("loadHost").length]).toEqual([1, 1, 0]);
});
