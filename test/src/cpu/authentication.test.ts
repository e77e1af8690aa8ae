import { describe, expect, test } from "vitest";
import { times } from "../../../runtime/bits.js";
import { Random } from "../../../src/fuzz/random.js";
import { Cpu } from "../../../src/index.js";
import { BRK, CODE, call, compiles, DATA, hot, listing, load, machine, TIER_NAMES } from "../../support/machine.js";

/** EnIA, EnIB, EnDA and EnDB. */
const ENABLES = { IA: 1n << 31n, IB: 1n << 30n, DA: 1n << 27n, DB: 1n << 13n };
const KEYS = Object.keys(ENABLES);
const ALL = Object.values(ENABLES).reduce((a, b) => a | b);
const HALVES = [...KEYS, "GA"].flatMap((key) => [`AP${key}KeyLo_EL1`, `AP${key}KeyHi_EL1`]);
/** Where a code goes: below the tag in the lower half, and in the top byte too in the upper. */
const [LOWER_FIELD, UPPER_FIELD] = [0x007f_0000_0000_0000n, 0xff7f_0000_0000_0000n];
const STACK = DATA + 0x1000n;

const SIGN = Object.fromEntries(KEYS.map((key, index) => [key, 0xdac10041 + (index << 10)])); // pacia x1, x2, and so on
const [AUT, ZERO_MODIFIER] = [1 << 12, 0x23a0]; // The second makes `pacia x1, x2` into `paciza x1`.
const [XPACI, XPACD, XPACLRI, PACGA, RET] = listing`
  dac143e1  xpaci x1
  dac147e1  xpacd x1
  d50320ff  xpaclri
  9ac23023  pacga x3, x1, x2
  d65f03c0  ret
`;

function withKeys(cpu, sctlr = ALL, seed = 1) {
  const random = new Random(seed);
  for (const name of HALVES) cpu.setSystemRegister(name, random.bits(64));
  cpu.setSystemRegister("SCTLR_EL1", sctlr);
  cpu.sp = STACK;
  return cpu;
}

/** Runs one word, and returns a register. */
function after(cpu, word, registers, result = 1) {
  load(cpu, [word]);
  call(cpu, registers, { maxInstructions: 1 });
  return cpu.getX(result);
}

const reference = withKeys(machine("evaluator"));
const signed = (key, x1, x2) => after(reference, SIGN[key], { x1, x2 });

/** Each hint with its key, the register that it changes, and its modifier. */
const HINTS = [
  [0xd503211f, "IA", 17, 77n], // pacia1716
  [0xd503215f, "IB", 17, 77n], // pacib1716
  [0xd503219f, "IA", 17, 77n], // autia1716
  [0xd50321df, "IB", 17, 77n], // autib1716
  [0xd503231f, "IA", 30, 0n], // paciaz
  [0xd503233f, "IA", 30, STACK], // paciasp
  [0xd503235f, "IB", 30, 0n], // pacibz
  [0xd503237f, "IB", 30, STACK], // pacibsp
  [0xd503239f, "IA", 30, 0n], // autiaz
  [0xd50323bf, "IA", 30, STACK], // autiasp
  [0xd50323df, "IB", 30, 0n], // autibz
  [0xd50323ff, "IB", 30, STACK], // autibsp
];

/** Each branch with its key, the register that holds its target, its modifier, and whether it links. */
const BRANCHES = [
  [0xd71f0822, "IA", 1, 77n, false], // braa x1, x2
  [0xd71f0c22, "IB", 1, 77n, false], // brab x1, x2
  [0xd71f083f, "IA", 1, STACK, false], // braa x1, sp
  [0xd61f083f, "IA", 1, 0n, false], // braaz x1
  [0xd61f0c3f, "IB", 1, 0n, false], // brabz x1
  [0xd73f0822, "IA", 1, 77n, true], // blraa x1, x2
  [0xd73f0c22, "IB", 1, 77n, true], // blrab x1, x2
  [0xd63f083f, "IA", 1, 0n, true], // blraaz x1
  [0xd63f0c3f, "IB", 1, 0n, true], // blrabz x1
  [0xd73f0bc2, "IA", 30, 77n, true], // blraa x30, x2
  [0xd65f0bff, "IA", 30, STACK, false], // retaa
  [0xd65f0fff, "IB", 30, STACK, false], // retab
];

