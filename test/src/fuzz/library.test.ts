import { expect, test } from "vitest";
import { decode } from "../../../jit/architecture.js";
import { loadDisassembler } from "../../../src/disassemble.js";
import { FuzzError, fuzz, generateCases, shrink } from "../../../src/fuzz/index.js";
import { Pool } from "../../../src/fuzz/pool.js";
import { emulate, spareTheOptimiser } from "./support.js";

spareTheOptimiser();

const disassemble = await loadDisassembler();

async function casesOf(options) {
  const cases = [];
  for await (const each of generateCases(options)) cases.push(each);
  return cases;
}

const isAddImmediate = (word) => (word & 0x7f800000) === 0x11000000;
/** Runs SUB where it should run ADD. */
const subtracting = (each) =>
  emulate({ ...each, words: each.words.map((word) => (isAddImmediate(word) ? word | (1 << 30) : word)) });
const lacking =
  (...without) =>
  (each) =>
    emulate({ ...each, without });
const SMALL = { seed: 1, without: ["sve"] };

test("a right subject agrees on every case, and is given those that the generator gives", async () => {
  const seen = [];
  const subject = async (each) => {
    seen.push(each);
    return emulate(each);
  };
  const result = await fuzz({ subject, seed: 1, cases: 400 });
  expect(result).toMatchObject({ seed: 1, ending: "finished", cases: 400, leftOut: 0, differences: [], missing: [] });
  expect(result.exclusions.join()).not.toMatch(/QEMU|subject lacks/);
  const campaign = seen.filter(({ id }) => id >= 0);
  expect(new Set(campaign.map(({ vectorLength }) => vectorLength)).size).toBeGreaterThan(2);
  const generated = await casesOf({ seed: 1, cases: 100 });
  expect(generated.map(({ after, ...each }) => each)).toEqual(campaign.slice(0, 100));
});

test("shards split a seed's cases with no overlap, and another seed has others", async () => {
  const keys = async (options) =>
    (await casesOf({ cases: 200, ...options })).map(
      ({ id, words, before }) => `${id} ${words} ${Object.values(before.registers)}`,
    );
  const whole = await keys({ seed: 5 });
  const shards = await Promise.all([1, 2, 3].map((index) => keys({ seed: 5, shard: [index, 3] })));
  expect(new Set(whole.map((key) => key.replace(/^\d+/, ""))).size).toBe(200);
  expect(shards.flat().sort()).toEqual(whole.toSorted());
  expect(shards.every(({ length }) => length > 0)).toBe(true);
  expect(await keys({ seed: 6, cases: 1 })).not.toContain(whole[0]);
});

test("a fault is shrunk, is reported once, and has the subject's name", async () => {
  const heard = [];
  const { differences, cases } = await fuzz({
    ...SMALL,
    subject: subtracting,
    kinds: ["sequence"],
    cases: 600,
    onDifference: (each) => heard.push(each),
  });
  expect([cases, differences.length, heard]).toEqual([600, 1, differences]);
  const [{ case: shrunk, actual, report, replay }] = differences;
  expect(report).toMatch(
    /^ {2}0x100000 {2}\w{8} {2}add .*\nfrom all zeros\ngives\n +expected +subtracting\n {2}(x\d+|sp) /,
  );
  expect([shrunk.words.length, emulate(shrunk).registers.sp]).toEqual([1, shrunk.after.registers.sp]);
  expect(actual).not.toEqual(shrunk.after);
  expect(JSON.parse(replay)).toMatchObject({ version: 2, oracle: "subject", without: ["sve"] });
});

test("missing instructions are listed once each with their features, and the campaign goes on", async () => {
  const { missing, differences, cases, leftOut, exclusions } = await fuzz({
    seed: 1,
    subject: lacking("sve", "afp", "crc32"),
    only: /^(crc32c?b|eor) /,
    cases: 500,
  });
  expect(missing.map(({ name, features }) => `${name} ${features}`).sort()).toEqual(["crc32b crc32", "crc32cb crc32"]);
  expect([differences, cases + leftOut, Math.min(cases, leftOut) > 20]).toEqual([[], 500, true]);
  expect(exclusions.join("\n")).toMatch(/the FPCR bits 0x7, which subject lacks\nSVE, which subject lacks/);
});

test("a state that is refused is left out, and no instruction is blamed", async () => {
  const subject = (each) => (each.id >= 0 && each.before.registers.fpcr !== 0n ? { unsupported: true } : emulate(each));
  const { missing, leftOut } = await fuzz({ ...SMALL, subject, cases: 200 });
  expect([missing, leftOut > 0]).toEqual([[], true]);
});

test.each([
  [
    "tagged pointers",
    (each) =>
      each.id >= 0 && each.before.registers[`x${(each.words[0] >> 5) & 31}`] > 2n ** 56n
        ? { error: "no page" }
        : emulate(each),
    { taggedPointers: false },
    /give --no-tagged-pointers/,
  ],
  ["LSE2", lacking("lse2"), { without: ["sve", "lse2"] }, /without FEAT_LSE2.*give --without lse2/],
])("a subject without %s gets one report, whose advice cures it", async (_, subject, cure, advice) => {
  const options = { ...SMALL, subject, only: /^(SWP|LDADD|LDCLR)$/, kinds: ["single"], cases: 240 };
  expect((await fuzz(options)).differences.map(({ report }) => report)).toEqual([expect.stringMatching(advice)]);
  expect(await fuzz({ ...options, ...cure })).toMatchObject({ cases: 240, differences: [] });
});

