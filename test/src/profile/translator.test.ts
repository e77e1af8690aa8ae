import { expect, test } from "vitest";
import { resolveFeatures } from "../../../jit/a64/features.js";
import { classify } from "../../../src/profile/analyse/mix.js";
import { DATA, listing } from "../../support/machine.js";
import { profiled, stacksOf } from "./support.js";

const KINDS = {
  vectorFp: listing`
    80812000  fmopa za0.s, p0/m, p1/m, z0.s, z1.s
    65a20020  fmla z0.s, p0/m, z1.s, z2.s
    65982020  fadda s0, p0, s0, z1.s
    4e22cc20  fmla v0.4s, v1.4s, v2.4s
    4fc29820  fmul v0.2d, v1.2d, v2.d[1]
    6ef8f820  fneg v0.8h, v1.8h
    6e30f820  fmaxv s0, v1.4s
    4e21d820  scvtf v0.4s, v1.4s
    6e42fc20  bfdot v0.4s, v1.8h, v2.8h
    6580a020  frintn z0.s, p0/m, z1.s
  `,
  scalarFp: listing`
    1f620c20  fnmadd d0, d1, d2, d3
    1e212000  fcmp s0, s1
    9e780020  fcvtzs x0, d1
    9e670020  fmov d0, x1
    1e220c20  fcsel s0, s1, s2, eq
    7ea2d420  fabd s0, s1, s2
  `,
  integerSimd: listing`
    a0812000  smopa za0.s, p0/m, p1/m, z0.b, z1.b
    c00800ff  zero {za}
    25a11c00  whilelo p0.s, x0, x1
    44820020  sdot z0.s, z1.b, z2.b
    4e629420  mla v0.8h, v1.8h, v2.8h
    4e020020  tbl v0.16b, {v1.16b}, v2.16b
    4eb1b820  addv s0, v1.4s
    5ee20c20  sqadd d0, d1, d2
    4e040c20  dup v0.4s, w1
    4e284820  aese v0.16b, v1.16b
    2598e3e0  ptrue p0.s
  `,
  memory: listing`
    85014000  ld1w {z0.s}, p0/z, [x0, z1.s, uxtw]
    a4016000  ldff1b {z0.b}, p0/z, [x0, x1]
    a410a000  ldnf1b {z0.b}, p0/z, [x0]
    e5e0e000  st1d {z0.d}, p0, [x0]
    f9400020  ldr x0, [x1]
    ad0007e0  stp q0, q1, [sp]
    4c400800  ld4 {v0.4s-v3.4s}, [x0]
    f8200041  ldadd x0, x1, [x2]
  `,
  other: listing`
    04b0e3e0  incw x0
    9b020c20  madd x0, x1, x2, x3
    1ac24820  crc32w w0, w1, w2
    d53b4400  mrs x0, fpcr
    d51b4400  msr fpcr, x0
    d503201f  nop
    d65f03c0  ret
  `,
};

test.each(Object.entries(KINDS))("these instructions are %s", (kind, words) => {
  const architecture = { features: resolveFeatures(), granules: 2, streamingGranules: 1 };
  expect(words.map((word) => classify(architecture, word | 0))).toEqual(words.map(() => kind));
});

const SCALE = listing`
  d280fa00  mov x0, #2000
  top:
  3dc00021  ldr q1, [x1]
  6e20dc22  fmul v2.4s, v1.4s, v0.4s
  1e242883  fadd s3, s4, s4
  4ea184a5  add v5.4s, v5.4s, v1.4s
  4ea184a5  add v5.4s, v5.4s, v1.4s
  f1000400  subs x0, x0, #1
  54ffff41  b.ne top
`;

