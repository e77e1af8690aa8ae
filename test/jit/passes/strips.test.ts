import fc from "fast-check";
import { expect, test } from "vitest";
import { optimised } from "../../support/ir.js";
import { CODE, call, DATA, doubleword, listing, machine } from "../../support/machine.js";

/** Each counts X0 down, and walks X1, or X1 and an index in X2. */
const LOOPS = {
  "reads upwards": listing`
    f8408423  ldr x3, [x1], #8
    8b030084  add x4, x4, x3
  `,
  "reads downwards": listing`
    f85f8423  ldr x3, [x1], #-8
    8b030084  add x4, x4, x3
  `,
  "writes upwards": listing`
    f8008420  str x0, [x1], #8
  `,
  "writes downwards by a stride that is no power of two": listing`
    f81e8420  str x0, [x1], #-24
  `,
  "counts a signed word up": listing`
    f862d823  ldr x3, [x1, w2, sxtw #3]
    8b030084  add x4, x4, x3
    11000442  add w2, w2, #1
  `,
  "counts an unsigned word down": listing`
    f8625823  ldr x3, [x1, w2, uxtw #3]
    8b030084  add x4, x4, x3
    51000442  sub w2, w2, #1
  `,
  "counts a word and reads it as a doubleword": listing`
    f8627823  ldr x3, [x1, x2, lsl #3]
    8b030084  add x4, x4, x3
    11000442  add w2, w2, #1
  `,
  "steps by a register": listing`
    3dc00023  ldr q3, [x1]
    8b060021  add x1, x1, x6
    3c8104a3  str q3, [x5], #16
  `,
  "keeps numbers in temporaries": listing`
    3cc10420  ldr q0, [x1], #16
    6e20dc01  fmul v1.4s, v0.4s, v0.4s
    4e20d422  fadd v2.4s, v1.4s, v0.4s
    3c8104a2  str q2, [x5], #16
  `,
};

/** Adds `subs x0, x0, #1` and a `b.ne` to the top. */
const looped = (body) => [...body, 0xf1000400, 0x55000001 - 32 * (body.length + 1)];

test.each(Object.entries(LOOPS))("a loop that %s checks nothing and writes no register in an iteration", (_, body) => {
  const inIteration = (options) =>
    optimised(looped(body), options)
      .graph.blocks.flatMap(({ loop, nodes }) => (loop?.innermost ? nodes.map(({ op }) => op) : []))
      .filter((op) => /^(translate|requireBudget|set$)/.test(op));
  expect(inIteration({})).toEqual([]);
  expect(inIteration({ without: "strips" })).toContain("requireBudget");
});

test("temporaries are written back where a floating-point exception can trap", () => {
  const { graph } = optimised(looped(LOOPS["keeps numbers in temporaries"]), { fpcr: 0x100 });
  const inner = graph.blocks.flatMap(({ loop, nodes }) => (loop?.innermost ? nodes : []));
  expect(inner.flatMap(({ op, slots }) => (op === "set" ? slots[0].name : []))).toHaveLength(2);
});

const PAGE = 0x1000;
const SIZE = 5 * PAGE;
/** Singles that are ordinary, but for a NaN, an overflow or a denormal now and then. */
const CONTENTS = Float32Array.from({ length: SIZE / 4 }, (_, at) =>
  at % 331 === 0 ? [Number.NaN, 1e30, 1e-40][at % 3] : 1 + at / 7,
);

/** What the middle page of the five may become. */
const OBSTACLES = {
  none: () => {},
  hole: (cpu, page) => cpu.memory.unmap(page, PAGE),
  "read-only": (cpu, page) => cpu.memory.protect(page, PAGE, "r"),
  hook: (cpu, page, log) => cpu.onMemory(page + 40n, page + 80n, "rw", ({ address }) => log.push(address, cpu.getX(0))),
  snapshot: (cpu) => {
    const snapshot = cpu.snapshot();
    return () => cpu.restore(snapshot);
  },
};

