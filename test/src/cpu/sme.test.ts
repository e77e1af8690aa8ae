/** What Arm's pseudocode says of SME's modes and traps, and of the results that QEMU is no guide to. */

import { describe, expect, test } from "vitest";
import { times } from "../../../runtime/bits.js";
import { Cpu } from "../../../src/index.js";
import { bitsOf, CODE, call, DATA, listing, machine, TIER_NAMES } from "../../support/machine.js";

const [SM, ZA] = [1, 2];
const ALL_FLAGS = 0x0800_009f;
const ALL_TRUE = 2n ** 64n - 1n;
const FA64 = 2n ** 31n;
/** The syndromes of SME's traps, and of the other two. */
const [DISABLED, ILLEGAL, NOT_STREAMING, NO_ZA] = times(4, (code) => 0x7600_0000 + code);
const [FP_TRAP, SVE_TRAP] = [0x1fe0_0000, 0x6600_0000];

const [FMOPA, ZERO, RDSVL, SMSTART, SVE_ADD, NEON_ADD, FADD, SETFFR, READ_SVCR] = listing`
  80832041  fmopa za1.s, p0/m, p1/m, z2.s, z3.s
  c00800ff  zero {za}
  04bf5820  rdsvl x0, #1
  d503477f  smstart
  04a20020  add z0.s, z1.s, z2.s
  4ea28420  add v0.4s, v1.4s, v2.4s
  1e222820  fadd s0, s1, s2
  252c9000  setffr
  d53b4240  mrs x0, svcr
`;

function streaming(tier, words, options) {
  const cpu = machine(tier, words, options);
  cpu.svcr = SM | ZA;
  cpu.fpsr = 0;
  for (const n of [0, 1]) cpu.setP(n, BigInt.asUintN(cpu.currentVectorLength / 8, ALL_TRUE));
  return cpu;
}

const singles = (make) => bitsOf(Float32Array.from(times(16, make)));
const words = (make) => bitsOf(Uint32Array.from(times(16, make)));

