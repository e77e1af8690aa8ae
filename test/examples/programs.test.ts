import { join } from "node:path";
import { expect, test } from "vitest";
import { execute } from "../support/command.js";
import { ROOT } from "../support/environment.js";

const example = (path) => execute(process.execPath, [join(ROOT, "examples", path)]);

test("the demo draws the same picture in both tiers, and times them", () => {
  const { stdout, status } = example("demo/run.js");
  expect(stdout).toMatch(/@{20}[\s\S]*compiled code: +\d+ ms.*\ninterpreter: +\d+ ms, the same picture/);
  expect(status).toBe(0);
});

test("the small machine takes timer interrupts, and its firmware finds the 9,592 primes", () => {
  const { stdout, status } = example("machine/machine.js");
  expect(stdout).toMatch(/^(tick: \d+\n){3,}primes below 100000: 9592\n$/);
  expect(status).toBe(0);
});

test("the fuzzer finds the planted bug, which lies behind seven byte comparisons", () => {
  const { stdout, status } = example("fuzzer/fuzzer.js");
  const [, input] = /^memory-fault at pc 0x10[\da-f]{3}, after \d+ runs\ninput: (.*)\n$/s.exec(stdout);
  expect([JSON.parse(input), status]).toEqual([expect.stringMatching(/^IMG1(BKG.)?PAL/s), 0]);
});