const SCENARIO = fc.record({
  body: fc.constantFrom(...Object.values(LOOPS)),
  obstacle: fc.constantFrom(...Object.keys(OBSTACLES)),
  start: fc.oneof(
    fc.nat(SIZE - 1),
    fc.nat(SIZE / 16 - 1).map((at) => 16 * at),
  ),
  index: fc.constantFrom(0n, 20n, 2n ** 31n - 20n, 2n ** 32n - 20n, 2n ** 32n + 20n),
  step: fc.constantFrom(16n, 48n, 1n, 0n, -16n, 4097n, 2n ** 32n + 16n),
  count: fc.integer({ min: 1, max: 1500 }),
  slice: fc.oneof(fc.constant(1e6), fc.integer({ min: 200, max: 900 })),
});

function observe(tier, base, { body, obstacle, start, index, step, count, slice }) {
  const cpu = machine(tier, looped(body));
  const output = base + BigInt(2 * SIZE);
  // Mapping each page by itself, out of order, parts them in host memory wherever the addressing allows.
  for (const page of [0, 1, 3, 4, 2]) cpu.memory.map(base + BigInt(page * PAGE), PAGE, "rw");
  cpu.memory.map(output, SIZE, "rw");
  cpu.memory.write(base, CONTENTS);
  cpu.memory.write(output, CONTENTS);
  call(cpu, { x0: 1, x1: base, x5: output });
  const log = [];
  const finish = OBSTACLES[obstacle](cpu, base + BigInt(2 * PAGE), log);
  const scaled = body[0] === 0xf862d823 ? BigInt.asIntN(32, index) : body[0] === 0xf8625823 ? index % 2n ** 32n : index;
  const x1 = BigInt.asUintN(64, base + BigInt(start) - (body[0] >>> 20 === 0xf86 ? 8n * scaled : 0n));
  const registers = { x0: count, x1, x2: index, x5: output, x6: BigInt.asUintN(64, step) };
  for (let stop = call(cpu, registers, { maxInstructions: slice }); ; stop = cpu.run({ maxInstructions: slice })) {
    log.push(stop, cpu.pc, cpu.nzcv, cpu.fpsr, ...[0, 1, 2, 3, 4, 5].flatMap((n) => [cpu.getX(n), cpu.getV(n)]));
    if (stop.reason !== "limit") break;
  }
  if (obstacle === "snapshot") finish();
  for (const at of [base, base + BigInt(3 * PAGE), output])
    log.push(Buffer.from(cpu.memory.read(at, 2 * PAGE)).toString("hex"));
  if (obstacle !== "hole") log.push(Buffer.from(cpu.memory.read(base + BigInt(2 * PAGE), PAGE)).toString("hex"));
  return log;
}

test.each([
  ["flat", 0x100000n],
  ["paged", 0xf0000000n],
  ["tagged", 2n ** 32n - BigInt(3 * PAGE)],
])("with %s addressing, strips stop where the interpreter does, in the same state", (_, base) => {
  fc.assert(
    fc.property(SCENARIO, (scenario) => {
      const expected = observe("interpreter", base, scenario);
      for (const tier of ["region", "wasm region"]) expect(observe(tier, base, scenario)).toEqual(expected);
    }),
    { seed: Number(base % 1009n), numRuns: 25 },
  );
});

test.each(["region", "wasm region"])(
  "in tier %s, a hook in a strip can take away the page that it is writing",
  (tier) => {
    const words = looped(LOOPS["writes upwards"]);
    const run = (interfere) => {
      const cpu = machine(tier, words);
      let visits = 0;
      cpu.onCode(CODE + 4n, CODE + 8n, () => ++visits === 100 && interfere(cpu));
      return [cpu, call(cpu, { x0: 300, x1: DATA })];
    };
    const [, stop] = run((cpu) => cpu.memory.protect(DATA, PAGE, "r"));
    expect(stop).toMatchObject({ reason: "memory-fault", address: DATA + 800n, instructions: 300 });

    const snapshots = [];
    const [cpu] = run((running) => snapshots.push(running.snapshot()));
    cpu.restore(snapshots[0]);
    expect([doubleword(cpu, DATA + 792n), doubleword(cpu, DATA + 800n)]).toEqual([201n, 0n]);
  },
);
