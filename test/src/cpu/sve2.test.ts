import { describe, expect, test } from "vitest";
import { AH, IDC, IOC } from "../../../runtime/float/environment.js";
import { Cpu } from "../../../src/index.js";
import { bitsOf, call, listing, machine, TIER_NAMES } from "../../support/machine.js";

/** Z0 and FPSR, after some code has run on Z0 and Z1 with every lane active. */
function outcome(tier, code, fpcr, z0, z1) {
  const cpu = machine(tier, code);
  cpu.setZ(0, z0);
  cpu.setZ(1, z1);
  cpu.setP(0, 0xffffn);
  cpu.fpcr = fpcr;
  expect(cpu.run().reason).toBe("breakpoint");
  return [cpu.getZ(0), cpu.fpsr];
}

const words = (...lanes) => bitsOf(Uint32Array.from(lanes));
const [ONE, QUIET_NAN, MINUS_ZERO] = [0x3f800000, 0x7fc00001, 0x80000000];

// QEMU 10.0.2 is no guide to these. The expected values are worked from Arm's pseudocode.
describe.each(TIER_NAMES)("in tier %s", (tier) => {
  test.each([
    ["FMAXP", listing`64968020  fmaxp z0.s, p0/m, z0.s, z1.s`],
    ["FMINP", listing`64978020  fminp z0.s, p0/m, z0.s, z1.s`],
  ])("under FPCR.AH, %s gives the second of a pair of zeros, or of a pair with a NaN", (_, code) => {
    const [z0, z1] = [words(QUIET_NAN, ONE, 0, MINUS_ZERO), words(ONE, QUIET_NAN, MINUS_ZERO, 0)];
    expect(outcome(tier, code, AH, z0, z1)).toEqual([words(ONE, QUIET_NAN, MINUS_ZERO, 0), IOC]);
  });

  test("under FPCR.AH, FLOGB reports a denormal single", () => {
    const code = listing`651ca020  flogb z0.s, p0/m, z1.s`;
    const [z1, exponents] = [words(1, 0x807fffff, ONE, 0xff800000), words(-149, -127, 0, 0x7fffffff)];
    expect([0, AH].map((fpcr) => outcome(tier, code, fpcr, 0n, z1))).toEqual([
      [exponents, 0],
      [exponents, IDC],
    ]);
  });

  test("under FPCR.AH, neither FLOGB nor FCVTLT reports a denormal half", () => {
    const z1 = bitsOf(new Uint16Array(8).fill(1));
    const results = [listing`651aa020  flogb z0.h, p0/m, z1.h`, listing`6489a020  fcvtlt z0.s, p0/m, z1.h`].map(
      (code) => outcome(tier, code, AH, 0n, z1),
    );
    expect(results).toEqual([
      [bitsOf(new Int16Array(8).fill(-24)), 0],
      [bitsOf(new Float32Array(4).fill(2 ** -24)), 0],
    ]);
  });

  test.each([
    ["WHILEWR", listing`25a23020  whilewr p0.s, x1, x2`, { "-9": 4, "-1": 4, 0: 4, 3: 4, 4: 1, 11: 2, 16: 4 }],
    ["WHILERW", listing`25a23030  whilerw p0.s, x1, x2`, { "-9": 2, "-1": 4, 0: 4, 3: 4, 4: 1, 11: 2, 16: 4 }],
  ])("%s finds no conflict between addresses that are less than an element apart", (_, code, counts) => {
    const cpu = machine(tier, code);
    for (const [distance, count] of Object.entries(counts)) {
      call(cpu, { x1: 100, x2: 100 + Number(distance) });
      expect([cpu.getP(0), cpu.nzcv], distance).toEqual([
        0x1111n >> BigInt(16 - 4 * count),
        count < 4 ? 0xa0000000 : 0x80000000,
      ]);
    }
  });
});

test.each([
  ["FMMLA", listing`64e2e420  fmmla z0.d, z1.d, z2.d`],
  ["LD1RO", listing`a4202020  ld1rob {z0.b}, p0/z, [x1]`],
  ["ZIP1", listing`05a20020  zip1 z0.q, z1.q, z2.q`],
])("F64MM's %s needs 256 bits", (_, code) => {
  const reasons = [128, 256].map((vectorLength) => machine("interpreter", code, { vectorLength }).run().reason);
  expect(reasons).toEqual(["undefined", "breakpoint"]);
});

test.each([
  ["sve_pmull128", listing`45026820  pmullb z0.q, z1.d, z2.d`, listing`45c26820  pmullb z0.d, z1.s, z2.s`],
  ["sm3", listing`ce62c020  sm3partw1 v0.4s, v1.4s, v2.4s`, listing`cec08420  sm4e v0.4s, v1.4s`],
  ["sm4", listing`cec08420  sm4e v0.4s, v1.4s`, listing`ce62c020  sm3partw1 v0.4s, v1.4s, v2.4s`],
])("%s, which LLVM has no switch of its own for, takes only its own instructions with it", (name, own, other) => {
  const reasons = [own, other].map(
    (code) => machine("interpreter", code, { features: { [name]: false } }).run().reason,
  );
  expect(reasons).toEqual(["undefined", "breakpoint"]);
});

test.each([
  ["aes", ["pmull", "sve_aes", "sve_pmull128"]],
  ["lse", ["lse2"]],
  ["sha3", ["sve_sha3"]],
  ["sve2", ["sve_aes", "sve_bitperm", "sve_pmull128", "sve_sha3", "sve_sm4"]],
  ["sve", ["f32mm", "f64mm", "sve2", "sve_aes", "sve_bitperm", "sve_pmull128", "sve_sha3", "sve_sm4"]],
])("turning %s off turns off what needs it", (name, dependants) => {
  const { features } = new Cpu({
    features: { [name]: false, ...Object.fromEntries(dependants.map((each) => [each, true])) },
  });
  expect(dependants.filter((each) => features[each])).toEqual([]);
});
