import { describe, expect, test } from "vitest";
import { times } from "../../../runtime/bits.js";
import { CallError, Cpu } from "../../../src/index.js";
import { Profiler } from "../../../src/profile/index.js";
import { CODE, call, DATA, doubleword, listing, machine, TIER_NAMES } from "../../support/machine.js";

const at = (index) => CODE + BigInt(4 * index);
const EVERYWHERE = [0, 2n ** 64n];
const TURNS = 1500;

/** The loop's first instruction is reached once by running on, and then by its branch. */
const CALLING = listing`
  d2800002 mov x2, #0
  94000004 bl  5
  f1000400 subs x0, x0, #1
  54ffffc1 b.ne 1
  d4200000 brk
  91000442 add x2, x2, #1
  d65f03c0 ret
`;
const BLOCKS = [at(0), at(5), at(2), ...times(TURNS - 1, () => [at(1), at(5), at(2)]).flat(), at(4)];

const loopOf = (...body) => [...body, 0xf1000400, 0x54000001 | ((-(body.length + 1) & 0x7ffff) << 5)];
const [SVC_5, ADD_X2_X1, WFI] = [0xd40000a1, 0x8b010042, 0xd503207f];
const sum = (counts) => counts.reduce((total, count) => total + count, 0);

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  test.each([Number.POSITIVE_INFINITY, 1, 7])(
    "onBlock tells of what branches reach, in slices of %d",
    (maxInstructions) => {
      const cpu = machine(tier, CALLING);
      const seen = [];
      cpu.onBlock(...EVERYWHERE, (pc) => seen.push(pc));
      cpu.setX(0, TURNS);
      while (cpu.run({ maxInstructions }).reason === "limit");
      expect(seen).toEqual(BLOCKS);
    },
  );

  test("onBlock keeps to its range, and can be added to hot code and removed", () => {
    const cpu = machine(tier, CALLING);
    call(cpu, { x0: TURNS });
    const seen = [];
    const remove = cpu.onBlock(at(1), at(3), (pc) => seen.push(pc));
    call(cpu, { x0: TURNS });
    remove();
    call(cpu, { x0: TURNS });
    expect(seen).toEqual(BLOCKS.filter((pc) => pc >= at(1) && pc < at(3)));
  });

  test("coverage counts each edge between those blocks", () => {
    const cpu = machine(tier, CALLING);
    const coverage = cpu.startCoverage();
    const { counts } = coverage;
    const nonzero = () => [...counts].filter(Boolean).sort((a, b) => a - b);
    const expected = [1, 1, 1, ...[TURNS - 1, TURNS - 1, TURNS].map((count) => count % 256)];
    call(cpu, { x0: TURNS });
    expect([counts.length, nonzero()]).toEqual([65_536, expected]);

    const first = counts.slice();
    coverage.clear();
    cpu.memory.map(0x400_0000, 0x100_0000, "rw");
    call(cpu, { x0: TURNS }, { maxInstructions: 11 });
    while (cpu.run({ maxInstructions: 11 }).reason === "limit");
    expect(Buffer.compare(counts, first)).toBe(0);
    coverage.stop();
    call(cpu, { x0: 9 });
    expect(Buffer.compare(coverage.counts, first)).toBe(0);

    const ranged = cpu.startCoverage({ size: 1024, begin: at(5), end: at(7) });
    call(cpu, { x0: 200 });
    expect([ranged.counts.length, sum(ranged.counts), Math.max(...ranged.counts)]).toEqual([1024, 200, 199]);
  });

  test("onSvc stands in for the stop", () => {
    const cpu = machine(tier, loopOf(SVC_5, ADD_X2_X1));
    const seen = new Set();
    const remove = cpu.onSvc((immediate) => {
      seen.add(`${immediate} ${cpu.pc}`);
      cpu.setX(1, cpu.getX(0));
    });
    expect(call(cpu, { x0: TURNS })).toMatchObject({ reason: "breakpoint", instructions: 4 * TURNS });
    expect([[...seen], cpu.getX(2)]).toEqual([[`5 ${at(1)}`], BigInt((TURNS * (TURNS + 1)) / 2)]);
    remove();
    expect(call(cpu, { x0: 1 })).toMatchObject({ reason: "svc", immediate: 5 });
  });

  test("onSvc may halt, after the instruction, or throw, at it", () => {
    const cpu = machine(tier, loopOf(SVC_5, ADD_X2_X1));
    let calls = 0;
    cpu.onSvc(() => {
      if (++calls === 1000) cpu.halt();
      if (calls === 1200) throw new Error("mine");
    });
    expect(call(cpu, { x0: TURNS })).toEqual({ reason: "halted", pc: at(1), instructions: 999 * 4 + 1 });
    expect(() => cpu.run()).toThrow("mine");
    expect([cpu.pc, cpu.getX(0)]).toEqual([at(0), BigInt(TURNS - 1199)]);
  });

  test("onSystemRegister serves what it has a method for", () => {
    const cpu = machine(
      tier,
      loopOf(
        ...listing`
      d538f201 mrs x1, s3_0_c15_c2_0
      d518c001 msr vbar_el1, x1
      d51bd041 msr tpidr_el0, x1
      d53bd043 mrs x3, tpidr_el0
    `,
      ),
    );
    let [reads, written] = [0, 0n];
    cpu.onSystemRegister("s3_0_c15_c2_0", { read: () => ++reads });
    const remove = cpu.onSystemRegister("VBAR_EL1", { write: (value) => (written += value) });
    cpu.onSystemRegister("TPIDR_EL0", { read: () => -1n });
    expect(call(cpu, { x0: TURNS })).toMatchObject({ reason: "breakpoint", instructions: 6 * TURNS });
    expect(written).toBe(BigInt((TURNS * (TURNS + 1)) / 2));
    expect([cpu.getSystemRegister("TPIDR_EL0"), cpu.getX(3)]).toEqual([BigInt(TURNS), 2n ** 64n - 1n]);
    remove();
    expect(call(cpu, { x0: 1 })).toMatchObject({ reason: "undefined", pc: at(1) });
  });

  test("call works between runs and from hooks, and leaves the registers as they were", () => {
    const cpu = machine(tier, loopOf(ADD_X2_X1, SVC_5));
    const NINTH = listing`
      f94003e1 ldr x1, [sp]
      eb070020 subs x0, x1, x7
      d65f03c0 ret
    `;
    cpu.memory.write(at(64), Uint32Array.from(NINTH));
    cpu.sp = DATA + 0x1000n;
    const difference = (a, b) => cpu.call(at(64), 0, 1, 2, 3, 4, 5, 6, b, a);
    expect([difference(3, 5), cpu.pc, cpu.sp, cpu.getX(30), cpu.nzcv]).toEqual([
      2n ** 64n - 2n,
      CODE,
      DATA + 0x1000n,
      0n,
      0,
    ]);

    let total = 0n;
    cpu.onCode(at(3), at(4), () => (total += difference(10, 10)));
    cpu.onSvc(() => (total += difference(10, 8)));
    expect(call(cpu, { x0: TURNS, x1: 1 })).toMatchObject({ reason: "breakpoint", instructions: 4 * TURNS });
    expect([total, cpu.getX(2)]).toEqual([BigInt(2 * TURNS), BigInt(TURNS)]);
  });

  test("a call that does not return throws its stop", () => {
    const cpu = machine(tier, [0xd2800020]);
    cpu.pc = 0x1234;
    expect(() => cpu.call(CODE)).toThrow(CallError);
    expect(() => cpu.call(CODE)).toThrow(
      expect.objectContaining({ stop: expect.objectContaining({ reason: "breakpoint", pc: at(1) }) }),
    );
    expect([cpu.pc, cpu.getX(0)]).toEqual([0x1234n, 0n]);
    cpu.memory.write(CODE, Uint32Array.of(0xf9400020));
    cpu.onMemory(DATA, DATA + 8n, "r", () => cpu.call(CODE));
    expect(() => call(cpu, { x1: DATA })).toThrow(/middle of an instruction/);
  });

  test("until takes many addresses", () => {
    const cpu = machine(tier, CALLING);
    call(cpu, { x0: TURNS });
    const until = [...times(40, (n) => at(100 + n)), at(6), at(3), 0xdead0000n];
    expect(call(cpu, { x0: 5 }, { until })).toEqual({ reason: "until", pc: at(6), instructions: 3 });
    cpu.step();
    expect(cpu.run({ until })).toEqual({ reason: "until", pc: at(3), instructions: 1 });
    expect(cpu.run({ until: [] }).reason).toBe("breakpoint");
    cpu.pc = 0xdead0000n;
    expect(cpu.run({ until }).reason).toBe("until");
  });

  test("stopOnWait stops after a wait, only in the runs that ask", () => {
    const cpu = machine(tier, loopOf(WFI, 0xd503205f, 0xd503203f, 0xd503209f));
    expect(call(cpu, { x0: TURNS }).instructions).toBe(6 * TURNS);
    const stops = [call(cpu, { x0: TURNS }, { stopOnWait: true }), ...times(3, () => cpu.run({ stopOnWait: true }))];
    expect(stops).toEqual(
      [1, 2, 3, 1].map((n, turn) => ({ reason: "wait", pc: at(n), instructions: turn === 3 ? 4 : 1 })),
    );
    expect(cpu.run().reason).toBe("breakpoint");
  });

  test("maxMilliseconds ends a loop, hooks that send the PC to each other, and a call from a hook", () => {
    const cpu = machine(tier, [0x14000000, 0, 0, 0]);
    const timed = (pc) => Object.assign(cpu, { pc }).run({ maxMilliseconds: 5 });
    expect(timed(at(0))).toMatchObject({ reason: "timeout", pc: at(0) });
    cpu.onCode(at(1), at(3), (pc) => (cpu.pc = pc === at(1) ? at(2) : at(1)));
    expect(timed(at(1))).toMatchObject({ reason: "timeout", instructions: 0 });
    cpu.onCode(at(3), at(4), () => cpu.call(at(0)));
    expect(timed(at(3))).toEqual({ reason: "timeout", pc: at(3), instructions: 0 });
  });

  test("code and data may be in the upper half, where bit 55 picks the half", () => {
    const [code, data] = [0xffff_8000_0000_0000n, 2n ** 64n - 0x2000n];
    const cpu = machine(tier);
    cpu.memory.map(code, 0x1000, "rx");
    cpu.memory.map(data, 0x2000, "rw");
    cpu.memory.write(code, Uint32Array.of(...loopOf(0x10000003, 0xf8008423), 0xf9400044));
    const hooked = [];
    cpu.onMemory(2n ** 64n - 8n, 2n ** 64n, "w", ({ address }) => hooked.push(address));
    cpu.onCode(code + 16n, code + 20n, (pc) => hooked.push(pc));
    const [tagged, lower] = [data ^ (0xa5n << 56n), data ^ (1n << 55n)];
    for (const [n, value] of [1024, tagged, lower].entries()) cpu.setX(n, value);
    cpu.pc = code;
    expect(cpu.run()).toMatchObject({ reason: "memory-fault", pc: code + 16n, address: lower, cause: "unmapped" });
    expect([hooked, doubleword(cpu, tagged + 0x1ff8n)]).toEqual([[2n ** 64n - 8n, code + 16n], code]);
    expect(cpu.memory.mappings().map(({ address }) => address)).toEqual([CODE, DATA, code, data]);
  });

  test("a store to data beside hot code is seen once that data has run as code", () => {
    const cpu = machine(tier, loopOf(0xb9000022));
    cpu.memory.protect(CODE, 0x1000, "rwx");
    cpu.memory.write(at(9), Uint32Array.of(0xd65f03c0));
    for (const value of [1, 2, 3]) {
      call(cpu, { x0: TURNS, x1: at(8), x2: 0xd2800000 + (value << 5) });
      expect(cpu.call(at(8))).toBe(BigInt(value));
    }
  });
});

