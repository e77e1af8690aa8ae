import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import Ajv from "ajv";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { brief } from "../../../src/profile/wording.js";
import { ROOT } from "../../support/environment.js";
import { HOSTILE, sample } from "./sample.js";
import { stacksOf } from "./support.js";

test("the JSON still has all that version 1 had", () => {
  const pinned = JSON.parse(readFileSync(new URL("profile-v1.json", import.meta.url), "utf8"));
  expect(JSON.parse(JSON.stringify(sample()))).toMatchObject(pinned);
});

test("the speedscope file is valid by speedscope's schema, and weighs stacks by instructions", () => {
  const schema = createRequire(import.meta.url)("speedscope/dist/release/file-format-schema.json");
  const validate = new Ajv({ strict: false }).compile(schema);
  const file = JSON.parse(sample().toSpeedscope());
  expect(validate(file), JSON.stringify(validate.errors)).toBe(true);
  expect(validate({ ...file, profiles: [{ ...file.profiles[0], unit: "instructions" }] })).toBe(false);
  expect(stacksOf(sample())).toEqual({ main: 1 + 20 * 4, "main;kernel": 20 * (1 + 50 * 4 + 1) });
});

test("the table shows each loop", () => {
  expect(sample().toTable()).toMatchInlineSnapshot(`
    "sample: 4,121 instructions, 99.0% of them in 2 loops

    # loop                           share  total instrs iters entries trips vFP sFP SIMD mem etc   tier
    1 kernel+0x4                     97.1%  97.1%   4000  1000      20    50  25   .    .  25  50 interp
        0x1001c-0x1002c
    2 main+0x4                        1.9% 100.0%     80    20       1    20   .   .    .   . 100 interp
        0x10004-0x10014
        side exits: FPCR write 20

    Share is of all instructions, and total is that with inner loops and callees.
    Mix, in % of the loop: vFP vector FP, sFP scalar FP, SIMD integer SIMD, mem memory, etc other.

      function                                                   share  total instrs calls outside loops
      kernel                                                     98.0%  98.0%   4040    20          1.0%
      main                                                        2.0% 100.0%     81     1          0.0%
    "
  `);
  expect(sample().toTable({ top: 1 })).not.toContain("main+0x4");
});

test.each([
  [HOSTILE, 1],
  ["_ZN".padEnd(5000, "x"), 1],
  ["\u754c".repeat(80), 2],
])("whatever a symbol holds, the table is text in 100 columns (%#)", (name, width) => {
  const table = sample({ kernel: name, program: name }).toTable();
  expect(table).not.toMatch(/[^\P{Cc}\n]|\p{Cf}/u);
  const lines = table.split("\n").map((line) => line.replaceAll("\u754c", "x".repeat(width)));
  expect(Math.max(...lines.map(({ length }) => length))).toBe(100);
  expect(lines).toHaveLength(sample().toTable().split("\n").length);
});

test("counts are brief at every size", () => {
  const counts = [0, 2.25, 99.96, 99_999, 99_999.7, 100_000, 999_499, 999_500, 1_234_567, 2 ** 53];
  expect(counts.map(brief).join(" ")).toBe("0 2.3 100 99999 100k 100k 999k 1.00M 1.23M 9.01P");
});

test("the built library bundles for a browser, and profiles with nothing of Node's", async () => {
  const contents = `
    import { Cpu } from "a64jit";
    import { Profiler } from "a64jit/profile";
    const cpu = new Cpu();
    cpu.memory.map(0x1000n, 0x1000, "rx");
    cpu.memory.write(0x1000n, Uint32Array.of(0xf1000400, 0x54ffffe1, 0xd4200000)); // subs x0, x0, #1; b.ne; brk #0
    cpu.setX(0, 1000);
    cpu.pc = 0x1000n;
    const profiler = new Profiler(cpu);
    cpu.run();
    done(profiler.report().loops[0].iterations, profiler.report().toHtml().includes("f1000400"));`;
  const options = { bundle: true, write: false, platform: "browser", logLevel: "silent" };
  const { outputFiles, warnings } = await build({ ...options, stdin: { contents, resolveDir: join(ROOT, "test") } });
  const result = [];
  runInNewContext(outputFiles[0].text, { performance, done: (...values) => result.push(...values) });
  expect(warnings).toEqual([]);
  expect(result).toEqual([1000, true]);
});
