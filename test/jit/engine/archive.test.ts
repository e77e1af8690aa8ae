import fc from "fast-check";
import { expect, test } from "vitest";
import { Cpu } from "../../../src/index.js";
import { Profiler } from "../../../src/profile/index.js";
import { bitsOf, CODE, call, DATA, listing, machine } from "../../support/machine.js";

const LOOP = listing`
  top:
  91000c21  add x1, x1, #3
  d503201f  nop
  f9000041  str x1, [x2]
  1e220020  scvtf s0, w1
  1e27c001  frinti s1, s0
  f1000400  subs x0, x0, #1
  54ffff41  b.ne top
`;
const [ADD_5] = listing`91001421  add x1, x1, #5`;

function makeStore() {
  const entries = new Map();
  return { entries, read: (key) => entries.get(key), write: (key, bytes) => void entries.set(key, bytes) };
}

function run(translations, { words = LOOP, times = 1000, prepare = () => {}, ...options } = {}) {
  const cpu = machine("auto", words, { translations, ...options });
  prepare(cpu);
  expect(call(cpu, { x0: times, x2: DATA })).toMatchObject({ reason: "breakpoint", instructions: 7 * times });
  cpu.saveTranslations();
  return cpu;
}

function filled() {
  const store = makeStore();
  expect(run(store).stats).toMatchObject({ regionsCompiled: 1, regionsReused: 0 });
  return store;
}

test("a later run has the code from the start, gives the same result, and writes nothing", () => {
  const store = filled();
  const cpu = run({ read: store.read, write: () => expect.unreachable() });
  expect(cpu.stats).toMatchObject({ regionsCompiled: 0, regionsReused: 1 });
  expect(cpu.stats.interpretedInstructions).toBeLessThan(200);
  expect([cpu.getX(1), cpu.getV(1)]).toEqual([3000n, bitsOf(Float32Array.of(3000))]);
  expect(cpu.compiledRegions()[0].source).toContain("f32.nearest");
  expect([...store.entries.keys()]).toEqual([expect.stringMatching(/^[a-z\d-]+$/)]);
});

test.each([
  ["other words", { words: LOOP.with(0, ADD_5) }, 5000n],
  ["another rounding mode", { prepare: (cpu) => Object.assign(cpu, { fpcr: 3 << 22 }) }, 3000n],
  ["other features", { features: { crc32: false } }, 3000n],
  ["another vector length", { vectorLength: 256 }, 3000n],
  ["a larger memory", { memoryReserve: 2 ** 26 }, 3000n],
  ["other addressing", { prepare: ({ memory }) => memory.map(DATA + 2n ** 32n, 0x1000, "rw") }, 3000n],
  ["a hook within it", { prepare: (cpu) => cpu.onCode(CODE + 8n, CODE + 12n, () => {}) }, 3000n],
  ["a profiler", { prepare: (cpu) => new Profiler(cpu) }, 3000n],
])("it is not used with %s", (_, options, sum) => {
  const cpu = run(filled(), options);
  expect([cpu.stats.regionsReused, cpu.getX(1)]).toEqual([0, sum]);
});

test("two versions of the code at one address are both kept", () => {
  const store = filled();
  run(store, { words: LOOP.with(0, ADD_5) });
  for (const words of [LOOP, LOOP.with(0, ADD_5)]) expect(run(store, { words }).stats.regionsReused).toBe(1);
});

test("code that is reused still gives way when the guest's changes", () => {
  const cpu = run(filled());
  cpu.memory.write(CODE, Uint32Array.of(ADD_5));
  call(cpu, { x0: 10, x1: 0 });
  expect(cpu.getX(1)).toBe(50n);
});

test("bytes that are damaged, cut short or another architecture's are ignored", () => {
  const [bytes] = filled().entries.values();
  const position = fc.nat(bytes.length - 1);
  const damaged = fc.oneof(
    fc.tuple(position, fc.integer({ min: 1, max: 255 })).map(([at, bits]) => bytes.with(at, bytes[at] ^ bits)),
    position.map((length) => bytes.slice(0, length)),
    fc.uint8Array(),
  );
  const reused = (given, options) =>
    run({ read: () => given, write() {} }, { times: 50, ...options }).stats.regionsReused;
  fc.assert(
    fc.property(damaged, (given) => reused(given) === 0),
    { seed: 1, numRuns: 150 },
  );
  expect(reused(bytes, { features: { crc32: false } })).toBe(0);
  expect(reused(Buffer.concat([Buffer.of(0), bytes]).subarray(1))).toBe(1);
});

test("misuse is refused", () => {
  expect(() => new Cpu({ translations: { read() {} } })).toThrow(/translations.write must be a function/);
  expect(() => new Cpu({ backgroundTranslation: "yes" })).toThrow(/backgroundTranslation/);
  expect(() => new Cpu().saveTranslations()).toThrow(/translations option/);
  expect(() => run({ read: () => "text", write() {} })).toThrow(/what translations.read returns/);
});
