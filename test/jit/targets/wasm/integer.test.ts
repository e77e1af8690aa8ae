// The fuzzer runs in the command, which has relaxed SIMD. These run without it, and go through every byte and count.
import fc from "fast-check";
import { expect, test } from "vitest";
import { bitsOf, call, machine } from "../../../support/machine.js";

const PTRUE = 0x2518e3e0;

/** Checks each way of compiling a word against the reference functions, on values of V0, V1 and V2. */
function checker(word) {
  const cpus = ["evaluator", "interpreter", "js", "wasm"].map((tier) => machine(tier, [PTRUE, word]));
  return (...vectors) => {
    const [expected, ...results] = cpus.map((cpu) => {
      for (const [register, value] of vectors.entries()) cpu.setV(register, value);
      cpu.fpsr = 0;
      call(cpu);
      return [cpu.getV(0), cpu.fpsr];
    });
    for (const result of results) expect(result).toEqual(expected);
  };
}

const bytes = (first, step) => bitsOf(Uint8Array.from({ length: 16 }, (_, lane) => first + lane * step));

const BY_BYTE = {
  "sqrshl v0.2d, v1.2d, v2.2d": 0x4ee25c20,
  "uqrshl v0.2d, v1.2d, v2.2d": 0x6ee25c20,
  "aese v0.16b, v1.16b": 0x4e284820,
  "aesd v0.16b, v1.16b": 0x4e285820,
  "aesmc v0.16b, v1.16b": 0x4e286820,
  "clz v0.16b, v1.16b": 0x6e204820,
  "rbit v0.16b, v1.16b": 0x6e605820,
  "pmul v0.16b, v1.16b, v2.16b": 0x6e229c20,
  "urhadd v0.16b, v1.16b, v2.16b": 0x6e221420,
  "sshr v0.16b, v1.16b, #3": 0x4f0d0420,
  "srshl v0.16b, v1.16b, v2.16b": 0x4e225420,
  "uqshl v0.16b, v1.16b, v2.16b": 0x6e224c20,
  "srshl v0.8h, v1.8h, v2.8h": 0x4e625420,
  "sqrshl v0.4s, v1.4s, v2.4s": 0x4ea25c20,
  "urshl v0.4s, v1.4s, v2.4s": 0x6ea25420,
  "srshl v0.2d, v1.2d, v2.2d": 0x4ee25420,
  "urecpe v0.4s, v2.4s": 0x4ea1c840,
  "ursqrte v0.4s, v2.4s": 0x6ea1c840,
};

test.each(Object.keys(BY_BYTE))("%s is exact with every byte in every lane", (text) => {
  const check = checker(BY_BYTE[text]);
  for (let first = 0; first < 256; first++) check(0n, bytes(first * 37, 101), bytes(first, 7));
});

const AT_EDGES = {
  "suqadd v0.2d, v1.2d": 0x4ee03820,
  "usqadd v0.2d, v1.2d": 0x6ee03820,
  "uqsub v0.2d, v1.2d, v2.2d": 0x6ee22c20,
  "sqshlu v0.2d, v1.2d, #1": 0x6f416420,
  "sqdmulh v0.4s, v1.4s, v2.4s": 0x4ea2b420,
  "sqrdmlah v0.4s, v1.4s, v2.4s": 0x6e828420,
  "sqrdmlsh v0.8h, v1.8h, v2.8h": 0x6e428c20,
  "sqxtun v0.4h, v1.4s": 0x2e612820,
  "uqadd v0.4s, v1.4s, v2.4s": 0x6ea20c20,
  "sdot v0.4s, v1.16b, v2.16b": 0x4e829420,
  "udot v0.4s, v1.16b, v2.16b": 0x6e829420,
  "udot z0.d, z1.h, z2.h": 0x44c20420,
  "sdiv z0.s, p0/m, z0.s, z1.s": 0x04940020,
  "udiv z0.s, p0/m, z0.s, z1.s": 0x04950020,
  "smulh z0.d, p0/m, z0.d, z1.d": 0x04d20020,
  "pmull2 v0.1q, v1.2d, v2.2d": 0x4ee2e020,
  "clz v0.4s, v1.4s": 0x6ea04820,
};

const EDGES = [0, 1, 0x7fff, 0x8000, 0xffff, 0x7f7f7f7f, 0x7fffffff, 0x80000000, 0x80008000, 0x80808080, 0xffffffff];
const lane = fc.oneof({ arbitrary: fc.constantFrom(...EDGES), weight: 3 }, { arbitrary: fc.integer(), weight: 1 });
const vector = fc.tuple(lane, lane, lane, lane).map((lanes) => bitsOf(Uint32Array.from(lanes)));

test.each(Object.keys(AT_EDGES))("%s is exact at the ends of its ranges", (text) => {
  fc.assert(fc.property(vector, vector, vector, checker(AT_EDGES[text])), { seed: 1, numRuns: 300 });
});