/** Each load with its key, its offset, and whether it writes back. */
const LOADS = [
  [0xf8200423, "DA", 0n, false], // ldraa x3, [x1]
  [0xf8e00423, "DB", -4096n, false], // ldrab x3, [x1, #-4096]
  [0xf83ffc23, "DA", 4088n, true], // ldraa x3, [x1, #4088]!
  [0xf8fffc23, "DB", -8n, true], // ldrab x3, [x1, #-8]!
];

/** Calls a function X0 times. It adds its signed return address to X3, and flips the bits of X1 in the saved copy. */
const CALLING = listing`
  top:
  94000004  bl function
  f1000400  subs x0, x0, #1
  54ffffc1  b.ne top
  d4200000  brk #0
  function:
  d503233f  paciasp
  a9bf7bfd  stp x29, x30, [sp, #-16]!
  8b1e0063  add x3, x3, x30
  f94007e4  ldr x4, [sp, #8]
  ca010084  eor x4, x4, x1
  f90007e4  str x4, [sp, #8]
  a8c17bfd  ldp x29, x30, [sp], #16
  d65f0bff  retaa
`;
const sumOfReturns = (count, address) => BigInt.asUintN(64, count * address);

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  const cpu = machine(tier);

  test("signing changes only the field, authenticating undoes it, and stripping needs no key", () => {
    withKeys(cpu);
    const random = new Random(2);
    for (const key of KEYS) {
      for (const [base, field] of [
        [0x5a00_1234_5678_9abcn, LOWER_FIELD],
        [0xffff_8765_4321_0fedn, UPPER_FIELD],
      ]) {
        const [x1, modifiers] = [base, times(16, () => random.bits(64))];
        const each = (word, pointers) => {
          load(cpu, [word]);
          return modifiers.map((x2, index) => call(cpu, { x1: pointers[index] ?? x1, x2 }) && cpu.getX(1));
        };
        const pointers = each(SIGN[key], []);
        expect(pointers).toEqual(modifiers.map((x2) => signed(key, x1, x2)));
        expect(pointers.reduce((changed, pointer) => changed | (pointer ^ x1), 0n)).toBe(field);
        expect(new Set(each(SIGN[key] | AUT, pointers))).toEqual(new Set([x1]));
        expect(new Set(each(key[0] === "I" ? XPACI : XPACD, pointers))).toEqual(new Set([x1]));
      }
    }
  });

  test.each([
    ["enabled", ALL],
    ["disabled", 0n],
  ])("each form takes its own key and modifier, with the keys %s", (_, sctlr) => {
    withKeys(cpu, sctlr);
    const sign = (key, pointer, modifier) => (sctlr === 0n ? pointer : signed(key, pointer, modifier));
    const pointer = 0xffff_0000_1234_5678n;
    for (const [word, key, n, modifier] of HINTS)
      expect(after(cpu, word, { x16: 77, [`x${n}`]: pointer }, n)).toBe(sign(key, pointer, modifier));
    for (const key of KEYS) {
      expect(after(cpu, SIGN[key] | ZERO_MODIFIER, { x1: pointer, x2: 77 })).toBe(sign(key, pointer, 0n));
      expect(after(cpu, SIGN[key] | (31 << 5), { x1: pointer })).toBe(sign(key, pointer, STACK));
    }
    for (const [word, key, n, modifier, links] of BRANCHES) {
      load(cpu, [word, 0, BRK]);
      const target = sign(key, CODE + 8n, modifier);
      expect(call(cpu, { x2: 77, x30: 5, [`x${n}`]: target })).toMatchObject({ reason: "breakpoint", pc: CODE + 8n });
      expect(cpu.getX(30)).toBe(links ? CODE + 4n : n === 30 ? target : 5n);
    }
    for (const [word, key, offset, writesBack] of LOADS) {
      const x1 = sign(key, STACK, 0n);
      cpu.memory.write(STACK + offset, BigUint64Array.of(BigInt(word)));
      expect([after(cpu, word, { x1 }, 3), cpu.getX(1)]).toEqual([BigInt(word), writesBack ? STACK + offset : x1]);
    }
  });

  test("a forged pointer faults where it is used, and changes nothing before that", () => {
    withKeys(cpu);
    const flipped = 1n << 50n;
    for (const [word, key, n, modifier] of BRANCHES) {
      load(cpu, [word, 0, BRK]);
      const stop = call(cpu, { x2: 77, [`x${n}`]: signed(key, CODE + 8n, modifier) ^ flipped });
      const address = (CODE + 8n) ^ flipped;
      expect(stop).toMatchObject({ reason: "memory-fault", access: "execute", address, pc: address, instructions: 1 });
    }
    for (const [word, key, offset] of LOADS) {
      load(cpu, [word]);
      const x1 = signed(key, STACK, 0n) ^ flipped;
      const address = (STACK + offset) ^ flipped;
      expect(call(cpu, { x1, x3: 9 })).toMatchObject({ reason: "memory-fault", access: "read", address, pc: CODE });
      expect([cpu.getX(1), cpu.getX(3)]).toEqual([x1, 9n]);
    }
  });

  test("hot code follows the keys and their enables, and an overwritten return address faults", () => {
    const cpu = withKeys(machine(tier, CALLING), 0n);
    const returnsOf = (count) => call(cpu, { x0: count, x1: 0, x3: 0 }).reason === "breakpoint" && cpu.getX(3);
    const back = CODE + 4n;
    expect(returnsOf(1000)).toBe(sumOfReturns(1000n, back));
    cpu.setSystemRegister("SCTLR_EL1", ENABLES.IA);
    expect(returnsOf(1000)).toBe(sumOfReturns(1000n, signed("IA", back, STACK)));
    if (compiles(tier)) expect(cpu.stats.compiledInstructions).toBeGreaterThan(cpu.stats.interpretedInstructions);
    expect(cpu.stats.sideExits).toBeLessThan(10);
    // That would return to the BRK.
    expect(call(cpu, { x0: 5, x1: 8 })).toMatchObject({ reason: "memory-fault", access: "execute", instructions: 9 });

    const other = withKeys(machine("evaluator"), ALL, 2);
    withKeys(cpu, ALL, 2);
    expect(returnsOf(7)).toBe(sumOfReturns(7n, after(other, SIGN.IA, { x1: back, x2: STACK })));
    cpu.setSystemRegister("SCTLR_EL1", ALL & ~ENABLES.IA);
    expect(returnsOf(7)).toBe(sumOfReturns(7n, back));
  });

  test("a callback of hot code may enable a key", () => {
    const words = listing`
      top:
      aa0503e1  mov x1, x5
      dac10041  pacia x1, x2
      8b010063  add x3, x3, x1
      f1000400  subs x0, x0, #1
      54ffff81  b.ne top
    `;
    const cpu = withKeys(hot(tier, words), 0n);
    cpu.onCode(CODE + 4n, CODE + 8n, () => cpu.getX(0) === 3n && cpu.setSystemRegister("SCTLR_EL1", ALL));
    call(cpu, { x0: 1000, x2: 77, x5: DATA });
    expect(cpu.getX(3)).toBe(997n * DATA + 3n * signed("IA", DATA, 77n));
  });
});

