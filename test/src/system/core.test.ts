import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Cpu } from "../../../src/index.js";
import { compiles, doubleword, INCREMENTING, listing, TIER_NAMES } from "../../support/machine.js";
import {
  CODE,
  DATA,
  END,
  enableMmu,
  exceptionOf,
  FIQ,
  FRAMES,
  FROM_EL0,
  FROM_EL1,
  IRQ,
  MAPPED,
  mapPage,
  NOT_GLOBAL,
  PAGE,
  put,
  READ_ONLY,
  rootOf,
  systemMachine,
  USER,
  VECTORS,
} from "./support.js";

const DEVICE = 0x100000n;

function runFrom(cpu, pc, registers = {}, options = {}) {
  for (const [name, value] of Object.entries(registers)) cpu.setX(Number(name.slice(1)), value);
  cpu.pc = pc;
  return cpu.run(options);
}

test("it starts as after reset, and reset() brings that back", () => {
  const cpu = new Cpu({ system: true });
  const state = () => [
    cpu.pstate,
    cpu.exceptionLevel,
    cpu.pc,
    cpu.getX(3),
    cpu.getSystemRegister("SCTLR_EL1") & 1n,
    cpu.getSystemRegister("CPACR_EL1"),
  ];
  expect([cpu.system, ...state()]).toEqual([true, 0x3c5, 1, 0n, 0n, 0n, 0n]);
  Object.assign(cpu, { pstate: 0, pc: 8 });
  cpu.setX(3, 1);
  cpu.setSystemRegister("SCTLR_EL1", 1);
  cpu.setSystemRegister("MPIDR_EL1", 0x8000_0002);
  cpu.reset();
  expect([...state(), cpu.getSystemRegister("MPIDR_EL1")]).toEqual([0x3c5, 1, 0n, 0n, 0n, 0n, 0x8000_0002n]);
});

test("the host sees both stack pointers, whichever is in use", () => {
  const cpu = new Cpu({ system: true });
  cpu.sp = 0x10;
  cpu.setSystemRegister("SP_EL0", 0x20);
  cpu.exceptionLevel = 0;
  expect([cpu.sp, cpu.pstate & 15, cpu.getSystemRegister("SP_EL1")]).toEqual([0x20n, 0, 0x10n]);
  cpu.pstate = 4;
  expect([cpu.sp, cpu.getSystemRegister("CurrentEL")]).toEqual([0x20n, 4n]);
  cpu.pstate = 5;
  expect(cpu.sp).toBe(0x10n);
});

test("misuse names its cause", () => {
  const [plain, system] = [new Cpu(), new Cpu({ system: true })];
  expect(() => new Cpu({ system: 1 })).toThrow(/system/);
  for (const name of ["irq", "fiq", "pstate"])
    expect(() => Object.assign(plain, { [name]: name === "pstate" ? 0 : true })).toThrow(
      `${name} needs a Cpu that was made with the system option`,
    );
  expect(() => Object.assign(system, { irq: 1 })).toThrow(/irq/);
  expect(() => Object.assign(system, { pstate: 9 })).toThrow(/pstate must have the mode/);
  expect(() => Object.assign(system, { exceptionLevel: 2 })).toThrow(/exceptionLevel must be from 0 to 1/);
  expect(() => system.setSystemRegister("CPTR_EL3", 0)).toThrow(/not one of the system registers/);
  expect(() => plain.getSystemRegister("TTBR0_EL1")).toThrow(/not one of the system registers/);
  expect(() => plain.load(system.save())).toThrow(/saved in system mode/);
  expect(() => system.load(plain.save())).toThrow(/saved outside system mode/);
});

test("a guest that does nothing but fault uses up its limit, and its time", () => {
  const cpu = new Cpu({ system: true });
  expect(cpu.run({ maxInstructions: 500 })).toMatchObject({ reason: "limit", instructions: 500, pc: 0x200n });
  expect(cpu.run({ maxMilliseconds: 1 }).reason).toBe("timeout");
});

