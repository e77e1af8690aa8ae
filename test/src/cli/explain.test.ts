import { parse } from "acorn";
import { expect, test } from "vitest";
import { a64jit, expectRefusal } from "../../support/command.js";

const explain = (...args) => a64jit(["explain", ...args]).stdout;

test("explain shows every stage, and its JavaScript parses", () => {
  const [disassembly, ir, optimised, script] = explain("--fpcr", "0x400000", "6ea19820").split("\n\n");
  expect(disassembly).toContain("frinti v0.4s, v1.4s");
  expect(ir).toContain("get.i32 fpcr");
  expect(optimised).toMatch(/frint\.f32x4 %\d+, 1:i32, 0x400000:i32/);
  expect(script).toContain("ceil(");
  expect(parse(script.slice(script.indexOf("\n")), { ecmaVersion: 2022 }).body).toHaveLength(1);
});

test("words may be pasted in any usual way", () => {
  const expected = explain("4e218820", "4ea1b800");
  for (const args of [["0x4E218820,", "0X4ea1b800"], [" 4e218820,4EA1B800\n"]]) expect(explain(...args)).toBe(expected);
});

test("the vector length decides how many granules an SVE instruction has", () => {
  expect(explain("--vector-length", "512", "6595bc10")).toContain("set z16.3");
});

test("an undefined word is shown as one", () => {
  expect(explain("ffffffff")).toContain("; undefined");
});

test.each(["frintn", "123456789", ","])("%j is refused", (text) => {
  expectRefusal(a64jit(["explain", text]), /instruction word/);
});
