import { expect, test } from "vitest";
import { Cpu } from "../../../src/index.js";
import { execute } from "../../support/command.js";
import { ROOT } from "../../support/environment.js";
import { call, listing, machine } from "../../support/machine.js";

const LOOP = listing`
  top:
  91000c21  add x1, x1, #3
  f1000400  subs x0, x0, #1
  54ffffc1  b.ne top
  d4200000  brk #0
`;

/** Runs a module that has `Cpu` and a function `run(cpu)`, and returns the JSON that it prints. */
function inNode(flags, source) {
  const prelude = `import { Cpu } from "a64jit";
    function run(cpu) {
      cpu.memory.map(0, 0x100000, "rwx");
      cpu.memory.write(0, Uint32Array.of(${LOOP}));
      cpu.setX(0, 2000);
      cpu.run();
      return { x1: Number(cpu.getX(1)), ...cpu.stats };
    }`;
  const { stdout, stderr } = execute(process.execPath, [...flags, "--input-type=module", "-e", prelude + source], {
    cwd: ROOT,
  });
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

test("2,000 short-lived Cpus stay far below 2 GB", () => {
  const kilobytes = inNode(
    [],
    "for (let i = 0; i < 2000; i++) run(new Cpu()); console.log(process.resourceUsage().maxRSS)",
  );
  expect(kilobytes).toBeLessThan(600_000);
});

test("where code cannot be made from strings, auto interprets and says why, and js is an error", () => {
  const source = `let error; try { new Cpu({ tier: "js" }) } catch ({ message }) { error = message }
    console.log(JSON.stringify({ ...run(new Cpu()), error }))`;
  expect(inNode(["--disallow-code-generation-from-strings"], source)).toMatchObject({
    x1: 6000,
    compiledInstructions: 0,
    compilerUnavailable: expect.stringContaining("Content Security Policy"),
    error: expect.stringContaining('tier "js" is not available'),
  });
});

test("the code cache evicts at its bound, and the guest does not notice", () => {
  const pair = listing`
    91000421  add x1, x1, #1
    14000001  b #4
  `;
  const cpu = machine("js", Array(400).fill(pair).flat(), { codeCacheLimit: 100_000 });
  expect([call(cpu).instructions, call(cpu).instructions, cpu.getX(1)]).toEqual([800, 800, 800n]);
  expect(cpu.stats.cacheEvictions).toBeGreaterThan(10);
});

test("past the memory limit, map fails and changes nothing", () => {
  const { memory } = new Cpu({ memoryLimit: 0x4000 });
  memory.map(0, 0x3000, "rw");
  expect(() => memory.map(0x10000, 0x2000, "rw")).toThrow(/size 0x2000 .* memory limit of 16384/);
  memory.map(0x10000, 2 ** 40, "");
  expect(() => memory.protect(0x10000, 0x2000, "r")).toThrow(RangeError);
  memory.unmap(0, 0x3000);
  memory.protect(0x10000, 0x4000, "r");
  expect(memory.read(0x13fff, 2)).toEqual(new Uint8Array(2));
});

test("nothing counts as hot before compileAfter instructions", () => {
  const cpu = machine("auto", LOOP, { compileAfter: 9000 });
  call(cpu, { x0: 10_000 });
  expect(cpu.stats.interpretedInstructions).toBeGreaterThan(8990);
  expect(cpu.stats.compiledInstructions).toBeGreaterThan(19_000);
});

test.each([0x10000, 0x4000_0000])(
  "pages that were freed come back as zeros at %i, with or without a snapshot",
  (at) => {
    const cpu = new Cpu();
    const { memory } = cpu;
    const reuse = (address, size) => {
      memory.map(address, size, "rw");
      expect(memory.read(address, size).some(Boolean)).toBe(false);
      memory.write(address, new Uint8Array(size).fill(7));
      memory.unmap(address, size);
    };
    reuse(at, 0x4000);
    reuse(at + 0x1000, 0x1000);
    reuse(at, 0x5000);
    const snapshot = cpu.snapshot();
    reuse(at, 0x3000);
    cpu.restore(snapshot);
    reuse(at, 0x6000);
  },
);
