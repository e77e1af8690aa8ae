import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Cpu } from "../../../src/index.js";
import {
  CODE,
  call,
  DATA,
  doubleword,
  hot,
  INCREMENTING,
  listing,
  machine,
  TIER_NAMES,
} from "../../support/machine.js";

const PAGES = 6;
const page = (index) => 0x100000 + 0x1000 * index;

/** What a snapshot must hold, kept in the plainest way: for each page, its permissions and a cell that aliases share. */
function apply(cpu, model, [action, a, b]) {
  const { memory } = cpu;
  const entry = model[a];
  if (entry === undefined) {
    if (action % 2 && model[b]) memory.alias(page(a), 0x1000, page(b), "rw");
    else memory.map(page(a), 0x1000, "rw");
    model[a] = { writable: true, cell: action % 2 && model[b] ? model[b].cell : { value: 0n } };
  } else if (action === 0) {
    memory.unmap(page(a), 0x1000);
    model[a] = undefined;
  } else if (action === 1) {
    entry.writable = !entry.writable;
    memory.protect(page(a), 0x1000, entry.writable ? "rw" : "r");
  } else if (action <= 3) {
    entry.cell.value = BigInt(b);
    if (action === 2) memory.write(page(a), BigUint64Array.of(entry.cell.value));
    else memory.view(page(a), 8).set([b, 0, 0, 0, 0, 0, 0, 0]);
  } else {
    expect(call(cpu, { x0: 3, x1: page(a) }).reason).toBe(entry.writable ? "breakpoint" : "memory-fault");
    if (entry.writable) entry.cell.value += 3n;
  }
}

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  test("a snapshot holds every register, and restores any number of times", () => {
    const cpu = hot(tier, INCREMENTING, { x1: DATA }, { vectorLength: 256 });
    const set = (value) => {
      [cpu.pc, cpu.sp, cpu.nzcv, cpu.fpcr, cpu.fpsr, cpu.exceptionLevel] = [
        value,
        value,
        value << 28,
        value,
        value,
        value,
      ];
      for (const name of ["TPIDR_EL0", "CPACR_EL1"]) cpu.setSystemRegister(name, value);
      for (const setter of ["setX", "setZ", "setP"]) cpu[setter](9, -value);
    };
    const read = () => [
      [cpu.pc, cpu.sp, cpu.nzcv, cpu.fpcr, cpu.fpsr, cpu.exceptionLevel, cpu.getX(9), cpu.getZ(9), cpu.getP(9)],
      ["TPIDR_EL0", "CPACR_EL1"].map((name) => cpu.getSystemRegister(name)),
    ];
    set(1);
    const [snapshot, expected] = [cpu.snapshot(), read()];
    for (const value of [2, 3]) {
      set(value);
      cpu.restore(snapshot);
      expect(read()).toEqual(expected);
    }
  });

  test("restoring undoes a hot loop's stores, and keeps its translations", () => {
    const cpu = hot(tier, INCREMENTING, { x1: DATA });
    const snapshot = cpu.snapshot();
    const { regionsCompiled } = cpu.stats;
    for (let round = 0; round < 200; round++) {
      call(cpu, { x0: 50, x1: DATA });
      expect(doubleword(cpu, DATA)).toBe(50n);
      cpu.restore(snapshot);
    }
    expect([cpu.pc, doubleword(cpu, DATA)]).toEqual([CODE, 0n]);
    expect(cpu.stats.regionsCompiled - regionsCompiled).toBeLessThanOrEqual(1);
  });

  test("any snapshot can be restored, in any order, whatever was done to memory", () => {
    const cpu = hot(tier, INCREMENTING, { x1: DATA });
    const empty = cpu.snapshot();
    const steps = fc.array(fc.tuple(fc.nat(8), fc.nat(PAGES - 1), fc.nat(PAGES - 1)), { minLength: 20, maxLength: 70 });
    const property = fc.property(steps, (actions) => {
      cpu.restore(empty);
      let model = [];
      const saved = [[empty, []]];
      for (const action of actions) {
        const [snapshot, then] = saved[action[1] % saved.length];
        if (action[0] === 7) saved.unshift([cpu.snapshot(), structuredClone(model)]);
        else if (action[0] < 7) apply(cpu, model, action);
        else {
          cpu.restore(snapshot);
          model = structuredClone(then);
        }
        for (let index = 0; index < PAGES; index++) {
          if (model[index]) expect(doubleword(cpu, page(index))).toBe(model[index].cell.value);
          else expect(call(cpu, { x0: 1, x1: page(index) }).cause).toBe("unmapped");
        }
      }
    });
    fc.assert(property, { seed: 4, numRuns: 150 });
  });
});

test("a write through a view that was taken before the snapshot is undone", () => {
  const cpu = machine("auto");
  const view = cpu.memory.view(DATA, 16);
  view[0] = 1;
  const snapshot = cpu.snapshot();
  view[0] = 2;
  cpu.restore(snapshot);
  expect(doubleword(cpu, DATA)).toBe(1n);
});

test("a snapshot holds devices", () => {
  const cpu = machine("auto", listing`f9400020  ldr x0, [x1]`);
  cpu.memory.mapDevice(0, 0x1000, { read: () => 42n });
  const snapshot = cpu.snapshot();
  cpu.memory.unmap(0, 0x1000);
  cpu.memory.map(0, 0x1000, "r");
  cpu.run();
  cpu.restore(snapshot);
  cpu.run();
  expect(cpu.getX(0)).toBe(42n);
});

test("a snapshot does not copy the zeros under a view, or anything under one that was released", () => {
  const cpu = new Cpu({ tier: "interpreter" });
  const size = 2 ** 25;
  cpu.memory.map(0, size, "rw");
  const growth = (action) => {
    const before = process.memoryUsage().arrayBuffers;
    return [action(), process.memoryUsage().arrayBuffers - before];
  };
  const view = cpu.memory.view(0, size);
  const [zeros, forZeros] = growth(() => cpu.snapshot());
  view.fill(1);
  cpu.memory.releaseViews();
  const [ones, forOnes] = growth(() => cpu.snapshot());
  expect(Math.max(forZeros, forOnes)).toBeLessThan(size / 8);
  cpu.restore(zeros);
  expect(doubleword(cpu, size - 8)).toBe(0n);
  cpu.restore(ones);
  expect(doubleword(cpu, size - 8)).toBe(0x0101_0101_0101_0101n);
});

test("pages are restored however often and however irregularly runs write them", () => {
  const cpu = hot("wasm", INCREMENTING, { x1: DATA });
  const snapshot = cpu.snapshot();
  for (let round = 0; round < 600; round++) {
    if (round % 200 < 100 || round % 7 === 0) call(cpu, { x0: 2, x1: DATA });
    call(cpu, { x0: 2, x1: DATA + 0x1000n });
    cpu.restore(snapshot);
    expect([doubleword(cpu, DATA), doubleword(cpu, DATA + 0x1000n)]).toEqual([0n, 0n]);
  }
});
