import { expect, test } from "vitest";
import { Cpu } from "../../../../src/index.js";
import { TUNING } from "../../../../src/options.js";
import { execute } from "../../../support/command.js";
import { ROOT } from "../../../support/environment.js";
import { CODE, call, DATA, listing, machine } from "../../../support/machine.js";

const COUNT = listing`
  top:
  91000c21  add x1, x1, #3
  f1000400  subs x0, x0, #1
  54ffffc1  b.ne top
`;

const tiersOf = (cpu) => cpu.compiledRegions().map(({ tier }) => tier);

test("auto interprets a loop until it is hot, and then compiles it to WebAssembly", () => {
  const cpu = machine("auto", COUNT, { [TUNING]: undefined });
  call(cpu, { x0: 1000 });
  expect(tiersOf(cpu)).toEqual([]);
  expect(call(cpu, { x0: 3e6, x1: 0 }).instructions).toBe(9e6);
  expect([tiersOf(cpu), cpu.getX(1)]).toEqual([["wasm"], 9_000_000n]);
  expect(cpu.compiledRegions()[0].source).toMatch(/loop \$L\d+[\s\S]*i64\.add/);
});

test("tier wasm uses it from the first execution", () => {
  const cpu = machine("wasm", COUNT);
  call(cpu, { x0: 1 });
  expect([tiersOf(cpu), cpu.stats.interpretedInstructions]).toEqual([["wasm"], 0]);
});

test("half precision does not keep a region out of WebAssembly", () => {
  const cpu = machine(
    "wasm",
    listing`
    top:
    1ee12800  fadd h0, h0, h1
    f1000400  subs x0, x0, #1
    54ffffc1  b.ne top
  `,
  );
  cpu.setV(1, 0x3c00); // 1.0
  call(cpu, { x0: 2000 });
  expect([tiersOf(cpu), cpu.getV(0)]).toEqual([["wasm"], 0x67d0n]);
});

test("calls and returns go from region to region, and changed code is unlinked", () => {
  const words = listing`
    top:
    d63f0040  blr x2
    f1000400  subs x0, x0, #1
    54ffffc1  b.ne top
    d4200000  brk #0
    91000c21  add x1, x1, #3
    d65f03c0  ret
  `;
  const cpu = machine("wasm", words);
  call(cpu, { x0: 5000, x2: CODE + 16n });
  cpu.memory.write(CODE + 16n, Uint32Array.from(listing`91001421  add x1, x1, #5`));
  call(cpu, { x0: 5000 });
  expect(cpu.getX(1)).toBe(40_000n);
});

test("cores that share a memory do not run each other's code", () => {
  const words = listing`
    top:
    0420e3e2  cntb x2
    8b020021  add x1, x1, x2
    d61f0060  br x3
    f1000400  subs x0, x0, #1
    54ffff81  b.ne top
  `;
  const short = machine("wasm", words);
  const long = new Cpu({ tier: "wasm", memory: short.memory, vectorLength: 512 });
  for (let turn = 0; turn < 3; turn++) for (const cpu of [short, long]) call(cpu, { x0: 1000, x3: CODE + 12n });
  expect([short.getX(1), long.getX(1)]).toEqual([48_000n, 192_000n]);
});

test.each([
  ["grows", (memory) => memory.map(0x100_0000, 0x400_0000, "rw")],
  ["gets an alias", (memory) => memory.alias(0x5_0000, 0x1000, DATA, "rw")],
  ["gets a page that differs only above bit 31", (memory) => memory.map(DATA + 2n ** 32n, 0x1000, "rw")],
])("code goes on being right when the memory %s", (_, change) => {
  const cpu = machine(
    "wasm",
    listing`
    top:
    f9400022  ldr x2, [x1]
    91000442  add x2, x2, #1
    f9000022  str x2, [x1]
    f1000400  subs x0, x0, #1
    54ffff81  b.ne top
  `,
  );
  call(cpu, { x0: 1000, x1: DATA });
  change(cpu.memory);
  call(cpu, { x0: 1000 });
  expect(cpu.getX(2)).toBe(2000n);
  expect(call(cpu, { x0: 1, x1: DATA + 2n ** 33n })).toMatchObject({ reason: "memory-fault", instructions: 0 });
  expect(call(cpu, { x0: 1, x1: -4 })).toMatchObject({ reason: "memory-fault", instructions: 0 });
});

test("where WebAssembly cannot be compiled, auto stays in JavaScript, and wasm is an error", () => {
  const source = `
    WebAssembly.Module = function () { throw new WebAssembly.CompileError("refused by the embedder"); };
    const { Cpu } = await import("a64jit");
    const cpu = new Cpu();
    cpu.memory.map(0, 0x1000, "rx");
    cpu.memory.write(0, Uint32Array.of(${COUNT}));
    cpu.setX(0, 3e6);
    cpu.run();
    console.log(cpu.getX(1), cpu.compiledRegions()[0].tier);
    try { new Cpu({ tier: "wasm" }); } catch (error) { console.log(String(error)); }`;
  const { stdout } = execute(process.execPath, ["--input-type=module", "-e", source], { cwd: ROOT, env: {} });
  expect(stdout).toMatch(/^9000000n js\nRangeError: tier "wasm" is not available: .*WebAssembly/);
});