describe.each(TIER_NAMES)("%s", (tier) => {
  test("HVC and SMC stop after themselves, and SVC does not stop", () => {
    const cpu = systemMachine(
      tier,
      listing`
        d40000e2  hvc #7
        d4000103  smc #8
        d4000121  svc #9
      `,
    );
    expect(cpu.run()).toEqual({ reason: "hvc", immediate: 7, syndrome: 0x5a000007, pc: CODE + 4n, instructions: 1 });
    expect(cpu.run()).toEqual({ reason: "smc", immediate: 8, syndrome: 0x5e000008, pc: CODE + 8n, instructions: 1 });
    expect(cpu.step()).toMatchObject({ reason: "limit", pc: VECTORS + FROM_EL1 });
    expect(exceptionOf(cpu, cpu.run())).toMatchObject({ esr: 0x56000009n, elr: CODE + 12n });
  });

  test("an interrupt comes at the first instruction at which it is unmasked, in a hot loop too", () => {
    const cpu = systemMachine(
      tier,
      listing`
        top:
        91000400  add x0, x0, #1
        d50343ff  msr daifclr, #3
        91000421  add x1, x1, #1
        d50343df  msr daifset, #3
        17fffffc  b top
      `,
    );
    for (const [line, vector] of [
      ["irq", IRQ],
      ["fiq", FIQ],
    ]) {
      runFrom(cpu, CODE, { x0: 0, x1: 0 }, { maxInstructions: 5000 });
      cpu[line] = true;
      expect(exceptionOf(cpu, cpu.run())).toMatchObject({ vector: FROM_EL1 + vector, elr: CODE + 8n });
      expect([cpu.getX(0), cpu.getX(1), cpu[line]]).toEqual([1001n, 1000n, true]);
      cpu[line] = false;
    }
  });

  test("a device that raises the line interrupts the instruction after its access", () => {
    const cpu = enableMmu(
      systemMachine(tier, [
        ...listing`
        d50342ff  msr daifclr, #2
      `,
        ...INCREMENTING,
      ]),
    );
    mapPage(cpu, 0, DEVICE | PAGE | 4n);
    let count = 0n;
    const write = (_offset, _size, value) => {
      count = value;
      cpu.irq = count === 700n;
    };
    cpu.memory.mapDevice(DEVICE, 0x1000, { read: () => count, write });
    expect(exceptionOf(cpu, runFrom(cpu, CODE, { x0: 1000, x1: MAPPED }))).toMatchObject({
      vector: FROM_EL1 + IRQ,
      elr: CODE + 16n,
    });
    expect(cpu.getX(0)).toBe(301n);
  });

  test("WFI stops a run that asks, and is idle unless a line is raised", () => {
    const cpu = systemMachine(
      tier,
      listing`
        d503203f  yield
        d503207f  wfi
      `,
    );
    const waits = (stopOnWait) => [runFrom(cpu, CODE, {}, { stopOnWait }).pc - CODE, cpu.isIdle];
    expect([waits(false), waits(true), waits("wfi")]).toEqual([
      [12n, false],
      [4n, false],
      [8n, true],
    ]);
    cpu.irq = true;
    expect(waits("wfi")).toEqual([12n, false]);
  });

  test("the timers tell the board when they are due", () => {
    let now = 1000n;
    const cpu = systemMachine(
      tier,
      listing`
        d51be300  msr cntv_tval_el0, x0
        d51be321  msr cntv_ctl_el0, x1
        d53be322  mrs x2, cntv_ctl_el0
        d53be303  mrs x3, cntv_tval_el0
      `,
      { clock: () => now },
    );
    const deadlines = [];
    const remove = cpu.onTimer(() => deadlines.push(cpu.timerDeadline("virtual")));
    runFrom(cpu, CODE, { x0: 500, x1: 1 });
    expect([deadlines, cpu.getX(2), cpu.getX(3), cpu.timerDeadline("physical")]).toEqual([
      [undefined, 1500n],
      1n,
      500n,
      undefined,
    ]);
    remove();
    now = 1501n;
    runFrom(cpu, CODE + 4n, { x1: 3 });
    expect([deadlines.length, cpu.getX(2), cpu.getX(3), cpu.timerDeadline("virtual")]).toEqual([
      2,
      7n,
      0xffff_ffffn,
      undefined,
    ]);
  });

  test("what QEMU does not model is as Arm has it", () => {
    const cpu = enableMmu(
      systemMachine(
        tier,
        listing`
        f94003e0  ldr x0, [sp]
        d4000022  hvc #1
        b9400020  ldr w0, [x1]
        d4000022  hvc #1
        1e611820  fdiv d0, d1, d1
        d4000022  hvc #1
        d50345ff  msr daifclr, #5
      `,
      ),
    );
    const from = (index, registers) => exceptionOf(cpu, runFrom(cpu, CODE + 4n * index, registers));
    cpu.sp = DATA + 8n;
    expect(from(0n)).toMatchObject({ vector: FROM_EL1, esr: 0x9a000000n, elr: CODE });
    cpu.setSystemRegister("SCTLR_EL1", cpu.getSystemRegister("SCTLR_EL1") & ~8n);
    expect(from(0n).vector).toBe(1n);

    mapPage(cpu, 0, DATA | PAGE | 4n);
    expect(from(2n, { x1: MAPPED }).vector).toBe(1n);
    expect(from(2n, { x1: MAPPED + 2n })).toMatchObject({ esr: 0x96000021n, far: MAPPED + 2n });

    cpu.setSystemRegister("CPACR_EL1", 3 << 20);
    cpu.fpcr = 1 << 8;
    expect(from(4n)).toMatchObject({ esr: 0xb2800001n, elr: CODE + 16n });

    cpu.exceptionLevel = 0;
    expect(from(6n)).toMatchObject({ vector: FROM_EL0, esr: 0x620ed3ean });
  });

  test("a store to read-only physical memory, and a table in a device, are external aborts", () => {
    const cpu = enableMmu(systemMachine(tier, INCREMENTING));
    cpu.memory.map(END, 0x1000, "r");
    expect(exceptionOf(cpu, runFrom(cpu, CODE, { x0: 1, x1: END }))).toMatchObject({ esr: 0x96000050n, far: END });
    cpu.memory.mapDevice(DEVICE, 0x1000, { read: () => expect.unreachable() });
    put(cpu, BigInt.asUintN(48, rootOf(0)) + 8n, DEVICE | 3n);
    expect(exceptionOf(cpu, runFrom(cpu, CODE, { x1: MAPPED })).esr).toBe(0x96000016n);
  });

  test("switching spaces and flushing the TLB discard no translation, and code is still what is mapped", () => {
    const cpu = enableMmu(
      systemMachine(
        tier,
        listing`
        d5182005  msr ttbr0_el1, x5
        d508871f  tlbi vmalle1
        d5184026  msr elr_el1, x6
        d518401f  msr spsr_el1, xzr
        d69f03e0  eret
      `,
      ),
      2,
    );
    const head = listing`
        91000421  add x1, x1, #1
      `;
    const tail = listing`
        top:
        91000421  add x1, x1, #1
        8b41fc21  add x1, x1, x1, lsr #63
        f1000400  subs x0, x0, #1
        54ffffa1  b.ne top
        d4000001  svc #0
      `;
    cpu.memory.write(FRAMES + 0xffcn, Uint32Array.of(...head));
    for (const space of [0, 1]) {
      const frame = FRAMES + 0x2000n * BigInt(space + 1);
      cpu.memory.write(frame, Uint32Array.of(head[0] + (space << 14), ...tail.slice(2)));
      mapPage(cpu, 0, FRAMES | PAGE | USER | READ_ONLY | NOT_GLOBAL, space);
      mapPage(cpu, 1, frame | PAGE | USER | READ_ONLY | NOT_GLOBAL, space);
    }
    const sumIn = (space) => {
      runFrom(cpu, CODE, { x0: 2000, x1: 0, x5: rootOf(space), x6: MAPPED + 0xffcn });
      return cpu.getX(1);
    };
    const turns = () => [0, 1, 0, 1].map(sumIn);
    turns();
    turns();
    const before = cpu.stats;
    expect(turns()).toEqual([4000n, 36000n, 4000n, 36000n]);
    expect(cpu.stats.regionsCompiled).toBe(before.regionsCompiled);
    if (compiles(tier)) expect(cpu.stats.compiledInstructions - before.compiledInstructions).toBeGreaterThan(30_000);

    // The page that is not mapped just now is reused for other code.
    cpu.memory.write(FRAMES + 0x2000n, Uint32Array.of(head[0] + (2 << 14)));
    expect(sumIn(0)).toBe(68000n);
  });

  test("a broadcast TLBI reaches every core, however many share the room for TLBs", () => {
    const first = enableMmu(systemMachine(tier, INCREMENTING));
    const others = Array.from({ length: 5 }, () =>
      enableMmu(systemMachine(tier, INCREMENTING, { memory: first.memory })),
    );
    first.memory.write(
      CODE + 0x100n,
      Uint32Array.of(
        ...listing`
        d5088320  tlbi vae1is, x0
        d4000002  hvc #0
      `,
      ),
    );
    for (const frame of [FRAMES, FRAMES + 0x1000n]) {
      mapPage(first, 0, frame | PAGE);
      runFrom(first, CODE + 0x100n, { x0: MAPPED >> 12n });
      for (const cpu of [...others, first, ...others]) runFrom(cpu, CODE, { x0: 300, x1: MAPPED });
      expect(doubleword(first, frame)).toBe(3300n);
    }
  });

  test("a store by another core, through another address, ends a reservation", () => {
    const words = listing`
        c85f7c22  ldxr x2, [x1]
        d4000002  hvc #0
        c8037c22  stxr w3, x2, [x1]
        d4000002  hvc #0
        f900003f  str xzr, [x1]
      `;
    const first = enableMmu(systemMachine(tier, words));
    const second = enableMmu(systemMachine(tier, words, { memory: first.memory }));
    mapPage(first, 0, DATA | PAGE);
    for (const [offset, fails] of [
      [64n, 0n],
      [0n, 1n],
    ]) {
      runFrom(first, CODE, { x1: MAPPED });
      runFrom(second, CODE + 16n, { x1: DATA + offset });
      first.run();
      expect(first.getX(3)).toBe(fails);
    }
  });

  test("snapshots and saved machines have the tables, the system registers and the mode", () => {
    const cpu = enableMmu(systemMachine(tier, INCREMENTING));
    mapPage(cpu, 0, FRAMES | PAGE);
    cpu.setSystemRegister("SP_EL0", 0x120);
    cpu.setSystemRegister("TPIDR_EL1", 0x34);
    runFrom(cpu, CODE, { x0: 1000, x1: MAPPED }, { maxInstructions: 2500 });
    const [snapshot, saved] = [cpu.snapshot(), cpu.save()];
    const finish = (machine) => {
      expect(machine.run().immediate).toBe(0xffff);
      return [
        doubleword(machine, FRAMES),
        machine.pstate,
        machine.getSystemRegister("SP_EL0"),
        machine.getSystemRegister("TPIDR_EL1"),
      ];
    };
    const expected = [1000n, 0x600003c5, 0x120n, 0x34n];
    const other = systemMachine(tier);
    for (const bringBack of [() => cpu.restore(snapshot), () => cpu.load(saved)]) {
      mapPage(cpu, 0, DATA | PAGE);
      cpu.flushTlb();
      runFrom(cpu, CODE, { x0: 1000 });
      cpu.pstate = 4;
      bringBack();
      expect(finish(cpu)).toEqual(expected);
    }
    // The file is this same machine, as the first release with system mode saved it.
    for (const bytes of [saved, readFileSync(new URL("saved-system-v1.bin", import.meta.url))]) {
      other.load(bytes);
      expect(finish(other)).toEqual(expected);
    }
  });

  test("code hooks are at virtual addresses, memory hooks at physical ones, and an exception starts a block", () => {
    const cpu = enableMmu(systemMachine(tier));
    cpu.memory.write(FRAMES, Uint32Array.of(...INCREMENTING, 0));
    mapPage(cpu, 0, FRAMES | PAGE);
    mapPage(cpu, 1, DATA | PAGE);
    const registers = { x0: 400, x1: MAPPED + 0x1008n };
    runFrom(cpu, MAPPED, registers);
    const seen = { code: 0, writes: new Set(), blocks: [] };
    cpu.onCode(MAPPED + 4n, MAPPED + 8n, () => seen.code++);
    cpu.onMemory(DATA, DATA + 0x1000n, "w", ({ address }) => seen.writes.add(address));
    cpu.onBlock(VECTORS, CODE, (pc) => seen.blocks.push(pc));
    runFrom(cpu, MAPPED, registers);
    expect(seen).toEqual({ code: 400, writes: new Set([DATA + 8n]), blocks: [VECTORS + FROM_EL1] });
    expect([cpu.translate(MAPPED + 0x1008n), cpu.translate(MAPPED + 0x2000n)]).toEqual([DATA + 8n, undefined]);
    expect(runFrom(cpu, MAPPED, registers, { until: MAPPED + 20n }).reason).toBe("until");
  });
});
