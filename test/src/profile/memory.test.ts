import { expect, test } from "vitest";
import { machines } from "../../../src/cpu.js";
import { Profiler } from "../../../src/profile/index.js";
import { guest } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { CODE, listing } from "../../support/machine.js";
import { profiled, profileProgram, stacksOf } from "./support.js";

/** How many objects and entries a core's profiler holds on to, apart from the translator's own. */
function footprint(cpu) {
  const { observer, commons } = machines.get(cpu).dispatcher.seat.monitor;
  const seen = new Set([observer.recording, commons.table.arcs]);
  let size = commons.branches.size;
  for (const object of seen) {
    if (ArrayBuffer.isView(object)) size += object.length;
    if (ArrayBuffer.isView(object)) continue;
    const members = object instanceof Map || object instanceof Set ? [...object.values()] : Object.values(object);
    size += 1 + members.length;
    for (const member of members) if (typeof member === "object" && member !== null) seen.add(member);
  }
  return size;
}

testWith("gcc")("a run of ten times the length takes no more memory", () => {
  const path = guest("profile/shapes.c");
  const [short, long] = ["01", "10"].map((scale) => {
    const profiler = new Profiler();
    const cores = [];
    const onCpu = (cpu) => {
      cores.push(cpu);
      profiler.attach(cpu);
    };
    profileProgram(path, { args: [scale], tier: "interpreter", onCpu });
    const { functions } = profiler.report();
    return { size: footprint(cores[0]), costliest: functions[0].instructions };
  });
  expect(long.costliest).toBeGreaterThan(9 * short.costliest);
  expect(long.size).toBeLessThan(1.01 * short.size);
});

const ABANDONS = listing`
  top:
  94000002  bl next
  d503201f  nop
  next:
  f1000400  subs x0, x0, #1
  54ffffa1  b.ne top
`;

test.each([
  ["calls that never return", ({ cpu }) => Object.assign(cpu, { pc: CODE }).run({ maxInstructions: 50 })],
  ["runs that go back to a snapshot", ({ cpu, snapshot }) => [cpu.restore(snapshot), cpu.run({ maxInstructions: 50 })]],
  [
    "code that is compiled again",
    ({ cpu }) => [cpu.memory.write(CODE, Uint32Array.from(ABANDONS)), cpu.run({ maxInstructions: 3 })],
  ],
])("%s take no more memory at ten times the number", (_, repeat) => {
  const { cpu } = profiled("js", ABANDONS);
  const state = { cpu, snapshot: cpu.snapshot() };
  const [short, long] = [30, 270].map((count) => {
    for (let run = 0; run < count; run++) repeat(state);
    return footprint(cpu);
  });
  expect(long).toBeLessThan(short + 40);
});

test("threads that have ended are forgotten, and their counts are not", () => {
  const { cpu, profiler } = profiled("interpreter", ABANDONS);
  let id = 0;
  const [short, long] = [5000, 45_000].map((count) => {
    for (let run = 0; run < count; run++, cpu.pc = CODE) {
      profiler.switchThread(id++);
      cpu.run({ maxInstructions: 2 });
    }
    return footprint(cpu);
  });
  expect(long).toBe(short);
  expect(profiler.report().instructions).toBe(100_000);
});

test("call stacks beyond the limit are put together, and none of their instructions is lost", () => {
  // Each level has two functions, which both call both of the next level: 2 ** 17 stacks from 34 functions.
  const [push, pop, ret] = listing`
    f81f0ffe  str x30, [sp, #-16]!
    f84107fe  ldr x30, [sp], #16
    d65f03c0  ret
  `;
  const bl = (words) => 0x94000000 + words;
  const level = [push, bl(9), bl(13), pop, ret, push, bl(4), bl(8), pop, ret];
  const last = [ret, 0, 0, 0, 0, ret];
  const { cpu, profiler } = profiled("auto", [bl(2), 0xd4200000, ...Array(16).fill(level).flat(), ...last]);
  const { instructions } = cpu.run();
  const stacks = stacksOf(profiler.report());
  expect(instructions).toBe(1 + 5 * (2 ** 16 - 1) + 2 ** 16);
  expect(Object.keys(stacks).length).toBeLessThan(50_100);
  expect(Object.keys(stacks).some((stack) => stack.startsWith("(other callers);"))).toBe(true);
  expect(Object.values(stacks).reduce((a, b) => a + b)).toBe(instructions);
});
