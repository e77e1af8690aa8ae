import { expect, test } from "vitest";
import { optimised } from "../../support/ir.js";
import { listing } from "../../support/machine.js";

test("a loop does not touch the register file", () => {
  const code = listing`
    top:
    4e22cc20  fmla v0.4s, v1.4s, v2.4s
    f1000400  subs x0, x0, #1
    54ffffc1  b.ne top
  `;
  expect(optimised(code).inLoops.filter((op) => op === "get" || op === "set")).toEqual([]);
  expect(optimised(code, { without: "promote" }).inLoops).toEqual(expect.arrayContaining(["get", "set"]));
});