test("each enable of SCTLR_EL1 is for one key, and PACGA needs none", () => {
  const cpu = machine("interpreter");
  const x1 = -8n & (2n ** 64n - 1n);
  for (const [enabled, bit] of Object.entries(ENABLES)) {
    withKeys(cpu, bit);
    expect(KEYS.filter((key) => after(cpu, SIGN[key], { x1, x2: 1 }) !== x1)).toEqual([enabled]);
  }
  const code = after(withKeys(cpu, 0n), PACGA, { x1, x2: 1 }, 3);
  expect([code, code & 0xffff_ffffn]).toEqual([after(reference, PACGA, { x1, x2: 1 }, 3), 0n]);
  expect(code).not.toBe(0n);
});

test("each key is its own two registers", () => {
  const cpu = machine("interpreter");
  const results = () => [...Object.values(SIGN), PACGA & ~2].map((word) => after(cpu, word, { x1: -8, x2: 1 }));
  withKeys(cpu);
  for (const [index, name] of HALVES.entries()) {
    const before = results();
    cpu.setSystemRegister(name, 12345);
    expect(results().map((result, key) => result !== before[key])).toEqual(times(5, (key) => key === index >> 1));
  }
});

test("a change to any bit of the key, the modifier or the pointer gives an unrelated code", () => {
  const cpu = machine("interpreter", [PACGA]);
  const random = new Random(3);
  const codeOf = ([x1, x2, low, high]) => {
    cpu.setSystemRegister("APGAKeyLo_EL1", low);
    cpu.setSystemRegister("APGAKeyHi_EL1", high);
    call(cpu, { x1, x2 });
    return cpu.getX(3);
  };
  // One process: the key is fixed, and its pointers and stack frames are close together.
  const key = [random.bits(64), random.bits(64)];
  const samples = times(128, () => [0x40_0000n + 4n * random.bits(12), 0x7fff_0000n + 16n * random.bits(8), ...key]);
  const codes = samples.map(codeOf);
  for (let bit = 0; bit < 256; bit++) {
    const flip = (input) => input.with(bit >> 6, input[bit >> 6] ^ (1n << BigInt(bit & 63)));
    const changes = samples.map((input, index) => (codeOf(flip(input)) ^ codes[index]) & LOWER_FIELD);
    // By chance, 128 changes to seven bits would have about 81 values, and one of them would be zero.
    expect(new Set(changes).size, `bit ${bit}`).toBeGreaterThan(60);
    expect(changes.filter((change) => change === 0n).length, `bit ${bit}`).toBeLessThan(8);
  }
});

