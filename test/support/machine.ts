import { expect } from "vitest";
import { POLICIES } from "../../jit/engine.js";
import { verify } from "../../jit/ir/verify.js";
import { Cpu } from "../../src/index.js";
import { TUNING } from "../../src/options.js";

export const CODE = 0x10000n;
export const DATA = 0x20000n;
export const BRK = 0xd4200000;

const tuned = (policy) => ({ [TUNING]: { inspect: verify, background: undefined, policy } });
const AT_ONCE = { threshold: 0, patience: 1e9, coldTierAfter: 0 };

/**
 * The ways in which code can run. "auto" finds code hot sooner than it really does. "region" is what it and "js" do with
 * hot code, from the first execution: unlike the first code of "js", it leaves unusual cases to the interpreter.
 */
export const TIERS = {
  evaluator: tuned(POLICIES.evaluator),
  interpreter: { tier: "interpreter" },
  auto: tuned({ threshold: 200 }),
  js: { tier: "js", [TUNING]: { inspect: verify } },
  region: tuned({ ...AT_ONCE, target: "js" }),
  wasm: { tier: "wasm", [TUNING]: { inspect: verify } },
  "wasm region": tuned(AT_ONCE),
};

export const compiles = (tier) => tier !== "evaluator" && tier !== "interpreter";

export const TIER_NAMES = Object.keys(TIERS);

/** A `Cpu` with a page of code at `CODE`, followed by BRK, and two pages of data at `DATA`. */
export function machine(tier, words = [], options = {}) {
  const cpu = new Cpu({ ...TIERS[tier], ...options });
  cpu.memory.map(CODE, 0x1000, "rx");
  cpu.memory.map(DATA, 0x2000, "rw");
  load(cpu, words);
  return cpu;
}

export function load(cpu, words) {
  cpu.memory.write(CODE, Uint32Array.of(...words, BRK));
  cpu.pc = CODE;
}

/** The words of a listing, each of whose lines is a label, or a word in hex and its assembly. */
export function listing([text]) {
  return [...text.matchAll(/^\s*([\da-f]{8}) /gm)].map(([, word]) => Number.parseInt(word, 16));
}

/** The bits of some lanes, as `getV` returns them. */
export function bitsOf(lanes) {
  return new Uint8Array(lanes.buffer).reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
}

/** Runs the code from its start, with some general registers set first. */
export function call(cpu, registers = {}, options = {}) {
  for (const [name, value] of Object.entries(registers)) cpu.setX(Number(name.slice(1)), value);
  cpu.pc = CODE;
  return cpu.run(options);
}

/** A machine whose loop, which counts X0 down, has run until it is compiled. The registers are then cleared. */
export function hot(tier, words, registers = {}, options = {}) {
  const cpu = machine(tier, words, options);
  expect(call(cpu, { ...registers, x0: 1000 }).reason).toBe("breakpoint");
  if (compiles(tier)) expect(cpu.stats.compiledInstructions).toBeGreaterThan(cpu.stats.interpretedInstructions / 2);
  for (let n = 0; n < 31; n++) cpu.setX(n, 0);
  cpu.memory.write(DATA, new Uint8Array(0x2000));
  cpu.pc = CODE;
  return cpu;
}

export function doubleword(cpu, address) {
  return new BigUint64Array(cpu.memory.read(address, 8).buffer)[0];
}

/** A loop that adds one to the doubleword at X1, X0 times. */
export const INCREMENTING = listing`
  top:
  f9400023  ldr x3, [x1]
  91000463  add x3, x3, #1
  f9000023  str x3, [x1]
  f1000400  subs x0, x0, #1
  54ffff81  b.ne top
`;
