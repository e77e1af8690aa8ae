import { setFlagsFromString } from "node:v8";
import { expect, test } from "vitest";
import { POLICIES } from "../../../jit/engine.js";
import { times } from "../../../runtime/bits.js";
import { AH, DN, FIZ, FZ, FZ16, RMODE_SHIFT } from "../../../runtime/float/environment.js";
import { Random } from "../../../src/fuzz/random.js";
import { TUNING } from "../../../src/options.js";
import { comparer, drawCases, floatOperations } from "../../support/float-operations.js";
import { bitsOf, listing } from "../../support/machine.js";

// Later versions have the fused multiply-add without being asked.
if (process.versions.node.startsWith("20.")) setFlagsFromString("--experimental-wasm-relaxed-simd");

const INLINED = { ...POLICIES.wasm, threshold: 1e9 };
const EXITING = { ...POLICIES.auto, threshold: 0, patience: 1e9, coldTierAfter: 0 };
const way = (policy, more = {}) => ({ [TUNING]: { policy, background: undefined, ...more } });

const compare = comparer({
  "side exits": way(EXITING),
  "slow paths in line": way(INLINED),
  "slow paths in line, unfused": way(INLINED, { fuses: false }),
  JavaScript: way({ ...INLINED, target: "js" }),
});

const DENORMAL_CONTROLS = [0, 0, FZ | FZ16, AH, AH | FIZ, AH | FZ | FZ16, FIZ | DN];

test("every operation, in every shape, agrees with its reference function on hard operands", () => {
  const random = new Random(14);
  const operations = [...floatOperations().values()];
  expect(operations.length).toBeGreaterThan(400);
  for (const word of operations) {
    const fpcr = random.pick(DENORMAL_CONTROLS) | (random.below(4) << RMODE_SHIFT);
    expect(compare(word, fpcr, drawCases(word, random, 20))).toEqual([]);
  }
});

test("the estimates are right in every interval of their tables", () => {
  const [singles, doubles] = [
    listing`
      4ea1d820  frecpe v0.4s, v1.4s
      6ea1d820  frsqrte v0.4s, v1.4s
    `,
    listing`
      4ee1d820  frecpe v0.2d, v1.2d
      6ee1d820  frsqrte v0.2d, v1.2d
    `,
  ];
  // From one up to four, so that the exponent is both odd and even.
  const sweep = (Lanes, steps) => {
    const count = 16 / Lanes.BYTES_PER_ELEMENT;
    const value = (step) => (step < steps ? 1 + step / steps : (2 * step) / steps);
    const vector = (index) => bitsOf(Lanes.from(times(count, (lane) => value(index * count + lane))));
    return times((2 * steps) / count, (index) => ({ registers: [0n, vector(index)], fpsr: 0 }));
  };
  for (const word of singles) {
    expect(compare(word, 0, sweep(Float32Array, 256))).toEqual([]);
    expect(compare(word, AH, sweep(Float32Array, 2048))).toEqual([]);
  }
  for (const word of doubles) expect(compare(word, 0, sweep(Float64Array, 256))).toEqual([]);
});
