import { describe, expect, test } from "vitest";
import { machines } from "../../../src/cpu.js";
import { Cpu } from "../../../src/index.js";
import { Profiler } from "../../../src/profile/index.js";
import { BRK, CODE, listing, machine, TIER_NAMES, TIERS } from "../../support/machine.js";
import { at, countsOf, indexOf, profiled, STACK, stacksOf } from "./support.js";

const CALLS = listing`
  d2803e93  mov x19, #500
  top:
  94000004  bl leaf
  f1000673  subs x19, x19, #1
  54ffffc1  b.ne top
  d4200000  brk #0
  leaf:
  91000400  add x0, x0, #1
  d65f03c0  ret
  handler:
  91000421  add x1, x1, #1
  d4200020  brk #1
`;
const [LEAF, HANDLER] = [at(5), at(7)];
const ONE_RUN = { 1: [1, 500, 1500] };

const saved = (cpu) => ({ pc: cpu.pc, sp: cpu.sp, nzcv: cpu.nzcv, x: [cpu.getX(19), cpu.getX(30)] });

function restore(cpu, { x, ...rest }) {
  Object.assign(cpu, rest);
  cpu.setX(19, x[0]);
  cpu.setX(30, x[1]);
}

describe.each(TIER_NAMES)("%s", (tier) => {
  test("slices, hooks and reports on the way change nothing", () => {
    const { cpu, profiler } = profiled(tier, CALLS);
    cpu.onCode(at(2), at(3), () => {});
    while (cpu.run({ maxInstructions: 97 }).reason === "limit") profiler.report();
    expect(countsOf(profiler.report())).toEqual(ONE_RUN);
    expect(stacksOf(profiler.report(), indexOf)).toEqual({ 0: 1501, "0;5": 1000 });
  });

  test("runs that each start afresh are no loop", () => {
    const { cpu, profiler } = profiled(tier, CALLS);
    for (let run = 0; run < 3; run++, cpu.pc = CODE) cpu.run();
    expect(countsOf(profiler.report())).toEqual({ 1: [3, 1500, 4500] });
    expect(stacksOf(profiler.report(), indexOf)).toEqual({ 0: 4503, "0;5": 3000 });
  });

  test("a hook that stands in for a function leaves the loop whole", () => {
    const { cpu, profiler } = profiled(tier, CALLS);
    cpu.onCode(LEAF, LEAF + 4n, () => {
      cpu.pc = cpu.getX(30);
    });
    cpu.run();
    expect(countsOf(profiler.report())).toEqual(ONE_RUN);
    expect(stacksOf(profiler.report(), indexOf)).toEqual({ 0: 1501 });
  });

  test("an interrupt leaves the loop whole, and its handler is under what it interrupted", () => {
    const { cpu, profiler } = profiled(tier, CALLS);
    let interrupts = 0;
    for (; cpu.run({ maxInstructions: 7 }).reason === "limit"; interrupts++) {
      const state = saved(cpu);
      Object.assign(cpu, { pc: HANDLER, sp: state.sp - 256n });
      cpu.run();
      restore(cpu, state);
    }
    const { 0: main, "0;5": leaf, "0;7": inMain, "0;5;7": inLeaf } = stacksOf(profiler.report(), indexOf);
    expect(countsOf(profiler.report())).toEqual(ONE_RUN);
    expect([main, leaf, inMain + inLeaf]).toEqual([1501, 1000, interrupts]);
  });

  test("threads on one core each have their stack", () => {
    const { cpu, profiler } = profiled(tier, CALLS);
    const threads = new Map([1, 2, 3].map((id) => [id, { ...saved(cpu), sp: STACK - 256n * BigInt(id) }]));
    while (threads.size > 0) {
      for (const [id, state] of threads) {
        profiler.switchThread(id);
        restore(cpu, state);
        if (cpu.run({ maxInstructions: 10 + id }).reason === "limit") threads.set(id, saved(cpu));
        else threads.delete(id);
      }
    }
    expect(countsOf(profiler.report())).toEqual({ 1: [3, 1500, 4500] });
    expect(stacksOf(profiler.report(), indexOf)).toEqual({ 0: 4503, "0;5": 3000 });
  });

  test("two cores share a profile, and each has its stack", () => {
    const { cpu, profiler } = profiled(tier, CALLS);
    const second = Object.assign(new Cpu({ ...TIERS[tier], memory: cpu.memory }), { pc: CODE, sp: STACK - 256n });
    profiler.attach(second);
    while ([cpu, second].filter((core) => core.run({ maxInstructions: 101 }).reason === "limit").length > 0);
    expect(countsOf(profiler.report())).toEqual({ 1: [2, 1000, 3000] });
    expect(stacksOf(profiler.report(), indexOf)).toEqual({ 0: 3002, "0;5": 2000 });
  });

  test("an instruction that the host steps over, and a system call that it restarts, leave the loop whole", () => {
    const words = listing`
      d2803213  mov x19, #400
      top:
      d503201f  nop
      00000000  udf #0
      d503201f  nop
      d4000001  svc #0
      f1000673  subs x19, x19, #1
      54ffff61  b.ne top
    `;
    const { cpu, profiler } = profiled(tier, words);
    for (let stop = cpu.run(), calls = 0; stop.reason !== "breakpoint"; stop = cpu.run()) {
      if (stop.reason === "undefined") cpu.pc += 4n;
      else if (calls++ % 2 === 0) cpu.pc -= 4n;
    }
    expect(countsOf(profiler.report())).toEqual({ 1: [1, 400, 6 * 400] });
    expect(profiler.report().loops[0].irreducible).toBe(false);
  });

  test("only what runs while it is attached counts, and code is then as it was", () => {
    const cpu = machine(tier, CALLS);
    const rerun = () => Object.assign(cpu, { pc: CODE }).run();
    rerun();
    const profiler = new Profiler(cpu);
    rerun();
    profiler.detach();
    rerun();
    expect(countsOf(profiler.report())).toEqual(ONE_RUN);
    expect(machines.get(cpu).dispatcher.tracer).toBeUndefined();
    profiler.attach(cpu);
    rerun();
    expect(countsOf(profiler.report())).toEqual({ 1: [2, 1000, 3000] });
  });

  test("code that is replaced keeps exact totals", () => {
    const { cpu, profiler } = profiled(tier, CALLS);
    const before = cpu.run().instructions;
    cpu.memory.write(LEAF, Uint32Array.of(CALLS[6], BRK));
    cpu.pc = CODE;
    const after = cpu.run().instructions;
    expect(profiler.report().instructions).toBe(before + after);
    expect(countsOf(profiler.report())).toEqual({ 1: [2, 1000, 3000] });
  });
});

test("a profile of nothing is empty in every form", () => {
  const profile = new Profiler().report();
  expect(profile.toJSON()).toEqual({ version: 1, instructions: 0, loops: [], functions: [], slowInstructions: [] });
  expect(profile.toTable()).toBe("0 instructions, and no loops\n");
  expect(stacksOf(profile)).toEqual({});
  expect(profile.toHtml()).toContain("No loop ran.");
});

test("misuse names its cause", () => {
  const { cpu, profiler } = profiled("auto", CALLS);
  expect(() => new Profiler({})).toThrow("cpu must be a Cpu, not an object");
  expect(() => new Profiler(cpu)).toThrow("cpu is attached to another Profiler");
  expect(() => profiler.switchThread("a")).toThrow("id must be");
  expect(() => profiler.report({ locat: 1 })).toThrow('options has no "locat"');
  expect(() => profiler.report({ locate: 1 })).toThrow("locate must be a function");
  expect(() => profiler.report().toTable({ top: -1 })).toThrow("top must be from 0");
  cpu.onCode(LEAF, LEAF + 4n, () => profiler.report());
  expect(() => cpu.run()).toThrow("report cannot be called while a Cpu is running");
});
