import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { buildKernel, FMOPA } from "../../bench/kernels.js";
import { allEncodings, decode } from "../../jit/architecture.js";
import { times } from "../../runtime/bits.js";
import { AH, FIZ, FZ, FZ16, RMODE_SHIFT } from "../../runtime/float/environment.js";
import { wordText } from "../../src/disassemble.js";
import { Domain } from "../../src/fuzz/domain.js";
import { ExecutableEmulator } from "../../src/fuzz/emulators/executable.js";
import { Fuzzer } from "../../src/fuzz/fuzzer.js";
import { Operands } from "../../src/fuzz/operands.js";
import { Random } from "../../src/fuzz/random.js";
import { formatReplay, parseReplay } from "../../src/fuzz/replay.js";
import { Layout } from "../../src/fuzz/state.js";
import { drawWord } from "../../src/fuzz/words.js";
import { a64jit, qemu } from "../support/command.js";
import { QEMU, testWith } from "../support/environment.js";

/** Each encoding is drawn once for each of these: a vector length and an FPCR. */
const SETTINGS = [
  [512, 0],
  [128, AH],
  [256, (1 << RMODE_SHIFT) | FZ | FZ16],
  [128, (2 << RMODE_SHIFT) | FIZ],
  [128, (3 << RMODE_SHIFT) | AH | FZ],
];

testWith("qemu")("every SME encoding gives QEMU's result in every tier", async () => {
  const fuzzer = await Fuzzer.againstQemu(new ExecutableEmulator("qemu", [QEMU], 60, { isQemu: true }));
  const random = new Random(1);
  const encodings = allEncodings().filter(({ name }) => /^SME |SMSTART|PSEL|REVD|CLAMP/.test(name));
  const cases = SETTINGS.flatMap(([vectorLength, fpcr]) =>
    encodings.flatMap((encoding) => {
      const words = [drawWord(random, encoding, () => true)];
      const layout = Layout.of({ vectorLength, sme: true });
      const operands = new Operands(random, words, { layout, fpcr, stops: false, taggedPointers: true });
      return times(4, () => ({ kind: "single", words, limit: 9, state: operands.draw() }));
    }),
  );
  const verdicts = await fuzzer.check(cases);
  const wordsWhere = (holds) => cases.flatMap(({ words }, index) => (holds(verdicts[index]) ? words : []));
  expect(wordsWhere((verdict) => typeof verdict === "object" || verdict === "unsupported").map(wordText)).toEqual([]);
  expect(new Set(wordsWhere((verdict) => verdict === "agrees").map(decode)).size).toBe(encodings.length);
});

testWith("gcc", "qemu")(
  "the FMOPA kernel prints what it does under QEMU, at the shortest length and the longest",
  () => {
    const program = buildKernel(FMOPA);
    const expected = qemu(["-cpu", "max", program, 1]).stdout;
    expect(expected).toMatch(/^[\da-f]{16}\n$/);
    for (const bits of [128, 2048])
      expect(a64jit(["run", "--streaming-vector-length", bits, program, 1]).stdout, `${bits} bits`).toBe(expected);
  },
);

test("a replay of version 3 keeps SVCR and ZA, and its outer product adds 2 * 3 to 1", () => {
  const replay = parseReplay("it", readFileSync(new URL("../src/fuzz/replay-v3-sme.json", import.meta.url)));
  const { state } = Domain.everything().expectation(replay.test);
  expect(state.get(state.layout.byName.get("za4"))).toBe(0x40e0_0000n);
  expect(JSON.parse(formatReplay(replay, {}))).toMatchObject({ version: 3, sme: true, state: { svcr: "0x3" } });
});
