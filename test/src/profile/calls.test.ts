import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Cpu, MAX_MEMORY } from "../../../src/index.js";
import { Profiler } from "../../../src/profile/index.js";
import { BRK, CODE, listing, machine, TIER_NAMES, TIERS } from "../../support/machine.js";
import { at, countsOf, indexOf, profiled, STACK, stacksOf } from "./support.js";

const [PUSH, POP, RET, NOP, SUBS, BLR, BR] = listing`
  a9bf7bf3  stp x19, x30, [sp, #-16]!
  a8c17bf3  ldp x19, x30, [sp], #16
  d65f03c0  ret
  d503201f  nop
  f1000673  subs x19, x19, #1
  d63f0120  blr x9
  d61f0120  br x9
`;
const branch = (words) => 0x14000000 + (words & 0x3ffffff);
const bl = (words) => 0x80000000 + branch(words);
const bne = (words) => 0x54000001 + ((words & 0x7ffff) << 5);
const adr = (words) => 0x10000009 + ((words & 0x7ffff) << 5);
const mov = (count) => 0xd2800013 + (count << 5);

/** Each function has this many words, and calls only those after it. */
const SIZE = 16;
const callee = fc.record({ distance: fc.integer({ min: 1, max: 3 }), isIndirect: fc.boolean() });
const programs = fc.array(
  fc.record({
    trips: fc.integer({ min: 2, max: 4 }),
    calls: fc.array(callee, { maxLength: 2 }),
    tail: fc.option(callee, { freq: 2 }),
  }),
  { minLength: 3, maxLength: 7 },
);

/** After the first two words, which run it 30 times, each function is a loop of calls, and then a return or a tail call. */
function assemble(functions) {
  const words = [mov(30), bl(SIZE - 1), SUBS, bne(-2), BRK, ...Array(SIZE - 5).fill(0)];
  functions.forEach(({ trips, calls, tail }, index) => {
    const exists = (to) => to !== null && index + to.distance < functions.length;
    const go = ({ distance, isIndirect }, direct, indirect) => {
      const offset = SIZE * (1 + index + distance) - words.length;
      words.push(...(isIndirect ? [adr(offset), indirect] : [direct(offset)]));
    };
    const top = words.push(PUSH, mov(trips));
    for (const to of calls.filter(exists)) go(to, bl, BLR);
    words.push(NOP, SUBS);
    words.push(bne(top - words.length), POP);
    if (exists(tail)) go(tail, branch, BR);
    else words.push(RET);
    while (words.length % SIZE !== 0) words.push(0);
  });
  return words;
}

/** The counts by their definitions, from a run that is stepped and that keeps a stack of its own. */
function stepThrough(words, limit) {
  const cpu = Object.assign(machine("interpreter", words), { sp: STACK });
  const [stacks, calls, functions, loops] = [{}, { 0: 1 }, {}, {}];
  const count = (counts, key) => Object.assign(counts, { [key]: (counts[key] ?? 0) + 1 });
  const startOf = (index) => index - (index % SIZE);
  const frames = [0];
  for (let step = 0; step < limit && words[frames.at(-1)] !== BRK; step++) {
    count(stacks, frames.map(startOf).join(";"));
    for (const index of frames) {
      count(functions, startOf(index));
      const header = index < SIZE ? 1 : startOf(index) + 2;
      const latch = words.findIndex((word, other) => other > header && word >>> 24 === 0x54);
      if (index >= header && index <= latch) count(loops, header);
    }
    const [from, to] = [frames.at(-1), indexOf(cpu.step().pc)];
    if (words[from] !== BLR && words[from] >>> 26 !== 0x25) frames.pop();
    if (words[from] === RET) frames.pop();
    else if (startOf(from) !== startOf(to)) count(calls, to);
    frames.push(to);
  }
  return { stacks, calls, functions, loops };
}

const byIndex = (rows, key, field) => Object.fromEntries(rows.map((row) => [indexOf(row[key]), row[field]]));

test("on random programs, every tier has the calls and the costs with callees of a stepped run", () => {
  const tiers = ["evaluator", "interpreter", "auto", "region", "wasm region"];
  const property = fc.property(programs, fc.integer({ min: 50, max: 4000 }), (functions, slice) => {
    const words = assemble(functions);
    const limit = 4000;
    const expected = stepThrough(words, limit);
    for (const tier of tiers) {
      const { cpu, profiler } = profiled(tier, words);
      for (let left = limit; left > 0; left -= slice) cpu.run({ maxInstructions: Math.min(left, slice) });
      const locate = (address) => ({ symbol: String(at(indexOf(address) - (indexOf(address) % SIZE))) });
      const profile = profiler.report({ locate });
      expect(stacksOf(profile, indexOf), tier).toEqual(expected.stacks);
      expect(expected.calls).toMatchObject(byIndex(profile.functions, "symbol", "calls"));
      expect(byIndex(profile.functions, "symbol", "instructionsWithCallees")).toEqual(expected.functions);
      expect(expected.loops).toMatchObject(byIndex(profile.loops, "header", "instructionsWithCallees"));
    }
  });
  fc.assert(property, { seed: 18, numRuns: 8 });
});

const RECURSION = listing`
  d2800293  mov x19, #20
  top:
  d284e200  mov x0, #10000
  94000004  bl down
  f1000673  subs x19, x19, #1
  54ffffa1  b.ne top
  d4200000  brk #0
  down:
  f81f0ffe  str x30, [sp, #-16]!
  f1000400  subs x0, x0, #1
  54000040  b.eq done
  97fffffd  bl down
  done:
  f84107fe  ldr x30, [sp], #16
  d65f03c0  ret
`;
/** All but the deepest of 10,000 frames have six instructions. */
const IN_RECURSION = 20 * (6 * 10_000 - 1);