const PRODUCTS = [
  // FPCR, the element, the two factors, and the result, as bits.
  [0, 0x3f80_0000, 0x3980_0001, 0x397f_fffe, 0x3f80_0000],
  [0, 0x3f80_0001, 0x3980_0001, 0x397f_fffe, 0x3f80_0001],
  [0x40_0000, 0x3f80_0000, 0x0080_0000, 0x0080_0000, 0x3f80_0001],
  [0x9f00, 0x7f80_0001, 0x3f80_0000, 0x3f80_0000, 0x7fc0_0000],
  [0x9f00, 0, 0x7f00_0000, 0x7f00_0000, 0x7f80_0000],
  [2, 0, 0x7f80_0000, 0, 0xffc0_0000],
  [0, 1, 0x0080_0000, 0x3f00_0000, 0x0040_0001],
  [0x100_0000, 1, 0x0080_0000, 0x3f00_0000, 0],
  [1, 1, 0x0080_0000, 0x3f00_0000, 0x0040_0000],
];

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  test("a change of mode zeroes the vectors and sets FPSR, and ZA comes on as zeros", () => {
    const steps = listing`
      d503437f  smstart sm
      d503437f  smstart sm
      d503457f  smstart za
      d503427f  smstop sm
      d51b4241  msr svcr, x1
      d503477f  smstart
    `;
    const cpu = machine(tier, steps, { vectorLength: 256 });
    cpu.setX(1, -4 + SM);
    const after = steps.map(() => {
      cpu.setZ(31, 5);
      cpu.setP(15, 5);
      Object.assign(cpu, { ffr: 5, fpsr: 0 });
      if (cpu.svcr & ZA) cpu.setZA(63, 5);
      cpu.step();
      return [cpu.svcr, cpu.currentVectorLength, cpu.getZ(31) + cpu.getP(15) + cpu.ffr, cpu.fpsr, cpu.getZA(63)];
    });
    expect(after).toEqual([
      [SM, 512, 0n, ALL_FLAGS, 0n],
      [SM, 512, 15n, 0, 0n],
      [SM | ZA, 512, 15n, 0, 0n],
      [ZA, 256, 0n, ALL_FLAGS, 5n],
      [SM, 512, 0n, ALL_FLAGS, 0n],
      [SM | ZA, 512, 15n, 0, 0n],
    ]);
  });

  test("one function that is hot in both modes has the vector length of each", () => {
    const code = listing`
      top:
      94000008  bl #32
      aa0103e2  mov x2, x1
      d503437f  smstart sm
      94000005  bl #20
      d503427f  smstop sm
      f1000400  subs x0, x0, #1
      54ffff41  b.ne #-24
      d4200000  brk #0
      0430e3e1  incb x1
      d65f03c0  ret
    `;
    const cpu = machine(tier, code, { streamingVectorLength: 1024 });
    expect(call(cpu, { x0: 1000 })).toMatchObject({ reason: "breakpoint", instructions: 11_000 });
    expect([cpu.getX(1), cpu.getX(2)]).toEqual([1000n * 144n, 1000n * 144n - 128n]);
  });

  test("the commissioned UCVTF converts a whole streaming vector", () => {
    const cpu = streaming(tier, listing`6595a020  ucvtf z0.s, p0/m, z1.s`);
    cpu.setZ(
      1,
      words((lane) => 2 ** 24 + lane),
    );
    cpu.run();
    expect([cpu.getZ(0), cpu.fpsr]).toEqual([singles((lane) => 2 ** 24 + lane), 0x10]);
  });

  test("code that was compiled with ZA on traps once it is off", () => {
    const cpu = machine(
      tier,
      listing`
      top:
      c0080001  zero {za0.d}
      f1000400  subs x0, x0, #1
      54ffffc1  b.ne #-8
    `,
    );
    cpu.svcr = ZA;
    expect(call(cpu, { x0: 1000 }).reason).toBe("breakpoint");
    cpu.svcr = 0;
    expect(call(cpu, { x0: 1000 })).toMatchObject({ syndrome: NO_ZA, instructions: 0 });
  });

  test("without FA64, streaming mode ignores FPCR.NEP and the trap enables, but MRS still reads them", () => {
    const outcomes = [15n, FA64 + 15n].map((smcr) => {
      const cpu = streaming(tier, [...listing`d53b4400  mrs x0, fpcr`, FADD, FADD + 0x10001]);
      cpu.setSystemRegister("SMCR_EL1", smcr);
      cpu.fpcr = 0x1004;
      for (const [n, value] of [1, 2, 2 ** -30].entries()) cpu.setV(n + 1, Float32Array.of(value, 2));
      return [cpu.run().reason, cpu.getX(0), cpu.getV(0), cpu.fpsr];
    });
    expect(outcomes).toEqual([
      ["breakpoint", 0x1004n, bitsOf(Float32Array.of(3)), 0x10],
      ["fp-trap", 0x1004n, bitsOf(Float32Array.of(3, 2)), 0],
    ]);
  });

  test("FMOPA is fused, obeys FPCR, gives default NaNs and raises nothing", () => {
    const cpu = streaming(tier, [FMOPA], { streamingVectorLength: 128 });
    const repeated = (bits) => new Uint32Array(4).fill(bits);
    const outcomes = PRODUCTS.map(([fpcr, element, n, m]) => {
      cpu.fpcr = fpcr;
      cpu.setZA(13, repeated(element));
      for (const [index, factor] of [n, m].entries()) cpu.setZ(2 + index, repeated(factor));
      return [call(cpu).reason, cpu.getZA(13), cpu.fpsr];
    });
    expect(outcomes).toEqual(PRODUCTS.map((row) => ["breakpoint", bitsOf(repeated(row[4])), 0]));
  });

  test("Pn picks the rows of an outer product, and Pm the columns", () => {
    const cpu = streaming(tier, [FMOPA]);
    cpu.setP(0, 1n << 8n);
    cpu.setP(1, 0x1fn << 56n);
    cpu.setZ(
      2,
      singles((lane) => lane + 1),
    );
    cpu.setZ(
      3,
      singles((lane) => 100 + lane),
    );
    cpu.run();
    const expected = singles((lane) => (lane >= 14 ? 3 * (100 + lane) : 0));
    expect(times(64, (row) => cpu.getZA(row))).toEqual(times(64, (row) => (row === 4 * 2 + 1 ? expected : 0n)));
  });

  test("a load of a column zeroes its inactive elements, and one that faults changes nothing", () => {
    const cpu = streaming(tier, listing`e081a40f  ld1w {za3v.s[w13, 3]}, p1/z, [x0, x1, lsl #2]`);
    for (let row = 0; row < 64; row++) cpu.setZA(row, -1);
    cpu.memory.write(DATA + 0x1fe0n, Uint32Array.from(times(8, (lane) => lane + 1)));
    const column = () => times(16, (row) => Number((cpu.getZA(4 * row + 3) >> 32n) & 0xffff_ffffn));
    const registers = { x0: DATA + 0x1fd0n, x1: 4, x13: 2n ** 40n + 14n };
    expect(call(cpu, registers)).toMatchObject({ reason: "memory-fault", address: DATA + 0x2000n });
    expect(column()).toEqual(times(16, () => 0xffff_ffff));
    cpu.setP(1, 0x1000_0110);
    expect(call(cpu, registers).reason).toBe("breakpoint");
    expect(column()).toEqual([0, 2, 3, 0, 0, 0, 0, 8, 0, 0, 0, 0, 0, 0, 0, 0]);
  });

  test("a fault after an outer product does not have it done twice", () => {
    const code = listing`
      top:
      c0900000  addha za0.s, p0/m, p0/m, z0.s
      f8408422  ldr x2, [x1], #8
      17fffffe  b #-8
    `;
    const cpu = streaming(tier, code);
    cpu.setZ(
      0,
      words(() => 1),
    );
    expect(call(cpu, { x1: DATA })).toMatchObject({ reason: "memory-fault", instructions: 3 * 1024 + 1 });
    expect(cpu.getZA(60)).toBe(words(() => 1025));
  });

  test("ZA can be saved to memory and restored outside streaming mode, under a hook", () => {
    const code = listing`
      top:
      e1200021  str za[w12, 1], [x1, #1, mul vl]
      e1000022  ldr za[w12, 2], [x1, #2, mul vl]
      f1000400  subs x0, x0, #1
      54ffffa1  b.ne #-12
    `;
    const cpu = machine(tier, code, { streamingVectorLength: 256 });
    let accesses = 0;
    cpu.onMemory(DATA, DATA + 0x100n, "rw", () => accesses++);
    cpu.svcr = ZA;
    cpu.setZA(0, 2n ** 255n + 7n);
    cpu.memory.write(DATA + 64n, Uint8Array.of(9));
    call(cpu, { x0: 500, x1: DATA, x12: 31 });
    expect([bitsOf(cpu.memory.read(DATA + 32n, 32)), cpu.getZA(1), accesses]).toEqual([2n ** 255n + 7n, 9n, 2000]);
  });
});