test.each(["auto", "wasm"])("in tier %s, hooks, devices and writes to FPCR stay in compiled code", (tier) => {
  const cpu = machine(tier, loopOf(SVC_5, 0xf9400023, 0xa9000c83, 0xd51b4405, 0xd51b441f, 0xd51b443f));
  let calls = 0;
  const count = () => ++calls;
  cpu.memory.mapDevice(0x9000_0000, 0x1000, { read: count });
  cpu.onCode(at(1), at(2), count);
  cpu.onBlock(...EVERYWHERE, count);
  cpu.onMemory(DATA, DATA + 16n, "w", count);
  cpu.onSvc(count);
  const registers = { x0: 20_000, x1: 0x9000_0000, x4: DATA, x5: 1 << 22 };
  call(cpu, registers);
  const before = cpu.stats;
  calls = 0;
  call(cpu, registers);
  expect(calls).toBe(6 * 20_000 + 1);
  expect(cpu.stats.interpretedInstructions - before.interpretedInstructions).toBeLessThan(100);
});

test.each([
  [(cpu) => cpu.run({ until: [0, 2n ** 48n] }), RangeError, /until/],
  [(cpu) => cpu.run({ maxMilliseconds: -1 }), RangeError, /maxMilliseconds/],
  [(cpu) => cpu.run({ maxMilliseconds: Number.NaN }), RangeError, /maxMilliseconds/],
  [(cpu) => cpu.run({ maxMilliseconds: "5" }), TypeError, /maxMilliseconds/],
  [(cpu) => cpu.run({ stopOnWait: 1 }), TypeError, /stopOnWait/],
  [(cpu) => cpu.onBlock(8, 4, () => {}), RangeError, /end/],
  [(cpu) => cpu.onSvc(), TypeError, /callback/],
  [(cpu) => cpu.onSystemRegister("S3_8_C0_C0_0", { read: () => 0 }), RangeError, /name/],
  [(cpu) => cpu.onSystemRegister("constructor", { read: () => 0 }), RangeError, /name/],
  [(cpu) => cpu.onSystemRegister("FPCR", {}), TypeError, /handler/],
  [(cpu) => cpu.onSystemRegister("FPCR", { read: 1 }), TypeError, /handler.read/],
  [(cpu) => cpu.startCoverage({ size: 1000 }), RangeError, /size/],
  [(cpu) => cpu.startCoverage({ start: 0 }), RangeError, /start/],
  [(cpu) => times(2, () => cpu.startCoverage()), TypeError, /already/],
  [(cpu) => cpu.call(0, 1.5), RangeError, /argument 0/],
  [(cpu) => cpu.memory.map(0xfffe_ffff_ffff_f000n, 0x1000, "r"), RangeError, /address/],
  [(cpu) => cpu.memory.map(2n ** 64n - 0x1000n, 0x2000, "r"), RangeError, /size/],
])("misuse is an error that names its cause: %s", (misuse, kind, message) => {
  expect(() => misuse(new Cpu())).toThrow(kind);
  expect(() => misuse(new Cpu())).toThrow(message);
});

test.each(["auto", "js"])("in tier %s, the profiler counts exactly among hooks, calls and coverage", (tier) => {
  const cpu = machine(tier, loopOf(SVC_5, ADD_X2_X1, WFI));
  cpu.memory.write(at(64), Uint32Array.of(0xd65f03c0));
  const profiler = new Profiler(cpu);
  const coverage = cpu.startCoverage({ begin: at(0), end: at(1) });
  let blocks = 0;
  cpu.onBlock(at(0), at(1), () => blocks++);
  cpu.onSvc(() => cpu.call(at(64)));
  cpu.setX(0, TURNS);
  while (cpu.run({ stopOnWait: true }).reason === "wait");
  expect([blocks, sum(coverage.counts)]).toEqual([TURNS, 1 + ((TURNS - 1) % 256)]);
  expect(profiler.report().instructions).toBe(6 * TURNS);
});
