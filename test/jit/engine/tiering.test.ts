import { expect, onTestFinished, test, vi } from "vitest";
import { TUNING } from "../../../src/options.js";
import { CODE, call, listing, machine } from "../../support/machine.js";

const FUNCTIONS = 20;
const [ADD, RET] = [0x91000421, 0xd65f03c0];

/** A loop that calls each of the functions that follow it, through a register. */
const CALLER = listing`
  again:
  aa0303e2  mov x2, x3
  next:
  d63f0040  blr x2
  91002042  add x2, x2, #8
  eb04005f  cmp x2, x4
  54ffffa1  b.ne next
  f1000400  subs x0, x0, #1
  54ffff41  b.ne again
  d4200000  brk #0
`;

function caller() {
  const cpu = machine("auto", [...CALLER, ...Array(FUNCTIONS).fill([ADD, RET]).flat()]);
  const first = CODE + 4n * BigInt(CALLER.length);
  return { cpu, registers: { x3: first, x4: first + 8n * BigInt(FUNCTIONS) } };
}

function watchModules(largest = Number.POSITIVE_INFINITY) {
  const { Module } = WebAssembly;
  // biome-ignore lint/complexity/useArrowFunction: it is called with `new`.
  const spy = vi.spyOn(WebAssembly, "Module").mockImplementation(function (bytes) {
    if (bytes.length > largest) throw new RangeError("too large for the main thread");
    return new Module(bytes);
  });
  onTestFinished(() => spy.mockRestore());
  return { spy, Module };
}

test("blocks that warm up together share a module", () => {
  const { cpu, registers } = caller();
  const { spy, Module } = watchModules();
  call(cpu, { ...registers, x0: 20_000 });
  expect(cpu.getX(1)).toBe(BigInt(20_000 * FUNCTIONS));
  const perModule = spy.mock.results.map(({ type, value }) => (type === "return" ? Module.exports(value).length : 0));
  expect(Math.max(...perModule)).toBeGreaterThan(FUNCTIONS / 2);
});

test("regions whose module the engine refuses run as JavaScript", () => {
  const { cpu, registers } = caller();
  const { spy } = watchModules(1024);
  call(cpu, { ...registers, x0: 20_000 });
  expect(cpu.getX(1)).toBe(BigInt(20_000 * FUNCTIONS));
  expect(spy.mock.results.some(({ type }) => type === "throw")).toBe(true);
  expect(cpu.stats.interpretedInstructions).toBeLessThan(cpu.stats.compiledInstructions / 10);
});

test("code that is slow to interpret is compiled sooner", () => {
  const regionsAfter = (word) => {
    const cpu = machine("auto", [word, 0xf1000400, 0x54ffffc1], { [TUNING]: undefined }); // subs x0, x0, #1; b.ne
    call(cpu, { x0: 2000 });
    return cpu.stats.regionsCompiled;
  };
  expect([ADD, 0x4e420c20].map(regionsAfter)).toEqual([0, 1]); // fmla v0.8h, v1.8h, v2.8h
});

test("the stretches between system calls are compiled", () => {
  const cpu = machine("auto", Array(30).fill([ADD, 0xd4000001]).flat()); // svc #0
  for (let round = 0; round < 1000; round++) for (let stop = call(cpu); stop.reason === "svc"; ) stop = cpu.run();
  expect(cpu.getX(1)).toBe(30_000n);
  expect(new Set(cpu.compiledRegions().map(({ tier }) => tier))).toEqual(new Set(["wasm"]));
});

test("cold code that runs on into a compiled loop does not interpret its first iteration", () => {
  const cpu = machine(
    "auto",
    listing`
      d2800002  mov x2, #0
      loop:
      91000442  add x2, x2, #1
      f1000400  subs x0, x0, #1
      54ffffc1  b.ne loop
    `,
  );
  for (const x0 of [60, 10_000]) call(cpu, { x0 });
  const before = cpu.stats.interpretedInstructions;
  expect(call(cpu, { x0: 50 }).instructions).toBe(151);
  expect([cpu.stats.interpretedInstructions - before, cpu.getX(2)]).toEqual([1, 50n]);
});
