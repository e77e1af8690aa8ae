import { createHash } from "node:crypto";
import { expect } from "vitest";
import { times } from "../../../runtime/bits.js";
import { Random } from "../../../src/fuzz/random.js";
import { Cpu } from "../../../src/index.js";
import { testWith } from "../../support/environment.js";
import { compiles, TIERS } from "../../support/machine.js";
import { ADD, buildBusy, DATA_SIZE, installBusy, PATCHED, PLACES, RET, STACK, SUB } from "./busy.js";

const HELPER = 0xb0000;
/** svc #7; mrs x9, s3_0_c15_c2_0; msr s3_0_c15_c2_0, x0; yield */
const SERVED = [0xd40000e1, 0xd538f209, 0xd518f200, 0xd503203f];
const ROUNDS = Number(process.env.A64JIT_HOOK_ROUNDS ?? 1);

/**
 * All that an embedder sees whose hooks stay long enough to be compiled in, and whose callbacks now and then do whatever
 * a callback may.
 */
function session(tier, image, seed, places) {
  const random = new Random(seed);
  const cpu = new Cpu({ ...TIERS[tier], vectorLength: random.pick([128, 256]) });
  const { memory } = cpu;
  const [seen, removers] = [[], []];
  let [calls, digest] = [0, createHash("sha1")];
  // Each of these makes the memory grow.
  const spares = [2 ** 27, 2 ** 26, 2 ** 25];

  const anywhere = [
    () => cpu.setX(random.between(9, 15), random.below(99)),
    () => cpu.setV(random.below(32), BigInt(random.below(2 ** 30))),
    () => Object.assign(cpu, { nzcv: random.below(16) << 28 }),
    () => Object.assign(cpu, { fpcr: random.pick([0, 0, 1 << 22, 1 << 24]), fpsr: 0 }),
    () => memory.write(places[1] + BigInt(random.below(DATA_SIZE)), Uint8Array.of(calls)),
    () => memory.write(PATCHED, Uint32Array.of(SUB | (random.below(99) << 10))),
    () => random.chance(0.2) && hook(),
    () => random.chance(0.2) && removers.shift()?.(),
    () => random.chance(0.1) && spares.length > 0 && memory.map(spares.pop(), 0x1000, "rw"),
    () => Object.assign(other, { pc: HELPER }).step(),
    () => cpu.halt(),
    () => {
      throw "from a callback";
    },
  ];
  const betweenInstructions = [
    ...anywhere,
    () => calls % 2 === 0 && seen.push(cpu.call(HELPER, calls)),
    () => Object.assign(cpu, { pc: cpu.pc + 4n }),
    () => cpu.restoreContext(cpu.saveContext()),
    () => random.chance(0.2) && cpu.restore(start),
  ];
  const callbackOf =
    (deeds) =>
    (...args) => {
      const given = args.flatMap((arg) => (typeof arg === "object" ? Object.values(arg) : arg));
      digest.update(`${[given, cpu.pc, cpu.getX(calls % 31), cpu.getV(calls % 32), cpu.nzcv, cpu.fpsr]}`);
      if (++calls % 251 === 0) random.pick(deeds)();
      return calls;
    };
  const [midway, ahead] = [callbackOf(anywhere), callbackOf(betweenInstructions)];

  const entry = installBusy(cpu, image, places, seed & 1, midway);
  memory.write(PATCHED, Uint32Array.of(ADD, ...SERVED, RET));
  memory.map(HELPER, 0x1000, "rx");
  memory.write(HELPER, Uint32Array.of(ADD | (5 << 10), RET));
  const other = new Cpu({ ...TIERS[tier], memory });
  cpu.onSvc(ahead);
  cpu.onSystemRegister("S3_0_C15_C2_0", { read: midway, write: midway });
  const coverage = seed % 3 === 0 ? undefined : cpu.startCoverage({ size: 256, begin: entry + 64n });
  const start = cpu.snapshot();

  const anyCode = () => entry + BigInt(4 * random.below(image.length / 4));
  const hooks = [
    (at = anyCode()) => cpu.onCode(at, at + BigInt(4 * random.between(1, 30)), ahead),
    (at = anyCode()) => cpu.onBlock(at, at + BigInt(4 * random.between(1, 300)), ahead),
    (at = places[1] + BigInt(random.below(DATA_SIZE))) =>
      cpu.onMemory(at, at + 999n, random.pick(["r", "w", "rw"]), midway),
    () => cpu.onMemory(STACK, STACK + 0x1000, "rw", midway),
  ];
  const hook = () => removers.push(random.pick(hooks)());
  times(4, hook);

  for (let turn = 0; turn < 60; turn++) {
    const until = random.chance(0.1) ? times(3, anyCode) : undefined;
    try {
      const stop = cpu.run({ maxInstructions: random.below(9000), until, stopOnWait: random.chance(0.1) });
      if (stop.syndrome !== undefined) cpu.restore(start);
      seen.push(stop);
    } catch (thrown) {
      if (thrown !== "from a callback") throw thrown;
    }
    digest.update(memory.read(places[1], DATA_SIZE)).update(memory.read(STACK, 0x1000));
    digest.update(`${[cpu.sp, cpu.nzcv, cpu.fpsr, times(31, (n) => [cpu.getX(n), cpu.getZ(n)]), coverage?.counts]}`);
    seen.push([cpu.pc, calls, digest.digest("hex")]);
    digest = createHash("sha1");
  }
  return { seen, calls, stats: cpu.stats };
}

Object.entries(PLACES).forEach(([name, places], index, { length }) => {
  testWith("gcc")(`callbacks that disturb a guest ${name} have the same effect in every tier`, () => {
    const image = buildBusy(index % 2 === 1 ? "armv8.2-a+sve" : "armv8-a");
    for (const seed of times(ROUNDS, (round) => index + round * length)) {
      const expected = session("evaluator", image, seed, places);
      expect(expected.calls).toBeGreaterThan(100);
      for (const tier of ["interpreter", "auto", "js", "wasm", "wasm region"]) {
        const { seen, stats } = session(tier, image, seed, places);
        expect(seen, `${tier}, seed ${seed}`).toEqual(expected.seen);
        if (compiles(tier)) expect(stats.compiledInstructions).toBeGreaterThan(1000);
      }
    }
  });
});