function recursing(tier, options) {
  const cpu = machine(tier, RECURSION, options);
  cpu.memory.map(0x100000n, 0x40000, "rw");
  cpu.sp = 0x140000n;
  return cpu;
}

function expectRecursion(profile, runs = 1) {
  expect(stacksOf(profile, indexOf)).toEqual({ 0: 81 * runs, "0;6": IN_RECURSION * runs });
  expect(profile.functions[0]).toMatchObject({ calls: 200_000 * runs, instructionsWithCallees: IN_RECURSION * runs });
  expect(profile.loops).toMatchObject([
    { instructions: 80 * runs, instructionsWithCallees: (80 + IN_RECURSION) * runs },
  ]);
}

test.each(["interpreter", "auto"])(
  "in %s, recursion deeper than the frames that code keeps is counted once",
  (tier) => {
    const cpu = recursing(tier);
    const profiler = new Profiler(cpu);
    cpu.run();
    expectRecursion(profiler.report());
  },
);

test("the counts outlast a growth of the memory, up to the largest, in the middle of a call", () => {
  const cpu = recursing("auto");
  const profiler = new Profiler(cpu);
  cpu.run({ maxInstructions: 100_000 });
  cpu.memory.map(2n ** 32n, MAX_MEMORY - 2 ** 27, "rw");
  cpu.run();
  expectRecursion(profiler.report());
});

test("code that an earlier run has left counts the same, and a plain run has its own", () => {
  const entries = new Map();
  const translations = { read: (key) => entries.get(key), write: (key, bytes) => void entries.set(key, bytes) };
  const reused = [true, true, false].map((isProfiled) => {
    const cpu = recursing("auto", { translations });
    const profiler = new Profiler(isProfiled ? cpu : undefined);
    cpu.run();
    cpu.saveTranslations();
    if (isProfiled) expectRecursion(profiler.report());
    if (isProfiled) expect(profiler.report().loops[0].iterations).toBe(20);
    return cpu.stats.regionsReused > 0;
  });
  expect([reused, entries.size]).toEqual([[false, true, false], 2]);

  // Branches 2 MiB away want the same counters. If they get them first, the code that was kept would count for them.
  const cpu = recursing("auto", { translations });
  const far = CODE + 2n ** 21n;
  cpu.memory.map(far, 0x1000, "rx");
  cpu.memory.write(far, Uint32Array.of(...RECURSION.map(() => branch(1)), BRK));
  const profiler = new Profiler(cpu);
  Object.assign(cpu, { pc: far }).run();
  Object.assign(cpu, { pc: CODE }).run();
  expect(cpu.stats.regionsReused).toBe(0);
  expect(stacksOf(profiler.report(), indexOf)).toMatchObject({ 0: 81, "0;6": IN_RECURSION });
});

describe("several programs", () => {
  const counting = (trips) => [mov(trips), NOP, SUBS, bne(-2)];
  const named = (path) => ({ path, locate: () => ({ symbol: `main_of_${path}`, file: path }) });

  function profileBoth() {
    const profiler = new Profiler();
    const [small, large] = [named("small"), named("large")];
    for (const [program, trips] of [
      [small, 100],
      [large, 500],
      [small, 100],
    ]) {
      const cpu = machine("interpreter", counting(trips));
      profiler.attach(cpu, program);
      cpu.run();
      profiler.detach(cpu);
      Object.assign(cpu, { pc: CODE }).run();
    }
    return profiler.report();
  }

  test("code at the same address is kept apart, and the runs of one program are added", () => {
    const profile = profileBoth();
    expect(profile.loops).toMatchObject([
      { program: "large", symbol: "main_of_large", entries: 1, iterations: 500, share: 1500 / 2103 },
      { program: "small", symbol: "main_of_small", entries: 2, iterations: 200, share: 600 / 2103 },
    ]);
    expect(stacksOf(profile)).toEqual({ "large;main_of_large": 1501, "small;main_of_small": 602 });
    expect(profile.toTable()).toMatch(
      /^2,103 instructions of 2 programs.*\n1 main_of_large \(in large\) .*\n2 main_of_small \(in small\) /s,
    );
    expect(profile.toCallgrind()).toContain("main_of_small (in small)");
  });

  test("a core that is detached leaves the others on its memory counting", () => {
    const { cpu, profiler } = profiled("auto", counting(500));
    const second = Object.assign(new Cpu({ ...TIERS.auto, memory: cpu.memory }), { pc: CODE });
    profiler.attach(second);
    for (const core of [cpu, second]) core.run({ maxInstructions: 901 });
    profiler.detach(cpu);
    for (const core of [cpu, second]) core.run();
    expect(countsOf(profiler.report())).toEqual({ 1: [2, 800, 2400] });
  });

  test("misuse names its cause", () => {
    const [profiler, cpu] = [new Profiler(), machine(TIER_NAMES[0])];
    expect(() => profiler.attach(cpu, "ls")).toThrow("program must have a path and a function locate");
    expect(() => profiler.attach(new Cpu({ system: true }))).toThrow("cpu is in system mode");
    expect(() => profiler.detach({})).toThrow("cpu must be a Cpu");
    expect(() => profiler.report({ debugInfo: {} })).toThrow("debugInfo must have the functions open and demangle");
    expect(() => profiler.report().toHtml({ source: "no" })).toThrow("source must be true or false");
  });
});
