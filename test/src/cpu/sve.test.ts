import { describe, expect, test } from "vitest";
import { AH, DZC, IOC, TRAP_ENABLES } from "../../../runtime/float/environment.js";
import { bitsOf, CODE, call, hot, listing, machine, TIER_NAMES } from "../../support/machine.js";

const WIDE = { vectorLength: 256 };

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  test("inactive lanes raise nothing, even where every exception traps", () => {
    const cpu = machine(tier, listing`65cd8020  fdiv z0.d, p0/m, z0.d, z1.d`, WIDE);
    const dividends = Float64Array.of(6, 1, 0, Number.MAX_VALUE);
    cpu.setZ(0, dividends);
    cpu.setZ(1, Float64Array.of(2, 0, 0, Number.MIN_VALUE));
    cpu.fpcr = TRAP_ENABLES;
    cpu.setP(0, 0x01_01n);
    expect([call(cpu).exceptions, cpu.getZ(0)]).toEqual([DZC, bitsOf(dividends)]);
    // Only the lowest bit of a lane counts.
    cpu.setP(0, 0xfe_fe_fe_01n);
    expect([call(cpu).reason, cpu.getZ(0), cpu.fpsr]).toEqual(["breakpoint", bitsOf(dividends.with(0, 3)), 0]);
  });

  test("a trap in the last granule of the longest vector leaves all of it", () => {
    const cpu = machine(tier, listing`658da000  fsqrt z0.s, p0/m, z0.s`, { vectorLength: 2048 });
    const lanes = new Float32Array(64).fill(4).with(63, -1);
    cpu.setZ(0, lanes);
    cpu.setP(0, 2n ** 256n - 1n);
    cpu.fpcr = IOC << 8;
    expect([cpu.run().exceptions, cpu.getZ(0), cpu.fpsr]).toEqual([IOC, bitsOf(lanes), 0]);
  });

  test("FADDA adds in order, and FADDV as a tree", () => {
    const cpu = machine(
      tier,
      listing`
      65d82040  fadda d0, p0, d0, z2.d
      65c02041  faddv d1, p0, z2.d
    `,
      WIDE,
    );
    cpu.setZ(2, Float64Array.of(2 ** 53, 1, 1, 1));
    cpu.setP(0, 0xffffffffn);
    cpu.run();
    expect([cpu.getZ(0), cpu.getZ(1)]).toEqual([2 ** 53, 2 ** 53 + 2].map((sum) => bitsOf(Float64Array.of(sum))));
  });

  // QEMU is no guide to these two. Arm's FPDefaultNaN and FPNeg both look at FPCR.AH.
  test.each([
    [0, 0x7fc00000n],
    [AH, 0xffc00000n],
  ])("with FPCR = %i, FMAXNMV of no lanes is that mode's default NaN", (fpcr, nan) => {
    const cpu = machine(tier, listing`65842020  fmaxnmv s0, p0, z1.s`, WIDE);
    cpu.fpcr = fpcr;
    cpu.run();
    expect(cpu.getZ(0)).toBe(nan);
  });

  test.each([
    [0, 0xffc00001ffc00001n],
    [AH, 0x7fc000017fc00001n],
  ])("with FPCR = %i, indexed FCMLA negates a NaN only without AH", (fpcr, pair) => {
    const cpu = machine(tier, listing`64e21820  fcmla z0.s, z1.s, z2.s[0], #180`);
    cpu.setZ(2, 0x7fc000017fc00001n);
    cpu.fpcr = fpcr;
    cpu.run();
    expect(cpu.getZ(0)).toBe((pair << 64n) | pair);
  });

  test("FEXPA gives the nearest double to each sixty-fourth power of two", () => {
    const cpu = machine(tier, listing`04e0b800  fexpa z0.d, z0.d`);
    for (let step = 0n; step < 64n; step++) {
      cpu.setZ(0, (1023n << 6n) | step);
      call(cpu);
      const doubled = 2n * (BigInt.asUintN(64, cpu.getZ(0)) - (1022n << 52n));
      const exact = 2n ** (53n * 64n + step);
      expect([(doubled - 1n) ** 64n < exact, exact < (doubled + 1n) ** 64n]).toEqual([true, true]);
    }
  });

  test.each([
    ["a scalar", listing`9e6703e0  fmov d0, xzr`],
    ["one lane", listing`4e041fe0  mov v0.s[0], wzr`],
    // QEMU is no guide to the next three.
    [
      "a lane from memory",
      listing`
      d2a00041  mov x1, #0x20000
      0d408020  ld1 {v0.s}[0], [x1]
    `,
    ],
    ["a long shift", listing`2e213820  shll v0.8h, v1.8b, #8`],
    ["a conversion", listing`5ea1b820  fcvtzs s0, s1`],
    ["a reduction", listing`04012020  uaddv d0, p0, z1.b`],
  ])("writing %s of a V register clears the rest of its Z register", (_, code) => {
    const cpu = machine(tier, code, { vectorLength: 1024 });
    cpu.setZ(0, (2n ** 896n - 1n) << 128n);
    cpu.run();
    expect(cpu.getZ(0)).toBe(0n);
  });

  test.each([
    ["CPACR_EL1", 0x300000n, 0, 1],
    ["CPACR_EL1", 0x310000n, 0, 1],
    ["CPACR_EL1", 0x310000n, 1, undefined],
    ["CPACR_EL1", 0x320000n, 1, 1],
    ["CPACR_EL1", 0x300000n, 2, undefined],
    ["CPTR_EL2", 0x100n, 2, 2],
    ["CPTR_EL2", 0x100n, 3, undefined],
    ["CPTR_EL3", 0n, 3, 3],
  ])(
    "%s = %s at EL%i traps a hot SVE instruction to level %s, though it uses no vector",
    (name, value, level, targetLevel) => {
      const code = listing`
      top:
      d1000400  sub x0, x0, #1
      0430e3e1  incb x1
      b5ffffc0  cbnz x0, top
    `;
      const cpu = hot(tier, code, {}, WIDE);
      const before = cpu.getSystemRegister(name);
      cpu.setSystemRegister(name, value);
      cpu.exceptionLevel = level;
      const trap = { reason: "access-trap", pc: CODE + 4n, instructions: 1, targetLevel, syndrome: 0x66000000 };
      expect(call(cpu, { x0: 9 })).toMatchObject(targetLevel === undefined ? { reason: "breakpoint" } : trap);
      cpu.setSystemRegister(name, before);
      expect([cpu.run().reason, cpu.getX(1)]).toEqual(["breakpoint", 9n * 32n]);
    },
  );
});

test.each([
  [{}, 1n, 0x0110_1101_0011_0021n],
  [{ aes: false, sha3: false, sm4: false }, 1n, 0x0110_1000_0011_0001n],
  [{ pmull: false }, 1n, 0x0110_1101_0011_0011n],
  [{ sve2: false, f32mm: false, f64mm: false }, 1n, (1n << 44n) | (1n << 20n)],
  [{ sve2: false, f32mm: false, f64mm: false, bf16: false }, 1n, 1n << 44n],
  [{ sve: false }, 0n, 0n],
])("with %o the ID registers say what there is of SVE", (features, field, zfr0) => {
  const cpu = machine(
    "interpreter",
    listing`
    d5380400  mrs x0, id_aa64pfr0_el1
    d5380481  mrs x1, id_aa64zfr0_el1
  `,
    { features },
  );
  cpu.run();
  expect([(cpu.getX(0) >> 32n) & 15n, cpu.getX(1)]).toEqual([field, zfr0]);
});