function scale(tier, value, prepare = () => {}) {
  const { cpu, profiler } = profiled(tier, SCALE);
  cpu.memory.write(DATA, Float32Array.of(value, 1, 1, 1));
  cpu.setV(0, Float32Array.of(0.3, 0.3, 0.3, 0.3));
  cpu.setX(1, DATA);
  prepare(cpu);
  expect(cpu.run().reason).toBe("breakpoint");
  return { ...profiler.report(), stats: cpu.stats };
}

const causesOf = ({ sideExits, slowPaths }) =>
  [...new Set(Object.keys({ ...sideExits, ...slowPaths }))].filter((cause) => cause !== "cold branch");

test("a loop has its mix, its tier and its time in the compiler", () => {
  const mix = { vectorFp: 2000, scalarFp: 2000, integerSimd: 4000, memory: 2000, other: 4000 };
  expect(scale("interpreter", 1).loops).toMatchObject([
    { mix, tier: "interpreter", compilations: 0, compileMilliseconds: 0 },
  ]);
  const { loops, stats } = scale("js", 1);
  expect(loops).toMatchObject([{ mix, tier: "js" }]);
  expect(loops[0].compileMilliseconds).toBeGreaterThan(0);
  expect(loops[0].compileMilliseconds).toBeLessThan(stats.compileMilliseconds + 0.001);
  expect(causesOf(loops[0])).not.toContain("denormal");
});

test.each([
  ["denormal", 1e-40],
  ["NaN", Number.NaN],
])("each %s is counted at its instruction", (cause, value) => {
  const { loops, slowInstructions } = scale("region", value);
  expect(loops[0].sideExits).toEqual({ [cause]: 2000 });
  expect(slowInstructions).toEqual([
    { address: "0x10008", place: "0x10008", loop: 0, sideExits: { [cause]: 2000 }, slowPaths: {} },
  ]);
  for (const tier of ["js", "wasm"]) expect(scale(tier, value).loops[0].slowPaths[cause]).toBeGreaterThan(1000);
});

test("a device is a cause", () => {
  const { loops } = scale("auto", 1, (cpu) => {
    cpu.memory.mapDevice(0x900000n, 0x1000, { read: () => 0n, write() {} });
    cpu.setX(1, 0x900000n);
  });
  expect(causesOf(loops[0])).toEqual(["device or hook"]);
});

test("an FPCR write in a callee is counted for the loop that makes most of its calls", () => {
  const words = listing`
    94000006  bl round
    d2807d00  mov x0, #1000
    top:
    94000004  bl round
    f1000400  subs x0, x0, #1
    54ffffc1  b.ne top
    d4200000  brk #0
    round:
    d51b441f  msr fpcr, xzr
    d65f03c0  ret
  `;
  const { cpu, profiler } = profiled("js", words);
  cpu.run();
  expect(profiler.report().loops).toMatchObject([{ sideExits: { "FPCR write": 1001 } }]);
});

test.each(["interpreter", "auto"])("in tier %s, BLRAAZ and RETAB are a call and its return", (tier) => {
  const words = listing`
    d2807d00  mov x0, #1000
    top:
    100000c1  adr x1, function
    dac123e1  paciza x1
    d63f083f  blraaz x1
    f1000400  subs x0, x0, #1
    54ffff81  b.ne top
    d4200000  brk #0
    function:
    d503237f  pacibsp
    d65f0fff  retab
  `;
  const { cpu, profiler } = profiled(tier, words);
  cpu.setSystemRegister("SCTLR_EL1", 3n << 30n);
  cpu.run();
  const report = profiler.report();
  expect(report.loops).toMatchObject([{ iterations: 1000, instructions: 5000 }]);
  const depths = Object.entries(stacksOf(report)).map(([stack, weight]) => [stack.split(";").length, weight]);
  expect(depths.sort()).toEqual([
    [1, 5001],
    [2, 2000],
  ]);
  expect(report.toHtml()).toContain("apiakeylo_el1");
  // The callee has been copied into its caller's loop.
  if (tier === "auto") expect(cpu.compiledRegions()[0].instructions).toBeGreaterThan(5000);
});
