import { expect, test } from "vitest";
import { optimised } from "../../support/ir.js";
import { listing } from "../../support/machine.js";

test("arithmetic on constants is done at translation", () => {
  const code = listing`
    d2824680  mov x0, #0x1234
    f2aacf00  movk x0, #0x5678, lsl #16
    8b001000  add x0, x0, x0, lsl #4
  `;
  expect(optimised(code).text).toContain(`set x0, 0x${(0x56781234 * 17).toString(16)}:i64`);
  expect(optimised(code, { without: "fold" }).all("add")).toHaveLength(1);
});

test("vector constants fold lane by lane", () => {
  const code = listing`
    4f06e500  movi v0.16b, #200
    4e208400  add v0.16b, v0.16b, v0.16b
  `;
  expect(optimised(code).text).toContain(`set v0, 0x${"90".repeat(16)}:i128`);
});

test("offsets add up, and identities go", () => {
  const code = listing`
    91002020  add x0, x1, #8
    d1000c00  sub x0, x0, #3
    ca030062  eor x2, x3, x3
  `;
  const { all, reads } = optimised(code);
  expect(all("add").map(({ args }) => args[1].value)).toEqual([5n]);
  expect(reads).toEqual(["x1"]);
});

test("an operation that may set a flag in FPSR is not folded away", () => {
  const code = listing`
    1e2e1000  fmov s0, #1.0
    1e211001  fmov s1, #3.0
    1e211800  fdiv s0, s0, s1
  `;
  expect(optimised(code).all("fdiv")).toHaveLength(1);
});

test("a value that is computed twice is shared", () => {
  const code = listing`
    9b037c40  mul x0, x2, x3
    9b037c41  mul x1, x2, x3
  `;
  expect(optimised(code).all("mul")).toHaveLength(1);
  expect(optimised(code, { without: "common-values" }).all("mul")).toHaveLength(2);
});
