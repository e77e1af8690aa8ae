import { createHash } from "node:crypto";
import { expect } from "vitest";
import { times } from "../../../runtime/bits.js";
import { Random } from "../../../src/fuzz/random.js";
import { Cpu } from "../../../src/index.js";
import { testWith } from "../../support/environment.js";
import { compiles, TIERS } from "../../support/machine.js";
import { buildBusy, DATA_SIZE, installBusy, PATCHED, PLACES, STACK, SUB } from "./busy.js";

/** All that an embedder sees as it hooks, protects, patches and restores a guest at random. */
function session(tier, image, seed, [code, data]) {
  const random = new Random(seed);
  const cpu = new Cpu({ ...TIERS[tier], vectorLength: random.pick([128, 256, 512]) });
  const { memory } = cpu;
  const [seen, removers, snapshots] = [[], [], []];
  let calls = 0;
  const callback = (...args) => {
    seen.push([args, cpu.pc, cpu.getX(3), cpu.getV(0), cpu.nzcv, cpu.fpsr]);
    if (++calls % 211 === 0) cpu.halt();
    if (calls % 211 === 100) throw "from a callback";
    return calls;
  };

  const entry = installBusy(cpu, image, [code, data], seed & 1, callback);

  const anyCode = () => entry + BigInt(4 * random.below(image.length / 4));
  const disturbances = [
    (at = anyCode()) => removers.push(cpu.onCode(at, at + BigInt(4 * random.between(1, 4)), callback)),
    (at = data + BigInt(random.below(DATA_SIZE))) => removers.push(cpu.onMemory(at, at + 99n, "rw", callback)),
    () => removers.shift()?.(),
    () => removers.pop()?.(),
    () => snapshots.push(cpu.snapshot()),
    () => snapshots.length > 0 && cpu.restore(random.pick(snapshots)),
    () => memory.protect(data + BigInt(0x1000 * random.below(4)), 0x1000, random.pick(["", "r"])),
    () => memory.write(PATCHED, Uint32Array.of(SUB | (random.below(99) << 10))),
    () => Object.assign(cpu, { fpcr: random.pick([0, 2, 0x800, 1 << 22, 1 << 24]), fpsr: 0 }),
  ];
  for (let turn = 0; turn < 80; turn++) {
    random.pick(disturbances)();
    const maxInstructions = random.below(random.pick([3, 50, 3000, 20_000]));
    try {
      const stop = cpu.run({ maxInstructions, until: random.chance(0.15) ? anyCode() : undefined });
      if (stop.reason === "memory-fault") memory.protect(data, DATA_SIZE, "rw");
      if (stop.reason === "fp-trap") cpu.fpcr = 0;
      seen.push(stop);
    } catch (thrown) {
      if (thrown !== "from a callback") throw thrown;
    }
    const contents = createHash("sha1").update(memory.read(data, DATA_SIZE)).update(memory.read(STACK, 0x1000));
    const registers = times(31, (n) => [cpu.getX(n), cpu.getZ(n)]);
    seen.push([cpu.pc, cpu.sp, cpu.nzcv, cpu.fpsr, registers, contents.digest("hex")]);
  }
  return { seen, stats: cpu.stats };
}

Object.entries(PLACES).forEach(([name, places], seed) => {
  testWith("gcc")(`a guest ${name} that is disturbed at random looks the same in every tier`, () => {
    const image = buildBusy(seed < 2 ? "armv8.2-a+sve" : "armv8-a");
    const expected = session("evaluator", image, seed, places);
    for (const tier of ["interpreter", "auto", "js", "wasm"]) {
      const { seen, stats } = session(tier, image, seed, places);
      expect(seen, tier).toEqual(expected.seen);
      if (compiles(tier)) expect(stats.compiledInstructions).toBeGreaterThan(10_000);
    }
  });
});
