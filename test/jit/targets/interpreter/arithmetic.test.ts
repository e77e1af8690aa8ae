import fc from "fast-check";
import { expect, test } from "vitest";
import { call, machine } from "../../../support/machine.js";

const EDGES = [0n, 1n, 31n, 32n, 33n, 63n, 2n ** 31n - 1n, 2n ** 31n, 2n ** 32n - 1n];
const word = fc.oneof(fc.constantFrom(...EDGES), fc.bigInt(0n, 2n ** 32n - 1n));
const doubleword = fc.tuple(word, word).map(([high, low]) => (high << 32n) | low);

/** With W0 as the result, and W1 and W2 as the operands. */
const OPERATIONS = {
  add: [0x0b020020, (a, b) => a + b],
  sub: [0x4b020020, (a, b) => a - b],
  mul: [0x1b027c20, (a, b) => a * b],
  and: [0x0a020020, (a, b) => a & b],
  orr: [0x2a020020, (a, b) => a | b],
  eor: [0x4a020020, (a, b) => a ^ b],
  lsl: [0x1ac22020, (a, b, bits) => a << (b % BigInt(bits))],
  lsr: [0x1ac22420, (a, b, bits) => a >> (b % BigInt(bits))],
  asr: [0x1ac22820, (a, b, bits) => BigInt.asIntN(bits, a) >> (b % BigInt(bits))],
  "add, sxtb": [0x0b228020, (a, b) => a + BigInt.asIntN(8, b)],
  "add, sxtw": [0x0b22c020, (a, b) => a + BigInt.asIntN(32, b)],
};

for (const bits of [32, 64]) {
  test.each(Object.keys(OPERATIONS))(`%s on ${bits} bits, done in words, equals exact arithmetic`, (name) => {
    const [instruction, exact] = OPERATIONS[name];
    const cpu = machine("interpreter", [instruction + (bits === 64 ? 2 ** 31 : 0)]);
    const cut = (value) => BigInt.asUintN(bits, value);
    const property = fc.property(doubleword, doubleword, (x1, x2) => {
      call(cpu, { x0: -1, x1, x2 });
      expect(cpu.getX(0)).toBe(cut(exact(cut(x1), cut(x2), bits)));
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
}

test("an offset carries into the upper word of an address, and borrows from it", () => {
  const cpu = machine("interpreter", [0xf8410020, 0xf85f0043]); // ldur x0, [x1, #16]; ldur x3, [x2, #-16]
  cpu.memory.map(2 ** 32 - 0x1000, 0x2000, "rw");
  cpu.memory.write(2 ** 32 - 8, BigUint64Array.of(5n, 6n, 7n));
  call(cpu, { x1: 2 ** 32 - 8, x2: 2 ** 32 + 8 });
  expect([cpu.getX(0), cpu.getX(3)]).toEqual([7n, 5n]);
});