test("what is left out is in no program, even as a helper of what is drawn", async () => {
  const cases = await casesOf({
    seed: 2,
    cases: 200,
    kinds: ["sequence", "loop"],
    without: ["lse", "afp"],
    exclude: /^(movprfx|ptrue|subs|ld)/,
  });
  const words = [...new Set(cases.flatMap((each) => each.words))];
  expect(
    words.map((word) => disassemble(word, 0)).filter((text) => /^(movprfx|ptrue|subs|ld|cas|swp)/.test(text)),
  ).toEqual([]);
  expect(words.some((word) => decode(word | 0).name.startsWith("SVE"))).toBe(true);
  expect(cases.filter(({ before }) => before.registers.fpcr & 7n)).toEqual([]);
});

test("`only` takes a whole mnemonic, even a rare one", () => {
  const names = (only) => new Pool(() => true, { only }, disassemble).encodings.map(({ name }) => name);
  const found = names(/^(ldrsw|ldsminalh)$/i);
  expect(found).toEqual(expect.arrayContaining(["LDR/PRFM (literal)", "LDSMIN"]));
  expect(found.filter((name) => !name.startsWith("LDR/"))).toEqual(["LDSMIN"]);
});

test("a subject that throws, forgets, hangs or answers nonsense is told apart", async () => {
  const run = (misbehave, options) =>
    fuzz({
      ...SMALL,
      name: "mine",
      cases: 60,
      subject: (each) => (each.id === 5 ? misbehave(each) : emulate(each)),
      ...options,
    });
  const thrown = await run(
    () => {
      throw new RangeError("no register 40\n  at here");
    },
    { maxDifferences: 1 },
  );
  expect([thrown.ending, thrown.differences[0].actual]).toEqual([
    "max-differences",
    { error: "threw RangeError: no register 40" },
  ]);

  let calls = 0;
  const { differences } = await run((each) => (calls++ === 0 ? { registers: { x28: 1 } } : emulate(each)));
  expect(differences[0].report).toMatch(
    /from the state in the replay file[\s\S]*x28 [\s\S]*agreed when it was run again/,
  );

  const hung = await run(() => new Promise(() => {}), { timeout: 0.05 });
  expect([hung.ending, hung.differences[0].report]).toEqual([
    "hung",
    expect.stringMatching(/mine hung: it gave no answer in 0.05 s$/),
  ]);

  const nonsense = run(() => undefined);
  await expect(nonsense).rejects.toThrow(FuzzError);
  await expect(nonsense).rejects.toThrow(/^mine answered case 5 \(.*\) with nonsense: an answer must be an object/);
});

test("a signal ends an endless campaign with its result", async () => {
  const controller = new AbortController();
  const subject = (each) => {
    if (each.id === 100) controller.abort();
    return emulate(each);
  };
  const { ending, cases } = await fuzz({ ...SMALL, subject, seconds: 1000, signal: controller.signal });
  expect([ending, cases > 0 && cases < 1000]).toEqual(["interrupted", true]);
});

test("the shrinker takes a case of one's own, and gives each candidate its right result", async () => {
  // MOVZ X1, #7; ADD X0, X2, X3; NOP
  const own = {
    words: [0xd28000e1, 0x8b030040, 0xd503201f],
    before: { registers: { x2: 0x1234n, x3: 0x5600n, v9: 1n } },
  };
  const { words, before, after } = await shrink(own, (each) => each.after.registers.x0 >= 0x5000n);
  expect([words, Object.entries(before.registers).filter(([, value]) => value), after.registers.x0]).toEqual([
    [0x8b030040],
    [["x3", 0x5600n]],
    0x5600n,
  ]);
  await expect(shrink(own, () => false)).rejects.toThrow(/does not fail/);
  await expect(shrink(own, () => {})).rejects.toThrow(/must return true or false/);
  await expect(shrink({ ...own, words: [0] }, () => true)).rejects.toThrow(/no one right result/);
});

test.each([
  [{ subject: undefined }, /subject must be a function/],
  [{ job: 2 }, /options has no "job"/],
  [{ cases: 0 }, /cases must not be 0/],
  [{ cases: 5, seconds: 5 }, /seconds cannot be given with cases/],
  [{ without: "sve" }, /without must be a list/],
  [{ without: ["sve3"] }, /without\[0\] must be one of/],
  [{ only: "(" }, /^only: /],
  [{ kinds: [] }, /kinds must list/],
  [{ shard: [1, 2] }, /needs the seed/],
  [{ timeout: -1 }, /timeout must be above 0/],
  [{ without: ["sve"], vectorLength: 256 }, /no vectors of 256 bits/],
  [{ kinds: ["loop"], only: /^CRC32/, exclude: /^sub/, without: ["sve"] }, /no case of the kind "loop"/],
])("the options %o are refused", (options, message) =>
  expect(fuzz({ subject: emulate, ...options })).rejects.toThrow(message),
);
