import { describe, expect, test } from "vitest";
import { bitsOf, CODE, call, DATA, doubleword, hot, listing, machine, TIER_NAMES } from "../../support/machine.js";

const [IOC, DZC, OFC, UFC, IXC, IDC] = [1, 2, 4, 8, 16, 128];
const [FIZ, AH, FZ] = [1, 2, 1 << 24];
const DIVIDE = listing`
  top:
  d1000400  sub x0, x0, #1
  9e630001  ucvtf d1, x0
  1e611840  fdiv d0, d2, d1
  b5ffffa0  cbnz x0, top
`;
const ALL_ON = { CPACR_EL1: 0x330000n, CPTR_EL2: 0n, CPTR_EL3: 0x100n };

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  test("a loop that changes its own rounding mode", () => {
    const code = listing`
      top:
      d36a0401  ubfiz x1, x0, #22, #2
      d51b4401  msr fpcr, x1
      6ee19841  frinti v1.2d, v2.2d
      4e61d400  fadd v0.2d, v0.2d, v1.2d
      f1000400  subs x0, x0, #1
      54ffff61  b.ne top
    `;
    const cpu = machine(tier, code);
    cpu.setV(2, Float64Array.of(2.5, -3.5));
    call(cpu, { x0: 4000 });
    // Nearest, up, down and towards zero, a thousand times each.
    expect(cpu.getV(0)).toBe(bitsOf(Float64Array.of(1000 * (2 + 3 + 2 + 2), -1000 * (4 + 3 + 4 + 3))));
  });

  test("a trap that is enabled later reaches hot code, with precise state", () => {
    const cpu = hot(tier, DIVIDE);
    cpu.setV(2, Float64Array.of(6));
    cpu.fpcr = DZC << 8;
    cpu.fpsr = 0;
    const stop = call(cpu, { x0: 900 });
    expect(stop).toEqual({
      reason: "fp-trap",
      pc: CODE + 8n,
      instructions: 899 * 4 + 2,
      exceptions: DZC,
      syndrome: 0xb2800002,
    });
    expect([cpu.getV(0), cpu.getV(1), cpu.fpsr]).toEqual([bitsOf(Float64Array.of(6)), 0n, IXC]);
    cpu.fpcr = 0;
    expect(cpu.run().reason).toBe("breakpoint");
    expect([cpu.getV(0), cpu.fpsr]).toEqual([bitsOf(Float64Array.of(Number.POSITIVE_INFINITY)), IXC | DZC]);
  });

  test("Inexact traps even when its flag is set already", () => {
    const cpu = hot(tier, DIVIDE);
    cpu.setV(2, Float64Array.of(1));
    [cpu.fpcr, cpu.fpsr] = [IXC << 8, IXC];
    expect(call(cpu, { x0: 5 })).toMatchObject({ reason: "fp-trap", exceptions: IXC, instructions: 6 });
  });

  test("a trap in one lane leaves the whole destination", () => {
    const cpu = machine(tier, listing`6ea1f820  fsqrt v0.4s, v1.4s`);
    cpu.setV(0, 0x1234n);
    cpu.setV(1, Float32Array.of(4, 9, -1, 16));
    cpu.fpcr = IOC << 8;
    expect([cpu.run().exceptions, cpu.getV(0), cpu.fpsr]).toEqual([IOC, 0x1234n, 0]);
  });

  // From Arm's FPRoundBase, FPUnpackBase and FPProcessDenorms, since QEMU has no traps.
  test.each([
    ["Overflow comes before Inexact", [3e38, 3e38], 0x9f00, OFC, 0],
    ["an untrapped Overflow sets its flag before Inexact traps", [3e38, 3e38], IXC << 8, IXC, OFC],
    ["Underflow traps even on an exact result", [2 ** -126, 0.5], UFC << 8, UFC, 0],
    ["a result that is flushed does not trap", [2 ** -126, 0.5], FZ | 0x9f00, undefined, UFC],
    ["under AH, a result that is flushed traps as Inexact", [2 ** -126, 0.5], AH | FZ | 0x9f00, IXC, UFC],
    ["an input that FZ flushes traps", [2 ** -130, 1024], FZ | (IDC << 8), IDC, 0],
    ["an input that FIZ flushes does not", [2 ** -130, 1024], FIZ | 0x9f00, undefined, 0],
    ["under AH, an input that is not flushed traps", [2 ** -130, 1024], AH | (IDC << 8), IDC, 0],
    ["a lower lane sets its flags before a higher one traps", [0.1, 0.1, 0, 1 / 0], IOC << 8, IOC, IXC],
    ["a higher lane sets none", [0, 1 / 0, 0.1, 0.1], IOC << 8, IOC, 0],
  ])("%s", (_, [a, b, c = 0, d = 0], fpcr, exceptions, fpsr) => {
    const cpu = machine(tier, listing`2e22dc20  fmul v0.2s, v1.2s, v2.2s`);
    cpu.setV(1, Float32Array.of(a, c));
    cpu.setV(2, Float32Array.of(b, d));
    cpu.fpcr = fpcr;
    expect([cpu.run().exceptions, cpu.fpsr]).toEqual([exceptions, fpsr]);
  });

  test("a denormal that is flushed before a conversion to unsigned is not invalid", () => {
    const cpu = machine(tier, listing`7e79b820  fcvtmu h0, h1`);
    cpu.setV(1, 0x8300n);
    cpu.fpcr = 1 << 19;
    cpu.run();
    expect([cpu.getV(0), cpu.fpsr]).toEqual([0n, 0]);
  });

  test.each([
    ["CPACR_EL1", 0x030000n, 0, 1],
    ["CPACR_EL1", 0x130000n, 0, 1],
    ["CPACR_EL1", 0x130000n, 1, undefined],
    ["CPACR_EL1", 0x230000n, 1, 1],
    ["CPACR_EL1", 0n, 2, undefined],
    ["CPTR_EL2", 0x400n, 0, 2],
    ["CPTR_EL2", 0x400n, 2, 2],
    ["CPTR_EL2", 0x400n, 3, undefined],
    ["CPTR_EL3", 0x500n, 3, 3],
  ])("%s = %s at EL%i traps hot code to level %s", (name, value, level, targetLevel) => {
    const cpu = hot(tier, DIVIDE);
    cpu.setSystemRegister(name, value);
    cpu.exceptionLevel = level;
    const trap = { reason: "access-trap", pc: CODE + 4n, instructions: 1, targetLevel, syndrome: 0x1fe00000 };
    expect(call(cpu, { x0: 9 })).toMatchObject(targetLevel === undefined ? { reason: "breakpoint" } : trap);
    cpu.setSystemRegister(name, ALL_ON[name]);
    expect(cpu.run().reason).toBe("breakpoint");
  });

  test.each([
    ["CPACR_EL1", 0x300000n, 1],
    ["CPTR_EL2", 0x100n, 2],
    ["CPTR_EL3", 0n, 3],
  ])("%s = %s traps SVE alone, to level %i", (name, value, targetLevel) => {
    const cpu = machine(
      tier,
      listing`
      1e202800  fadd s0, s0, s0
      2518e3e0  ptrue p0.b
    `,
    );
    cpu.setSystemRegister(name, value);
    expect(cpu.run()).toEqual({
      reason: "access-trap",
      pc: CODE + 4n,
      instructions: 1,
      targetLevel,
      syndrome: 0x66000000,
    });
  });
});

