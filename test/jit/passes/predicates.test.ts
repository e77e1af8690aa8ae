import { expect, test } from "vitest";
import { whileOf } from "../../../jit/ir/ops/predicate.js";
import { lifted, optimised } from "../../support/ir.js";
import { listing } from "../../support/machine.js";

const ALL_TRUE = listing`2518e3e0  ptrue p0.b`;
const NOP = listing`d503201f  nop`;

/** What some words compute from and write to vectors and memory, as expressions. Casts cost nothing, and are left out. */
function effectsOf(words) {
  const text = ({ op, type, args, slots, value, imm, indices }) => {
    if (op === "cast" && args[0].type.bytes === type.bytes) return text(args[0]);
    if (op === "const") return value.toString(16);
    const name = /Host$/.test(op) ? op : `${op}.${type.name}`;
    return `${name}(${[...slots.map((slot) => slot.name), ...args.map(text), imm, ...indices]})`;
  };
  const { all } = optimised(words);
  return [...all("set").filter(({ slots }) => slots[0].name !== "p0.0"), ...all("storeHost")].map(text);
}

test.each([
  [
    "FMLA",
    listing`
    65a20020  fmla z0.s, p0/m, z1.s, z2.s
    4e22cc20  fmla v0.4s, v1.4s, v2.4s
  `,
  ],
  [
    "FMLS",
    listing`
    65e22020  fmls z0.d, p0/m, z1.d, z2.d
    4ee2cc20  fmls v0.2d, v1.2d, v2.2d
  `,
  ],
  [
    "FDIV",
    listing`
    654d8040  fdiv z0.h, p0/m, z0.h, z2.h
    6e423c00  fdiv v0.8h, v0.8h, v2.8h
  `,
  ],
  [
    "FCVTZS",
    listing`
    659ca020  fcvtzs z0.s, p0/m, z1.s
    4ea1b820  fcvtzs v0.4s, v1.4s
  `,
  ],
  [
    "FRINTN",
    listing`
    65c0a020  frintn z0.d, p0/m, z1.d
    4e618820  frintn v0.2d, v1.2d
  `,
  ],
  [
    "FCMLA",
    listing`
    64822020  fcmla z0.s, p0/m, z1.s, z2.s, #90
    6e82cc20  fcmla v0.4s, v1.4s, v2.4s, #90
  `,
  ],
  [
    "FMAXV",
    listing`
    65862020  fmaxv s0, p0, z1.s
    6e30f820  fmaxv s0, v1.4s
  `,
  ],
  [
    "UMIN",
    listing`
    040b0020  umin z0.b, p0/m, z0.b, z1.b
    6e216c00  umin v0.16b, v0.16b, v1.16b
  `,
  ],
  [
    "MLA",
    listing`
    04424020  mla z0.h, p0/m, z1.h, z2.h
    4e629420  mla v0.8h, v1.8h, v2.8h
  `,
  ],
  [
    "BIC",
    listing`
    041b0020  bic z0.b, p0/m, z0.b, z1.b
    4e611c00  bic v0.16b, v0.16b, v1.16b
  `,
  ],
  [
    "UMAXV",
    listing`
    04092020  umaxv b0, p0, z1.b
    6e30a820  umaxv b0, v1.16b
  `,
  ],
  [
    "LD1",
    listing`
    a540a020  ld1w {z0.s}, p0/z, [x1]
    4c407820  ld1 {v0.4s}, [x1]
  `,
  ],
  [
    "LD1R",
    listing`
    8540c020  ld1rw {z0.s}, p0/z, [x1]
    4d40c820  ld1r {v0.4s}, [x1]
  `,
  ],
  [
    "LD3",
    listing`
    a440e020  ld3b {z0.b, z1.b, z2.b}, p0/z, [x1]
    4c404020  ld3 {v0.16b, v1.16b, v2.16b}, [x1]
  `,
  ],
  [
    "ST1",
    listing`
    e5e0e020  st1d {z0.d}, p0, [x1]
    4c007c20  st1 {v0.2d}, [x1]
  `,
  ],
  [
    "ST2",
    listing`
    e4b0e020  st2h {z0.h, z1.h}, p0, [x1]
    4c008420  st2 {v0.8h, v1.8h}, [x1]
  `,
  ],
])("under an all-true predicate %s is its Advanced SIMD form", (_, [sve, simd]) => {
  expect(effectsOf([...ALL_TRUE, sve])).toEqual(effectsOf([...NOP, simd]));
  expect(effectsOf([...NOP, sve])).not.toEqual(effectsOf([...NOP, simd]));
});

