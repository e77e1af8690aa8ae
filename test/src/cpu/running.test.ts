import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CODE, call, DATA, doubleword, hot, listing, machine, TIER_NAMES } from "../../support/machine.js";

const COUNT = listing`
  top:
  91000421  add x1, x1, #1
  91000842  add x2, x2, #2
  f1000400  subs x0, x0, #1
  54ffffa1  b.ne top
`;
const FILL = listing`
  top:
  91000442  add x2, x2, #1
  a8808822  stp x2, x2, [x1], #8
  f1000400  subs x0, x0, #1
  54ffffa1  b.ne top
`;
const SUM = listing`
  top:
  f9400023  ldr x3, [x1]
  8b030042  add x2, x2, x3
  f1000400  subs x0, x0, #1
  54ffffa1  b.ne top
`;

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  test("maxInstructions is exact, and resumes", () => {
    const cpu = hot(tier, COUNT);
    const slices = fc.array(fc.oneof(fc.nat(9), fc.nat(5000)), { minLength: 1, maxLength: 6 });
    const property = fc.property(slices, (limits) => {
      call(cpu, { x0: 1e6, x1: 0, x2: 0 }, { maxInstructions: 0 });
      let total = 0;
      for (const maxInstructions of limits) {
        total += maxInstructions;
        const pc = CODE + BigInt(4 * (total % 4));
        expect(cpu.run({ maxInstructions })).toEqual({ reason: "limit", pc, instructions: maxInstructions });
        expect([cpu.getX(1), cpu.getX(2)]).toEqual([BigInt((total + 3) >> 2), 2n * BigInt((total + 2) >> 2)]);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test("until stops in the middle of a hot loop, every time round", () => {
    const cpu = hot(tier, COUNT);
    expect(call(cpu, { x0: 900 }, { until: CODE + 8n })).toEqual({ reason: "until", pc: CODE + 8n, instructions: 2 });
    for (let round = 2n; round < 700n; round++) {
      expect(cpu.step()).toEqual({ reason: "limit", pc: CODE + 12n, instructions: 1 });
      expect(cpu.run({ until: CODE + 8n }).instructions).toBe(3);
      expect(cpu.getX(1)).toBe(round);
    }
    expect(cpu.run()).toMatchObject({ reason: "breakpoint", instructions: 4 * 201 + 2 });
  });

  test("SVC, BRK and an undefined word stop with their syndromes", () => {
    const cpu = machine(
      tier,
      listing`
      d4000241  svc #0x12
      d42068a0  brk #0x345
      00000007  udf #7
    `,
    );
    expect(cpu.run()).toEqual({ reason: "svc", pc: CODE + 4n, instructions: 1, immediate: 0x12, syndrome: 0x56000012 });
    expect(cpu.run()).toEqual({
      reason: "breakpoint",
      pc: CODE + 4n,
      instructions: 0,
      immediate: 0x345,
      syndrome: 0xf2000345,
    });
    cpu.pc += 4n;
    expect(cpu.run()).toEqual({ reason: "undefined", pc: CODE + 8n, instructions: 0, word: 7, syndrome: 0x02000000 });
  });

  test("a store that straddles into an unmapped page writes nothing, and goes on once that is mapped", () => {
    const cpu = hot(tier, FILL, { x1: DATA });
    const [last, end] = [DATA + 0x1ff4n, DATA + 0x2000n];
    const stop = call(cpu, { x0: 900, x1: last - 8n * 800n });
    const details = { address: end, access: "write", cause: "unmapped", syndrome: 0x92000047 };
    expect(stop).toEqual({ reason: "memory-fault", pc: CODE + 4n, instructions: 4 * 800 + 1, ...details });
    expect([cpu.getX(0), cpu.getX(1), cpu.getX(2), cpu.nzcv]).toEqual([100n, last, 801n, 0x20000000]);
    expect([doubleword(cpu, last), ...cpu.memory.read(last + 8n, 4)]).toEqual([800n, 0, 0, 0, 0]);
    cpu.memory.map(end, 0x1000, "rw");
    expect(cpu.run()).toMatchObject({ reason: "breakpoint", instructions: 399 });
    expect([doubleword(cpu, last), doubleword(cpu, last + 8n)]).toEqual([801n, 802n]);
  });

  test("taking a permission away reaches hot code", () => {
    const cpu = hot(tier, FILL, { x1: DATA });
    cpu.memory.protect(DATA, 0x1000, "r");
    expect(call(cpu, { x0: 9, x1: DATA })).toMatchObject({
      access: "write",
      cause: "permission",
      syndrome: 0x9200004f,
    });
    cpu.memory.protect(CODE, 0x1000, "r");
    expect(call(cpu)).toMatchObject({ access: "execute", cause: "permission", address: CODE, syndrome: 0x8200000f });
  });

  test("a misaligned PC, SP or exclusive faults", () => {
    const cpu = machine(
      tier,
      listing`
      c85f7c20  ldxr x0, [x1]
      f94003e0  ldr x0, [sp]
      d61f0020  br x1
    `,
    );
    expect(call(cpu, { x1: DATA + 12n })).toMatchObject({ cause: "alignment", pc: CODE, syndrome: 0x92000021 });
    cpu.sp = DATA + 8n;
    expect(call(cpu, { x1: DATA })).toMatchObject({ cause: "alignment", pc: CODE + 4n, syndrome: 0x9a000000 });
    cpu.setX(1, CODE + 2n);
    cpu.sp = DATA;
    expect(cpu.run()).toMatchObject({ cause: "alignment", access: "execute", pc: CODE + 2n, syndrome: 0x8a000000 });
  });

  test("the top byte of a pointer is ignored, and no other high bit is", () => {
    const cpu = hot(tier, SUM, { x1: DATA });
    cpu.memory.write(DATA, BigUint64Array.of(3n));
    for (const isWide of [false, true]) {
      if (isWide) cpu.memory.map(2 ** 47, 0x1000, "rw");
      expect(call(cpu, { x0: 700, x1: DATA | (0xa5n << 56n), x2: 0 }).reason).toBe("breakpoint");
      expect(cpu.getX(2)).toBe(2100n);
      for (const address of [32n, 40n, 47n, 48n, 55n].map((bit) => DATA | (1n << bit))) {
        expect(call(cpu, { x0: 9, x1: address })).toMatchObject({ cause: "unmapped", address, instructions: 0 });
      }
    }
  });

  test("pages that share an entry of the page table stay apart", () => {
    const cpu = hot(tier, SUM, { x1: DATA });
    const high = DATA + 2n ** 40n;
    cpu.memory.map(high, 0x1000, "rw");
    for (const [address, value] of [
      [DATA, 3n],
      [high, 5n],
      [DATA, 7n],
    ]) {
      cpu.memory.write(address, BigUint64Array.of(value));
      call(cpu, { x0: 500, x1: address, x2: 0 });
      expect(cpu.getX(2)).toBe(500n * value);
    }
  });

  test("hot code survives the growth of memory", () => {
    const cpu = hot(tier, FILL, { x1: DATA });
    cpu.memory.map(0x100_0000, 2 ** 26, "rw");
    call(cpu, { x0: 1000, x1: 0x400_0000 });
    expect(doubleword(cpu, 0x400_0000 + 8 * 999)).toBe(1000n);
  });
});
