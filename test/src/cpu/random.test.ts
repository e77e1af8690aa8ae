import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { times } from "../../../runtime/bits.js";
import { Random } from "../../../src/fuzz/random.js";
import { Cpu } from "../../../src/index.js";
import { execute, scratch } from "../../support/command.js";
import { ROOT, testWith } from "../../support/environment.js";
import { compiles, TIERS } from "../../support/machine.js";

const [STACK, DEVICE, PATCHED, DATA_SIZE] = [0x80000, 0x90000, 0xa0000, 0x4000];
const [ADD, SUB, RET] = [0x91000000, 0xd1000000, 0xd65f03c0];

function build(architecture) {
  const path = join(scratch(), "busy");
  const flags = `-O3 -march=${architecture} -mno-outline-atomics -mcmodel=tiny -nostdlib -static -Wl,--build-id=none`;
  const files = ["-T", join(ROOT, "examples/flat.ld"), join(import.meta.dirname, "busy.c"), "-o", path];
  expect(execute("aarch64-linux-gnu-gcc", [...flags.split(" "), ...files]).status).toBe(0);
  execute("aarch64-linux-gnu-objcopy", ["-O", "binary", path]);
  return readFileSync(path);
}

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

  const entry = code + 0xf00;
  memory.map(code, 0x2000, "rx");
  memory.map(data, DATA_SIZE, "rw");
  memory.map(STACK, 0x1000, "rw");
  memory.map(PATCHED, 0x1000, "rwx");
  memory.mapDevice(DEVICE, 0x1000, { read: callback, write: callback });
  memory.write(entry, image);
  memory.write(PATCHED, Uint32Array.of(ADD, RET));
  [cpu.pc, cpu.sp] = [entry, STACK + 0x1000];
  for (const [n, value] of [BigInt(data) | (BigInt(seed & 1) << 60n), DEVICE, PATCHED].entries()) cpu.setX(n, value);

  const anyCode = () => entry + 4 * random.below(image.length / 4);
  const disturbances = [
    (at = anyCode()) => removers.push(cpu.onCode(at, at + 4 * random.between(1, 4), callback)),
    (at = data + random.below(DATA_SIZE)) => removers.push(cpu.onMemory(at, at + 99, "rw", callback)),
    () => removers.shift()?.(),
    () => removers.pop()?.(),
    () => snapshots.push(cpu.snapshot()),
    () => snapshots.length > 0 && cpu.restore(random.pick(snapshots)),
    () => memory.protect(data + 0x1000 * random.below(4), 0x1000, random.pick(["", "r"])),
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

const PLACES = {
  "at low addresses": [0x10000, 0x40000],
  "across 2 GiB": [2 ** 31 - 0x1000, 3 * 2 ** 30 - 0x3000],
  "across 4 GiB": [2 ** 32 - 0x1000, 2 ** 33 - 0x2000],
  "at the top": [2 ** 47, 2 ** 48 - DATA_SIZE],
};

Object.entries(PLACES).forEach(([name, places], seed) => {
  testWith("gcc")(`a guest ${name} that is disturbed at random looks the same in every tier`, () => {
    const image = build(seed < 2 ? "armv8.2-a+sve" : "armv8-a");
    const expected = session("evaluator", image, seed, places);
    for (const tier of ["interpreter", "auto", "js", "wasm"]) {
      const { seen, stats } = session(tier, image, seed, places);
      expect(seen, tier).toEqual(expected.seen);
      if (compiles(tier)) expect(stats.compiledInstructions).toBeGreaterThan(10_000);
    }
  });
});
