import { setFlagsFromString } from "node:v8";
import { expect, test } from "vitest";
import { POLICIES } from "../../../jit/engine.js";
import { AH, DN, FIZ, FZ, FZ16, RMODE_SHIFT } from "../../../runtime/float/environment.js";
import { Random } from "../../../src/fuzz/random.js";
import { TUNING } from "../../../src/options.js";
import { comparer, floatOperations } from "../../support/float-operations.js";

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
    expect(compare(word, fpcr, random, 40)).toEqual([]);
  }
});
