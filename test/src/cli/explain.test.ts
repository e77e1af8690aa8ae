import { parse } from "acorn";
import { expect, test } from "vitest";
import { fpcrValue } from "../../../src/cli/values.js";
import { parseWords } from "../../../src/cli/words.js";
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

test.each([
  [["4e218820", "4ea1b800"]],
  [["0x4E218820,", "0X4ea1b800"]],
  [[" 4e218820,4EA1B800\n"]],
  [["(0x4e21_8820, 0x4ea1_b800)"]],
  [["{ 0x4e218820, // frintn\r\n  0x4ea1b800 /* fcvtzs */ };"]],
  [[".inst 0x4e218820\n.word 0x4ea1b800"]],
  [["  400544:\t4e218820 \tfrintn\tv0.4s, v1.4s\r\n  400548:\t4ea1b800 \tfcvtzs\tv0.4s, v0.4s\n"]],
  [["[0x20,0x88,0x21,0x4e]", "[0x00,0xb8,0xa1,0x4e]"]],
  ["20 88 21 4e 00 b8 a1 4e".split(" ")],
])("words may be pasted as %j", (texts) => {
  expect(parseWords(texts)).toEqual([0x4e218820, 0x4ea1b800]);
});

test.each(["0xc00000", "c00000", "00C00000", "0xc0_0000", "12582912"])("FPCR may be written %s", (text) => {
  expect(fpcrValue(text)).toBe(0xc00000);
});

test("an FPCR in hex that could be decimal is refused", () => {
  expectRefusal(a64jit(["explain", "--fpcr", "400000", "6ea19820"]), /write 0x400000/);
});

test("a MOVPRFX pair that zeroes is shown as one masked result", () => {
  const [, ir, optimised] = explain("04902420", "6595a420").split("\n\n");
  expect([ir, optimised].map((text) => text.match(/set v0/g).length)).toEqual([2, 1]);
});

test("the vector length decides how many granules an SVE instruction has", () => {
  expect(explain("--vector-length", "512", "6595bc10")).toContain("set z16.3");
});

test("an undefined word is shown as one", () => {
  expect(explain("ffffffff")).toMatch(/; undefined\n\nNo IR/);
});

test.each(["frintn", "123456789", ",", "20 88 21", "1000: 4e218820 4ea1b800"])("%j is refused", (text) => {
  expectRefusal(a64jit(["explain", text]), /instruction word/);
});

test.each([
  ["forward branches", "54000041"],
  ["loops", "54ffffe1"],
  ["additions that each need the last", "8b000000"],
])("1,024 %s are shown as several regions, to the last word", (_, word) => {
  const { stdout, stderr, status } = a64jit(["explain", ...Array(1024).fill(word)]);
  expect([stderr, status]).toEqual(["", 0]);
  expect(stdout.slice(stdout.lastIndexOf("\nIR from "))).toContain("0x2000");
});

test("where the code would be enormous, explain says where it stopped", () => {
  const text = explain("--vector-length", "2048", ...Array(1024).fill("05203000"));
  expect(text.slice(-100)).toMatch(/Explain the words from 0x1\w{3} by themselves\.\n$/);
});

test("PACIASP has IR only where the keys are enabled", () => {
  expect(explain("d503233f")).not.toContain("x30");
  expect(explain("--sign-pointers", "d503233f")).toMatch(/apiakeylo_el1[\s\S]*set x30/);
});

test("an outer product is shown in streaming mode, as one row that repeats", () => {
  const text = explain("80820020", "04bf5820", "4ea28420");
  expect(text).toMatch(/fmopa za0.*\n.*rdsvl x0, #1\n.*add v0.*illegal in streaming mode/);
  expect(text).toContain("repeat.i32 times=16");
  expect(explain("--streaming-vector-length", "2048", "80820020")).toContain("repeat.i32 times=64");
});