test("a WHILE is one count, from which its lanes can be read", () => {
  const { blocks } = lifted(listing`25a11c00  whilelo p0.s, x0, x1`, 4);
  const readers = blocks[0].nodes.filter(({ args }) => args.some(({ op }) => op === "get"));
  expect(readers.map(({ op, imm }) => [op, whileOf(imm)])).toEqual([
    ["whileCount", { lanes: 16, signed: false, inclusive: false }],
  ]);
});

test("once that count is known to be full, a loop's body has no predicate left in it", () => {
  const code = listing`
    d2800c80  mov x0, #100
    25a01fe0  whilelo p0.s, xzr, x0
    a5424020  ld1w {z0.s}, p0/z, [x1, x2, lsl #2]
    65828020  fmul z0.s, p0/m, z0.s, z1.s
    e5424020  st1w {z0.s}, p0, [x1, x2, lsl #2]
    25ac8802  incp x2, p0.s
    9a9f57e3  cset x3, mi
  `;
  const { all, text } = optimised(code, { granules: 4 });
  expect(["select", "eq", "popcount", "loadHost", "fmul", "storeHost"].map((op) => all(op).length)).toEqual([
    0, 0, 0, 4, 4, 4,
  ]);
  expect(text).toContain("set nzcv, 8:i32");
  expect(text).toContain("set x3, 1:i64");
});

test("the flags of known predicates are constants", () => {
  const code = listing`
    2518e3e0  ptrue p0.b
    2598e061  ptrue p1.s, vl3
    2550c020  ptest p0, p1.b
  `;
  expect(optimised(code, { granules: 2 }).text).toContain("set nzcv, 0xa:i32");
});

test("granules with no active lane compute nothing and touch no memory", () => {
  const code = listing`
    2598e080  ptrue p0.s, vl4
    a540a021  ld1w {z1.s}, p0/z, [x1]
    658d8020  fdiv z0.s, p0/m, z0.s, z1.s
    e540e020  st1w {z0.s}, p0, [x1]
  `;
  const { all } = optimised(code, { granules: 4 });
  expect(["select", "loadHost", "fdiv", "storeHost"].map((op) => all(op).length)).toEqual([0, 1, 1, 1]);
  expect([...all("translateRead"), ...all("translateWrite")].map(({ imm }) => imm)).toEqual([16]);
});

test("a comparison governs the next instruction without becoming bits in between", () => {
  const code = listing`
    2598e3e0  ptrue p0.s
    65824031  fcmgt p1.s, p0/z, z1.s, z2.s
    25004221  not p1.b, p0/z, p1.b
    05a4c460  sel z0.s, p1, z3.s, z4.s
    2518e401  pfalse p1.b
  `;
  const { all } = optimised(code);
  expect(all("select").map(({ args }) => args[0])).toEqual(all("fgt"));
});

test("what a zeroing MOVPRFX puts in dead lanes is never computed", () => {
  const code = listing`
    04902020  movprfx z0.s, p0/z, z1.s
    04800040  add z0.s, p0/m, z0.s, z2.s
  `;
  const { all } = optimised(code);
  expect(all("select").map(({ args }) => [args[1].op, args[2].op])).toEqual([["add", "const"]]);
});

test("a merging MOVPRFX leaves one merge", () => {
  const code = listing`
    04912020  movprfx z0.s, p0/m, z1.s
    65828040  fmul z0.s, p0/m, z0.s, z2.s
  `;
  const { all, writes } = optimised(code);
  // The other two selects keep the inactive lanes of the factors from raising anything.
  expect([all("select").map(({ args }) => args[2].isConstant), writes]).toEqual([[true, true, false], ["v0"]]);
});

test("the zeros that a load leaves in inactive lanes are not made twice", () => {
  const code = listing`
    a540a020  ld1w {z0.s}, p0/z, [x1]
    658da000  fsqrt z0.s, p0/m, z0.s
  `;
  expect(optimised(code).all("select")).toHaveLength(2);
});

test("compiled code loads first-fault elements as it does any others", () => {
  const { all, writes } = optimised([...ALL_TRUE, ...listing`a4026020  ldff1b {z0.b}, p0/z, [x1, x2]`], {
    granules: 2,
  });
  expect([all("select"), writes.filter((name) => name.startsWith("ffr"))]).toEqual([[], []]);
});
