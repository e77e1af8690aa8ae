/** Everything that copies a core's registers carries SME's too. */

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { machines } from "../../../src/cpu.js";
import { Cpu } from "../../../src/index.js";
import { CODE, call, DATA, listing, machine, TIER_NAMES, TIERS } from "../../support/machine.js";

/** Adds one to each word of tile 0, X0 times. */
const COUNTING = listing`
  2518e3e0  ptrue p0.b
  25b8c020  mov z0.s, #1
  top:
  c0900000  addha za0.s, p0/m, p0/m, z0.s
  f1000400  subs x0, x0, #1
  54ffffc1  b.ne #-8
`;

function fill(cpu, seed) {
  cpu.svcr = 3;
  cpu.fpsr = 1;
  cpu.setZ(31, seed << 500n);
  cpu.setP(15, seed << 60n);
  cpu.setZA(63, seed << 500n);
  cpu.setSystemRegister("TPIDR2_EL0", seed);
  return cpu;
}

const stateOf = (cpu) => [
  cpu.svcr,
  cpu.fpsr,
  cpu.getZ(31),
  cpu.getP(15),
  cpu.getZA(63),
  cpu.getSystemRegister("TPIDR2_EL0"),
];
const filled = (seed) => [3, 1, seed << 500n, seed << 60n, seed << 500n, seed];
const PLAIN = [0, 0, 0n, 0n, 0n, 0n];

test.each([
  ["a context", "saveContext", "restoreContext"],
  ["a snapshot", "snapshot", "restore"],
  ["a saved machine", "save", "load"],
])("%s goes between modes, and running follows", (_, save, restore) => {
  const cpu = machine("wasm", COUNTING);
  const [plain, first, second] = [cpu[save](), fill(cpu, 1n)[save](), fill(cpu, 2n)[save]()];
  const seen = [first, plain, second, first].map((saved) => {
    cpu[restore](saved);
    return [stateOf(cpu), call(cpu, { x0: 3 }).reason, cpu.getZA(0) & 255n];
  });
  const running = (seed) => [filled(seed), "breakpoint", 3n];
  expect(seen).toEqual([running(1n), [PLAIN, "access-trap", 0n], running(2n), running(1n)]);
});

test("a context fits itself to a Cpu with another streaming length, or without SME", () => {
  const cpu = fill(new Cpu(), 1n);
  cpu.setZA(2, -1);
  const [shorter, without] = [{ streamingVectorLength: 128 }, { features: { sme: false } }].map(
    (options) => new Cpu(options),
  );
  for (const other of [shorter, without]) other.restoreContext(cpu.saveContext());
  expect([shorter.svcr, shorter.getZA(2), shorter.getZ(31)]).toEqual([3, 2n ** 128n - 1n, 0n]);
  expect(stateOf(without)).toEqual([0, 1, 0n, 0n, 0n, 0n]);
});

test("call puts back the mode and ZA", () => {
  const code = listing`
    d503467f  smstop
    d65f03c0  ret
  `;
  const cpu = fill(machine("auto", code), 3n);
  cpu.call(CODE);
  expect(stateOf(cpu)).toEqual(filled(3n));
});

test.each(TIER_NAMES)(
  "in tier %s, each core of a memory has its own ZA, which outlasts that memory's growth",
  (tier) => {
    const first = machine(tier, COUNTING);
    const second = new Cpu({ ...TIERS[tier], memory: first.memory, streamingVectorLength: 2048 });
    for (const cpu of [first, second]) cpu.svcr = 3;
    for (let turn = 1; turn <= 3; turn++) {
      call(first, { x0: 300 });
      call(second, { x0: 2 });
      first.memory.map(DATA + (BigInt(turn) << 28n), 2 ** (22 + turn), "rw");
    }
    expect([first.getZA(60) >> 480n, second.getZA(252) >> 2016n]).toEqual([900n, 6n]);
  },
);

test("a hot load of ZA arrives although its hook makes the memory grow", () => {
  const code = listing`
    top:
    e1000020  ldr za[w12, 0], [x1]
    f1000400  subs x0, x0, #1
    54ffffc1  b.ne #-8
  `;
  const cpu = machine("auto", code, { streamingVectorLength: 128 });
  cpu.svcr = 2;
  cpu.onMemory(DATA, DATA + 16n, "r", () => {
    if (cpu.getX(0) === 2n) cpu.memory.write(DATA, Uint8Array.of(7));
    if (cpu.getX(0) !== 1n) return;
    cpu.setZA(0, 0);
    cpu.memory.map(2 ** 28, 2 ** 26, "rw");
  });
  call(cpu, { x0: 3000, x1: DATA });
  expect(cpu.getZA(0)).toBe(7n);
});

test("a core that has never turned ZA on has no room for it, whatever is done with it", () => {
  const cpu = machine("wasm", COUNTING.slice(3));
  cpu.svcr = 1;
  call(cpu, { x0: 10 });
  cpu.restoreContext(cpu.saveContext());
  cpu.restore(cpu.snapshot());
  cpu.load(cpu.save());
  expect([cpu.getZA(0), machines.get(cpu).core.za]).toEqual([0n, undefined]);
});

test("only a machine that is using SME is saved as version 2, and needs the same streaming length", () => {
  const [plain, streaming] = [new Cpu(), fill(new Cpu(), 1n)].map((cpu) => cpu.save());
  const other = new Cpu({ streamingVectorLength: 256 });
  other.load(plain);
  expect([plain[8], streaming[8]]).toEqual([1, 2]);
  expect(() => other.load(streaming)).toThrow(/streamingVectorLength is 512, not 256/);
});

test("a machine whose SMCR_EL1 has shortened its vectors is saved whole", () => {
  const [cpu, copy] = [new Cpu(), fill(new Cpu(), 1n)];
  cpu.setSystemRegister("SMCR_EL1", 1);
  cpu.svcr = 3;
  cpu.setZ(1, -1);
  cpu.setZA(31, -2);
  copy.load(cpu.save());
  expect([copy.currentVectorLength, copy.getZ(1), copy.getZA(31)]).toEqual([256, 2n ** 256n - 1n, 2n ** 256n - 2n]);
});

test("the fixture of version 2 loads whole, and goes on counting", () => {
  const cpu = new Cpu();
  cpu.load(readFileSync(new URL("saved-v2.bin", import.meta.url)));
  expect(stateOf(cpu)).toEqual(filled(5n));
  expect([cpu.getZA(0) & 255n, cpu.run().reason, cpu.getZA(0) & 255n]).toEqual([4n, "breakpoint", 10n]);
});
