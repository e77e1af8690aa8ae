import fc from "fast-check";
import { expect, test } from "vitest";
import { AUTHENTICATION } from "../../../../jit/a64/base/authentication.js";
import { decode } from "../../../../jit/a64/decode.js";
import { resolveFeatures } from "../../../../jit/a64/features.js";
import { allEncodings, isSve } from "../../../../jit/a64/table.js";
import { signatureOf } from "../../../../jit/targets/interpreter/micro-ops.js";
import { prepare } from "../../../../jit/targets/interpreter/prepare.js";
import { encode } from "../../../../jit/targets/interpreter/program.js";
import { expand } from "../../../../jit/targets/interpreter/template.js";
import { Templates } from "../../../../jit/targets/interpreter/templates.js";
import { HANDLERS } from "../../../../jit/targets/prebuilt.js";

const NUMBERS = new Map(HANDLERS.split(" ").map((signature, number) => [signature, number]));
const handlerOf = (node) => NUMBERS.get(signatureOf(node));

/** With one register in two fields, a lifter may read or write it once, so its own operations can be fewer. */
function hasDistinctRegisters(word) {
  const numbers = decode(word).fields.flatMap(({ name, shift }) => (name[0] === "R" ? (word >>> shift) & 31 : []));
  return new Set(numbers).size === numbers.length;
}

function differences(architecture, encodings, count) {
  const templates = new Templates(architecture);
  const samples = fc.tuple(fc.noBias(fc.integer()), fc.noBias(fc.integer({ min: 2 ** 26, max: 2 ** 46 - 2 ** 26 })));
  const wrong = [];
  let compared = 0;
  for (const [seed, encoding] of encodings.entries()) {
    for (const [bits, index] of fc.sample(samples, { seed, numRuns: count })) {
      const [word, pc] = [(bits & ~encoding.mask) | encoding.bits, 4 * index];
      if (!hasDistinctRegisters(word)) continue;
      const own = encode(prepare(architecture, word, pc, undefined, handlerOf).ops, () => {});
      const filled = new Int32Array(4096);
      const end = expand(templates.get(word), filled, 0, 0, word, pc);
      if (String(filled.subarray(0, end)) !== String(own)) wrong.push(`${encoding.name} ${(word >>> 0).toString(16)}`);
      compared++;
    }
  }
  expect(compared).toBeGreaterThan((encodings.length * count) / 2);
  return wrong;
}

const ENCODINGS = allEncodings().filter(({ bits }) => !isSve(bits));
const isBase = ({ bits }) => ((bits >>> 25) & 7) !== 7;

test.each([
  ["the default architecture", {}, 1],
  ["one with long vectors and few features", { lse: false, fp16: false, crc32: false }, 4],
])("in %s, a filled template is what the word's own lifter gives", (_, switches, granules) => {
  const architecture = { features: resolveFeatures(switches), granules, streamingGranules: 1 };
  expect(differences(architecture, ENCODINGS.filter(isBase), 200)).toEqual([]);
  expect(differences(architecture, ENCODINGS, 16)).toEqual([]);
});

test("so it is with keys enabled, where the catalogue's templates are no guide", () => {
  const architecture = { features: resolveFeatures(), granules: 1, streamingGranules: 1, enabledKeys: 0b0110 };
  expect(differences(architecture, AUTHENTICATION, 60)).toEqual([]);
});
