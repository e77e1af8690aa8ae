import { describe, expect, test } from "vitest";
import { CODE, call, compiles, DATA, doubleword, hot, listing, machine, TIER_NAMES } from "../../support/machine.js";

const WALK = listing`
  top:
  f9400023  ldr x3, [x1]
  91000442  add x2, x2, #1
  f1000400  subs x0, x0, #1
  f8008422  str x2, [x1], #8
  54ffff81  b.ne top
`;
const [LOAD, ADD, STORE] = [CODE, CODE + 4n, CODE + 12n];
const DEVICE = 0x9000000n;

/** How many instructions of a run are interpreted or leave compiled code, once it has had time to settle. */
function slowness(cpu) {
  for (let round = 0; round < 3; round++) call(cpu, { x0: 1000, x1: DATA });
  const before = cpu.stats;
  call(cpu, { x0: 1000, x1: DATA });
  return cpu.stats.interpretedInstructions - before.interpretedInstructions + cpu.stats.sideExits - before.sideExits;
}

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  const start = () => hot(tier, WALK, { x1: DATA });

  test("onCode reaches compiled code, once for each instruction, with exact registers", () => {
    const cpu = start();
    const seen = [];
    const remove = cpu.onCode(ADD + 4n, STORE + 4n, (pc) =>
      seen.push([pc, cpu.pc, cpu.getX(0), cpu.getX(2), cpu.nzcv]),
    );
    expect(call(cpu, { x0: 700, x1: DATA }).instructions).toBe(3500);
    expect(seen).toHaveLength(1400);
    expect(seen.slice(-2)).toEqual([
      [ADD + 4n, ADD + 4n, 1n, 700n, 0x20000000],
      [STORE, STORE, 0n, 700n, 0x60000000],
    ]);
    remove();
    remove();
    if (compiles(tier)) expect(slowness(cpu)).toBeLessThan(10);
    expect(seen).toHaveLength(1400);
  });

  test("onMemory reaches compiled code, for just the accesses that touch its range", () => {
    const cpu = start();
    cpu.memory.write(DATA + 0x1008n, BigUint64Array.of(77n));
    const seen = [];
    const remove = cpu.onMemory(DATA + 0x100fn, DATA + 0x1010n, "rw", (event) =>
      seen.push({ ...event, pc: cpu.pc, x1: cpu.getX(1) }),
    );
    const writes = [];
    cpu.onMemory(DATA + 0x1008n, DATA + 0x1018n, "w", ({ value }) => writes.push(value));
    call(cpu, { x0: 1000, x1: DATA });
    const common = { address: DATA + 0x1008n, size: 8, x1: DATA + 0x1008n };
    expect(seen).toEqual([
      { ...common, access: "read", value: 77n, pc: LOAD },
      { ...common, access: "write", value: 514n, pc: STORE },
    ]);
    expect(writes).toEqual([514n, 515n]);
    remove();
    call(cpu, { x0: 1000, x1: DATA });
    expect([seen.length, writes.length]).toEqual([2, 4]);
  });

  test("hooks elsewhere cost nothing, and nor does one that was removed", () => {
    const cpu = start();
    call(cpu, { x0: 1e6, x1: DATA }); // Until it is in its last tier.
    const usual = slowness(cpu);
    const { regionsCompiled } = cpu.stats;
    cpu.onCode(CODE + 0x100n, CODE + 0x200n, () => expect.unreachable());
    cpu.onMemory(DATA + 0x2000n, 2n ** 64n, "rw", () => expect.unreachable());
    expect([slowness(cpu), cpu.stats.regionsCompiled]).toEqual([usual, regionsCompiled]);
    let calls = 0;
    const remove = cpu.onMemory(DATA, DATA + 0x2000n, "rw", () => calls++);
    slowness(cpu);
    expect(calls).toBeGreaterThan(1000);
    remove();
    expect(slowness(cpu)).toBeLessThanOrEqual(usual);
  });

  test("halt from onCode stops at the instruction, which resumes without a second call", () => {
    const cpu = start();
    let calls = 0;
    cpu.onCode(ADD, ADD + 4n, () => ++calls === 500 && cpu.halt());
    expect(call(cpu, { x0: 700, x1: DATA })).toEqual({ reason: "halted", pc: ADD, instructions: 499 * 5 + 1 });
    expect(cpu.getX(2)).toBe(499n);
    expect([cpu.run().reason, calls, cpu.getX(2)]).toEqual(["breakpoint", 700, 700n]);
  });

  test("halt from onMemory stops after the instruction", () => {
    const cpu = start();
    cpu.onMemory(DATA + 800n, DATA + 808n, "w", () => cpu.halt());
    expect(call(cpu, { x0: 700, x1: DATA })).toEqual({ reason: "halted", pc: STORE + 4n, instructions: 100 * 5 + 4 });
    expect([doubleword(cpu, DATA + 800n), cpu.getX(1)]).toEqual([101n, DATA + 808n]);
    cpu.halt();
    expect(cpu.run().reason).toBe("breakpoint");
  });

  test.each(["onCode", "onMemory"])(
    "an error from %s reaches the caller, and the Cpu goes on from that instruction",
    (kind) => {
      const cpu = start();
      const error = new Error("from the callback");
      const callback = () => {
        if (cpu.getX(2) === 600n) throw error;
      };
      const remove =
        kind === "onCode" ? cpu.onCode(STORE, STORE + 1n, callback) : cpu.onMemory(0, 2 ** 48, "w", callback);
      expect(() => call(cpu, { x0: 700, x1: DATA })).toThrow(error);
      expect([cpu.pc, cpu.getX(1), doubleword(cpu, cpu.getX(1))]).toEqual([STORE, DATA + 8n * 599n, 0n]);
      remove();
      expect(cpu.run()).toMatchObject({ reason: "breakpoint", instructions: 502 });
    },
  );

  test("onCode may change registers and the PC", () => {
    const cpu = start();
    cpu.onCode(ADD, ADD + 4n, () => {
      cpu.setX(2, cpu.getX(2) + 10n);
      cpu.pc += 4n;
    });
    expect([call(cpu, { x0: 700, x1: DATA }).instructions, cpu.getX(2)]).toEqual([2800, 7000n]);
  });

  test("a callback may map memory and remove its own hook, but not run the Cpu", () => {
    const cpu = start();
    const remove = cpu.onMemory(DATA + 4000n, DATA + 0x2000n, "w", () => {
      cpu.memory.map(0x100_0000, 2 ** 25, "rw");
      expect(() => cpu.step()).toThrow(/callback/);
      remove();
    });
    expect(call(cpu, { x0: 700, x1: DATA }).reason).toBe("breakpoint");
    expect([doubleword(cpu, DATA + 4000n), doubleword(cpu, DATA + 4008n)]).toEqual([501n, 502n]);
  });

  test("a device sees each access of a hot loop once, whole and in order", () => {
    const code = listing`
      top:
      f940003f  ldr xzr, [x1]
      39802423  ldrsb x3, [x1, #9]
      3dc00420  ldr q0, [x1, #16]
      3c821020  stur q0, [x1, #33]
      29080c20  stp w0, w3, [x1, #64]
      f1000400  subs x0, x0, #1
      54ffff41  b.ne top
    `;
    const cpu = hot(tier, code, { x1: DATA });
    const log = [];
    const wide = (5n << 100n) | 0x80n;
    cpu.memory.mapDevice(DEVICE, 0x1000, {
      read: (offset, size) => log.push([offset, size]) && wide,
      write: (offset, size, value) => log.push([offset, size, value]),
    });
    call(cpu, { x0: 600, x1: DEVICE });
    const round = (index) => [
      [0, 8],
      [9, 1],
      [16, 16],
      [33, 16, wide],
      [64, 4, BigInt(600 - index)],
      [68, 4, 0xffffff80n],
    ];
    expect(log).toEqual(Array.from({ length: 600 }, (_, index) => round(index)).flat());
  });

  test("a store-exclusive is one write to a device, whatever the device would now read", () => {
    const code = listing`
      top:
      c85f7c22  ldxr x2, [x1]
      c8037c22  stxr w3, x2, [x1]
      8b030084  add x4, x4, x3
      f1000400  subs x0, x0, #1
      54ffff81  b.ne top
    `;
    const cpu = hot(tier, code, { x1: DATA });
    const log = [];
    cpu.memory.mapDevice(DEVICE, 0x1000, { read: () => log.push("read"), write: (_, __, value) => log.push(value) });
    call(cpu, { x0: 600, x1: DEVICE });
    expect(log).toEqual(Array.from({ length: 600 }, (_, index) => ["read", BigInt(2 * index + 1)]).flat());
    expect(cpu.getX(4)).toBe(0n);
  });

  test("an instruction that faults does not reach a device", () => {
    const cpu = machine(
      tier,
      listing`
      a9400c22  ldp x2, x3, [x1]
      f9000022  str x2, [x1]
      d61f0020  br x1
    `,
    );
    let reads = 0;
    cpu.memory.mapDevice(DEVICE, 0x1000, { read: () => ++reads });
    expect(call(cpu, { x1: DEVICE + 0xff8n })).toMatchObject({ cause: "unmapped", address: DEVICE + 0x1000n });
    cpu.memory.map(DEVICE + 0x1000n, 0x1000, "rw");
    expect(call(cpu, { x1: DEVICE + 0xffcn })).toMatchObject({ cause: "alignment", pc: CODE });
    expect(reads).toBe(0);
    expect(call(cpu, { x1: DEVICE + 0xff8n })).toMatchObject({ cause: "permission", access: "write", pc: CODE + 4n });
    cpu.pc += 4n;
    expect([cpu.run().access, reads, cpu.getX(2)]).toEqual(["execute", 1, 1n]);
  });

  test("a device may halt the Cpu, or throw", () => {
    const cpu = start();
    const write = (offset) => (offset === 80 ? cpu.halt() : offset === 160 && expect.fail("device error"));
    cpu.memory.mapDevice(DEVICE, 0x1000, { read: () => 0n, write });
    expect(call(cpu, { x0: 99, x1: DEVICE })).toEqual({ reason: "halted", pc: STORE + 4n, instructions: 54 });
    expect(() => cpu.run()).toThrow("device error");
    expect([cpu.pc, cpu.getX(1)]).toEqual([STORE, DEVICE + 160n]);
  });
});
