import { expect, test } from "vitest";
import { optimised } from "../../support/ir.js";
import { listing } from "../../support/machine.js";

const FRINTI = listing`6ea19820  frinti v0.4s, v1.4s`;

test.each([0, 1, 2, 3])("a dynamic rounding mode becomes the constant %i", (mode) => {
  const { all, reads } = optimised(FRINTI, { fpcr: mode << 22 });
  const [, rounding, fpcr] = all("frint")[0].args;
  expect([rounding.op, rounding.value, fpcr.op, fpcr.value]).toEqual([
    "const",
    BigInt(mode),
    "const",
    BigInt(mode << 22),
  ]);
  expect(reads).toEqual(["v1"]);
});

test("without the pass, the mode is read from FPCR", () => {
  const { all, reads } = optimised(FRINTI, { without: "constant-fpcr" });
  expect(all("frint")[0].args[1].op).toBe("and");
  expect(reads).toContain("fpcr");
});

test("a rounding that the opcode fixes does not follow FPCR", () => {
  const { all } = optimised(listing`4e218820  frintn v0.4s, v1.4s`, { fpcr: 3 << 22 });
  expect(all("frint")[0].args[1].value).toBe(0n);
});