describe.each(TIER_NAMES)("in tier %s, a hot loop", (tier) => {
  const SUM = listing`
    top:
    fd400021  ldr d1, [x1]
    1e622823  fadd d3, d1, d2
    1e622864  fadd d4, d3, d2
    fd000421  str d1, [x1, #8]
    f1000400  subs x0, x0, #1
    54ffff61  b.ne top
  `;

  function sum(loaded, addend) {
    const cpu = machine(tier, SUM);
    cpu.fpsr = 0x10;
    call(cpu, { x0: 1000, x1: DATA });
    cpu.memory.write(DATA, BigUint64Array.of(loaded));
    cpu.setV(2, addend);
    call(cpu, { x0: 3 });
    return [...[1, 3, 4].map((n) => cpu.getV(n)), doubleword(cpu, DATA + 8n), cpu.fpsr];
  }

  test("keeps the bits of a signalling NaN that it loads, adds to and stores", () => {
    const [signalling, quiet] = [0x7ff0000000000123n, 0x7ff8000000000123n];
    expect(sum(signalling, 0n)).toEqual([signalling, quiet, quiet, signalling, 0x11]);
  });

  test("raises Overflow for a sum that only a later one looks at", () => {
    const [largest, infinity] = [0x7fefffffffffffffn, 0x7ff0000000000000n];
    expect(sum(largest, largest)).toEqual([largest, infinity, infinity, largest, 0x14]);
  });
});
