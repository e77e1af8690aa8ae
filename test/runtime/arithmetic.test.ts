import fc from "fast-check";
import { expect, test } from "vitest";
import { divideSigned, divideUnsigned, quotientHigh } from "../../runtime/division.js";
import { add, divide, multiply, sqrt } from "../../runtime/float/arithmetic.js";
import { DOUBLE, SINGLE } from "../../runtime/float/format.js";

const RUNS = { seed: 1, numRuns: 20_000 };
const integers = fc.tuple(fc.bigInt(0n, 2n ** 64n - 1n), fc.bigInt(0n, 63n)).map(([value, shift]) => value >> shift);
const halves = (value) => new Int32Array(BigUint64Array.of(value).buffer);

test.each([
  ["unsigned", divideUnsigned, BigInt.asUintN],
  ["signed", divideSigned, BigInt.asIntN],
])("%s division on pairs of words equals BigInt's", (_, operate, read) => {
  const property = fc.property(integers, integers, fc.bigInt(-1n, 1n), fc.boolean(), (quotient, b, rest, exact) => {
    const a = BigInt.asUintN(64, exact ? quotient * b + rest : quotient);
    const low = operate(...halves(a), ...halves(b));
    expect([low, quotientHigh[0]]).toEqual([...halves(b === 0n ? 0n : read(64, a) / read(64, b))]);
  });
  fc.assert(property, RUNS);
});

const HOST = { add: (a, b) => a + b, multiply: (a, b) => a * b, divide: (a, b) => a / b, sqrt: Math.sqrt };
const SOFT = { add, multiply, divide, sqrt };
const FORMATS = [
  [DOUBLE, fc.double, (value) => new BigUint64Array(Float64Array.of(value).buffer)[0]],
  [SINGLE, fc.float, (value) => BigInt(new Uint32Array(Float32Array.of(value).buffer)[0])],
];

test.each(Object.keys(HOST))("soft-float %s equals the host's, rounding to nearest", (name) => {
  for (const [format, arbitrary, bits] of FORMATS) {
    const operand = fc.oneof(arbitrary({ noNaN: true }), arbitrary({ noNaN: true, min: 1, max: 1024 }));
    const property = fc.property(operand, operand, (a, b) => {
      const [expected, actual] = [HOST[name](a, b), SOFT[name]({ fpcr: 0, fpsr: 0 }, format, bits(a), bits(b))];
      return Number.isNaN(expected) ? format.isNaN(actual) : actual === bits(expected);
    });
    fc.assert(property, { ...RUNS, numRuns: 5000 });
  }
});