test("XPACLRI leaves alone the return addresses that programs have, and the host's own", () => {
  const cpu = machine("auto");
  for (const x30 of [0n, CODE, 2n ** 48n - 4n, 0x2a00_0000_0040_0000n, 0xffff_8000_0001_0000n, 2n ** 64n - 1n])
    expect(after(cpu, XPACLRI, { x30 }, 30)).toBe(x30);
  expect(after(cpu, XPACLRI, { x30: CODE | LOWER_FIELD }, 30)).toBe(CODE);
  load(cpu, [XPACLRI, RET]);
  expect(cpu.call(CODE, 7)).toBe(7n);
  load(withKeys(cpu), CALLING);
  expect(cpu.call(CODE + 16n, 7, 0)).toBe(7n);
});

test("snapshots and saved machines keep the keys and their enables", () => {
  const cpu = withKeys(machine("auto"), ENABLES.DB);
  const [snapshot, bytes, copy] = [cpu.snapshot(), cpu.save(), new Cpu()];
  withKeys(cpu, 0n, 2);
  expect(after(cpu, SIGN.DB, { x1: DATA })).toBe(DATA);
  cpu.restore(snapshot);
  copy.load(bytes);
  for (const each of [cpu, copy]) {
    for (const name of HALVES) expect(each.getSystemRegister(name)).toBe(reference.getSystemRegister(name));
    expect(after(each, SIGN.DB, { x1: DATA, x2: 1 })).toBe(signed("DB", DATA, 1n));
  }
  copy.load(machine("auto").save());
  expect(after(copy, SIGN.DB, { x1: DATA, x2: 1 })).toBe(DATA);
});

test("each context has its own keys and enables, which a Cpu without the feature drops", () => {
  const cpu = machine("auto");
  const [plain, signing] = [cpu.saveContext(), withKeys(cpu).saveContext()];
  withKeys(cpu, ALL, 2);
  const results = [signing, plain, signing].map((context) => {
    cpu.restoreContext(context);
    return after(cpu, SIGN.IB, { x1: DATA, x2: 1 });
  });
  expect(results).toEqual([signed("IB", DATA, 1n), DATA, signed("IB", DATA, 1n)]);
  const older = new Cpu({ features: { pauth: false } });
  older.restoreContext(signing);
  expect(["SCTLR_EL1", HALVES[9]].map((name) => older.getSystemRegister(name))).toEqual([0n, 0n]);
});

test("a new Cpu has no key enabled, and SCTLR_EL1 holds nothing but the enables", () => {
  const cpu = new Cpu();
  expect(cpu.getSystemRegister("SCTLR_EL1")).toBe(0n);
  cpu.setSystemRegister("SCTLR_EL1", -1);
  expect(cpu.getSystemRegister("SCTLR_EL1")).toBe(ALL);
});

test("without the feature the hints do nothing, and the rest are undefined", () => {
  const cpu = withKeys(machine("auto", [], { features: { pauth: false } }));
  expect(["SCTLR_EL1", HALVES[0]].map((name) => cpu.getSystemRegister(name))).toEqual([0n, 0n]);
  load(cpu, [...HINTS.map(([word]) => word), XPACLRI]);
  expect(call(cpu, { x17: LOWER_FIELD, x30: LOWER_FIELD }).reason).toBe("breakpoint");
  expect([cpu.getX(17), cpu.getX(30)]).toEqual([LOWER_FIELD, LOWER_FIELD]);
  for (const word of [SIGN.IA, XPACI, PACGA, ...[...BRANCHES, ...LOADS].map(([word]) => word)]) {
    load(cpu, [word]);
    expect(cpu.step()).toMatchObject({ reason: "undefined", word });
  }
});
