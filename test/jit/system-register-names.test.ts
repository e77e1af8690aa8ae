import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { namedRegisters, selectorOf } from "../../jit/a64/system/names.js";
import { execute, scratch } from "../support/command.js";
import { testWith } from "../support/environment.js";

testWith("gcc")("each name selects the register that GNU as gives it", () => {
  const names = [...namedRegisters()].map(([name]) => name);
  const [source, object] = ["names.s", "names.o"].map((file) => join(scratch(), file));
  writeFileSync(source, names.map((name) => `mrs x0, ${name}\n`).join(""));
  const { status, stderr } = execute("aarch64-linux-gnu-as", [
    "-march=armv9.3-a+sme+memtag+rng+ssbs",
    "-W",
    source,
    "-o",
    object,
  ]);
  expect([status, stderr]).toEqual([0, ""]);
  execute("aarch64-linux-gnu-objcopy", ["-O", "binary", object]);
  const code = readFileSync(object);
  const expected = names.map((name, index) => [name, (code.readUInt32LE(4 * index) >>> 5) & 0xffff]);
  expect(names.map((name) => [name, selectorOf(name)])).toEqual(expected);
});