test.each([
  // The word, SVCR, a control, its value, EL; and the trap with the level that takes it.
  [FMOPA, 0, "CPTR_EL2", 0, 0, NOT_STREAMING, 1],
  [FMOPA, ZA, "CPTR_EL2", 0, 2, NOT_STREAMING, 2],
  [FMOPA, SM, "CPTR_EL2", 0, 3, NO_ZA, 3],
  [ZERO, SM, "CPTR_EL2", 0, 0, NO_ZA, 1],
  [ZERO, ZA, "CPACR_EL1", 0x330_0000, 0],
  [NEON_ADD, SM, "CPTR_EL2", 0, 1, ILLEGAL, 1],
  [NEON_ADD, ZA, "CPTR_EL2", 0, 0],
  [NEON_ADD, SM, "SMCR_EL1", FA64 + 15n, 0],
  [SETFFR, SM, "CPTR_EL2", 0, 0, ILLEGAL, 1],
  [SETFFR, SM, "SMCR_EL1", FA64 + 15n, 0],
  // An access control comes before the mode, and SME's before the floating-point one of the same level.
  [FMOPA, 0, "CPACR_EL1", 0, 0, DISABLED, 1],
  [FMOPA, 0, "CPACR_EL1", 0x300_0000, 0, FP_TRAP, 1],
  [FMOPA, 0, "CPACR_EL1", 0x330_0000, 0, NOT_STREAMING, 1],
  [NEON_ADD, SM, "CPTR_EL3", 0x1500, 0, FP_TRAP, 3],
  [NEON_ADD, SM, "CPACR_EL1", 0x30_0000, 0, ILLEGAL, 1],
  [SETFFR, SM, "CPACR_EL1", 0x33_0000, 0, DISABLED, 1],
  [RDSVL, 0, "CPACR_EL1", 0x130_0000, 0, DISABLED, 1],
  [RDSVL, 0, "CPACR_EL1", 0x130_0000, 1],
  [RDSVL, 0, "CPACR_EL1", 0x230_0000, 1, DISABLED, 1],
  [RDSVL, 0, "CPTR_EL2", 0x1400, 2, DISABLED, 2],
  [RDSVL, 0, "CPTR_EL2", 0x1000, 3],
  [RDSVL, 0, "CPTR_EL3", 0x100, 3, DISABLED, 3],
  // SVCR is not floating-point state.
  [SMSTART, 0, "CPACR_EL1", 0x300_0000, 0],
  [SMSTART, 0, "CPACR_EL1", 0x33_0000, 0, DISABLED, 1],
  [READ_SVCR, 0, "CPTR_EL2", 0x1000, 0, DISABLED, 2],
  // SVE obeys SME's controls in streaming mode, and its own outside it. Scalars obey neither.
  [SVE_ADD, SM, "CPACR_EL1", 0x330_0000, 0],
  [SVE_ADD, SM, "CPACR_EL1", 0x33_0000, 0, DISABLED, 1],
  [SVE_ADD, ZA, "CPACR_EL1", 0x330_0000, 0, SVE_TRAP, 1],
  [FADD, SM, "CPACR_EL1", 0x30_0000, 0],
])("word %d with SVCR %d and %s = %s, at EL%d", (word, svcr, control, value, level, syndrome, targetLevel) => {
  const cpu = machine("wasm", [word]);
  Object.assign(cpu, { svcr, exceptionLevel: level });
  cpu.setSystemRegister(control, value);
  const trap = { reason: "access-trap", pc: CODE, syndrome, targetLevel };
  expect(cpu.run()).toMatchObject(syndrome === undefined ? { reason: "breakpoint" } : trap);
});

