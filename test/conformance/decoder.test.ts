import { expect, test } from "vitest";
import { decode, lift } from "../../jit/a64/decode.js";
import { resolveFeatures } from "../../jit/a64/features.js";
import { allEncodings, isSve } from "../../jit/a64/table.js";
import { Constants } from "../../jit/ir/graph.js";
import { times } from "../../runtime/bits.js";
import { wordText } from "../../src/disassemble.js";
import { Random } from "../../src/fuzz/random.js";
import { anyWord } from "../../src/fuzz/words.js";
import { execute } from "../support/command.js";
import { testWith } from "../support/environment.js";
import { call, DATA, load, machine } from "../support/machine.js";

const ENCODINGS = allEncodings();

/** LLVM's name for each feature that has instructions. */
const LLVM_FEATURES = {
  aes: "aes",
  bf16: "bf16",
  crc32: "crc",
  dotprod: "dotprod",
  f32mm: "f32mm",
  f64mm: "f64mm",
  fcma: "complxnum",
  fhm: "fp16fml",
  flagm: "flagm",
  flagm2: "altnzcv",
  fp16: "fullfp16",
  frintts: "fptoint",
  i8mm: "i8mm",
  jscvt: "jsconv",
  lor: "lor",
  lrcpc: "rcpc",
  lrcpc2: "rcpc-immo",
  lse: "lse",
  pauth: "pauth",
  rdm: "rdm",
  sha256: "sha2",
  sha3: "sha3",
  sm4: "sm4",
  sme: "sme",
  sme_f64f64: "sme-f64f64",
  sme_i16i64: "sme-i16i64",
  sve: "sve",
  sve2: "sve2",
  sve_aes: "sve2-aes",
  sve_bitperm: "sve2-bitperm",
  sve_sha3: "sve2-sha3",
  sve_sm4: "sve2-sm4",
};

/** What LLVM takes, and EL0 may not run: privileged and debug instructions, system operations by number, and SME's MSRs without SME. */
const NOT_AT_EL0 = /^(udf|hvc|smc|hlt|dcps\d|eret\w*|drps|msr|mrs|sysl?|at|dc|ic|tlbi|smstart|smstop)\b/;

/** Uniform words, and the words of each encoding with and without one bit flipped. */
function sample(seed, uniform, each) {
  const random = new Random(seed);
  const near = (encoding) => anyWord(random, encoding) ^ (random.chance(0.5) ? 1 << random.below(32) : 0);
  return [
    ...times(uniform, () => random.word()),
    ...ENCODINGS.flatMap((encoding) => times(each, () => near(encoding))),
  ];
}

/** For each word, LLVM's text or undefined, and whether LLVM finds it unpredictable. */
function disassemble(words, on) {
  const features = Object.entries(LLVM_FEATURES).map(([name, llvm]) => `${on[name] ? "+" : "-"}${llvm}`);
  const input = words.map((word) => [...new Uint8Array(Int32Array.of(word).buffer)].join(" ")).join("\n");
  const flags = ["--disassemble", "-triple=aarch64", `-mattr=${features.sort().join()}`];
  const { stdout, stderr } = execute("llvm-mc-19", flags, { input });
  const warnings = new Map(
    [...stderr.matchAll(/^<stdin>:(\d+):\d+: warning: (\w+)/gm)].map(([, at, kind]) => [at - 1, kind]),
  );
  const lines = stdout
    .split("\n")
    .filter((line) => /^\t[a-z]/.test(line))
    .reverse();
  return words.map((_, index) => ({
    text: warnings.get(index) === "invalid" ? undefined : lines.pop().trim().replace("\t", " "),
    unpredictable: warnings.get(index) === "potentially",
  }));
}

function disagreements(words, switches) {
  const architecture = { features: resolveFeatures(switches), granules: 2, streamingGranules: 2 };
  const found = new Map();
  disassemble(words, architecture.features).forEach(({ text, unpredictable }, index) => {
    const word = words[index];
    const defined = lift(architecture, word, new Constants()).flow.kind !== "undefined";
    if (defined === (text !== undefined) || unpredictable || (!defined && NOT_AT_EL0.test(text))) return;
    found.set(text?.split(" ")[0] ?? decode(word).name, `${wordText(word)} ${text ?? `is not ${decode(word).name}`}`);
  });
  return [...found.values()];
}

testWith("llvm")("the decoder and llvm-mc agree on which words are instructions", () => {
  expect(disagreements(sample(1, 200_000, 200), {})).toEqual([]);
});

testWith("llvm")("they agree with each feature off", () => {
  const words = sample(2, 0, 12);
  // LLVM has fewer switches than Arm has features, and its own idea of what each needs.
  const also = {
    fp16: { sve: false },
    sha256: { sha1: false, sha3: false },
    sha3: { sha512: false },
    sm4: { sm3: false },
  };
  const found = Object.keys(LLVM_FEATURES).flatMap((name) =>
    disagreements(words, { [name]: false, ...also[name] }).map((line) => `without ${name}: ${line}`),
  );
  expect(found).toEqual([]);
});

testWith("llvm")(
  "they agree on the part of SVE that streaming mode has, which is all that a core with only SME does",
  () => {
    const words = sample(4, 0, 60).filter(isSve);
    expect(disagreements(words, { sve: false, sme: true })).toEqual([]);
  },
);

test("where two encodings overlap, one has more fixed bits", () => {
  const fixed = ({ mask }) => (mask >>> 0).toString(2).replaceAll("0", "").length;
  const ambiguous = ENCODINGS.flatMap((a, index) =>
    ENCODINGS.slice(index + 1)
      .filter((b) => ((a.bits ^ b.bits) & a.mask & b.mask) === 0)
      .filter((b) => fixed(a) === fixed(b))
      .map((b) => `${a.name} and ${b.name}`),
  );
  expect(ambiguous).toEqual([]);
});

test.each([
  ["interpreter", 40_000, 20],
  ["js", 4000, 2],
])("no word makes the library throw in tier %s", (tier, uniform, each) => {
  const cpu = machine(tier, [], { vectorLength: 256 });
  const reasons = new Set();
  for (const word of sample(3, uniform, each)) {
    load(cpu, [word]);
    const stop = call(cpu, { [`x${((word >> 5) & 31) % 31}`]: DATA }, { maxInstructions: 1 });
    if (stop.reason === "undefined") expect(stop.word).toBe(word >>> 0);
    reasons.add(stop.reason);
  }
  expect([...reasons]).toEqual(expect.arrayContaining(["limit", "undefined", "memory-fault"]));
});