test("SMCR_EL1.LEN chooses a shorter streaming vector length, and ZA keeps its corner", () => {
  const cpu = machine("auto", [RDSVL], { streamingVectorLength: 1024 });
  cpu.svcr = ZA;
  cpu.setZA(15, -1);
  const lengths = [15, 7, 6, 3, 2, 0, 3].map((len) => {
    cpu.setSystemRegister("SMCR_EL1", len);
    call(cpu);
    return cpu.getX(0);
  });
  expect([lengths, cpu.getZA(15)]).toEqual([[128n, 128n, 64n, 64n, 32n, 16n, 64n], 2n ** 128n - 1n]);
});

test("a core with SME and no SVE has SVE's legal instructions only in streaming mode", () => {
  const features = { sve: false, sme: true };
  const outcome = (word, svcr) => {
    const cpu = Object.assign(machine("auto", [word], { features }), { svcr });
    cpu.setSystemRegister("SMCR_EL1", FA64);
    const { reason, syndrome } = cpu.run();
    return reason === "access-trap" ? syndrome : reason;
  };
  expect([outcome(SVE_ADD, 0), outcome(SVE_ADD, SM), outcome(SETFFR, SM), outcome(NEON_ADD, SM)]).toEqual([
    NOT_STREAMING,
    "breakpoint",
    "undefined",
    ILLEGAL,
  ]);
  expect([{ sve: false }, { sve2: false, sme: true }].map((each) => new Cpu({ features: each }).features.sme)).toEqual([
    false,
    false,
  ]);
});

test("the ID registers show each of SME's features", () => {
  const read = (features) =>
    ["PFR1", "SMFR0"].map((name) => new Cpu({ features }).getSystemRegister(`ID_AA64${name}_EL1`));
  expect([{}, { sme_fa64: false, sme_f64f64: false }, { sme_i16i64: false }, { sme: false }].map(read)).toEqual([
    [0x100_0000n, 0x80f1_00fd_0000_0000n],
    [0x100_0000n, 0x00f0_00fd_0000_0000n],
    [0x100_0000n, 0x8001_00fd_0000_0000n],
    [0n, 0n],
  ]);
});

test("misuse is an error that names its cause", () => {
  const cpu = new Cpu();
  expect(() => new Cpu({ streamingVectorLength: 384 })).toThrow(/streamingVectorLength/);
  expect(() => cpu.setZA(0, 1)).toThrow(/ZA to be on/);
  expect(() => cpu.getZA(64)).toThrow(/row/);
  expect(() => Object.assign(cpu, { svcr: 4 })).toThrow(/svcr/);
  expect(() => Object.assign(new Cpu({ features: { sme: false } }), { svcr: 1 })).toThrow(/sme is off/);
});
