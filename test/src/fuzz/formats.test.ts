import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Domain } from "../../../src/fuzz/domain.js";
import { AS_JSON, caseLine, readAnswer, readCase } from "../../../src/fuzz/interchange.js";
import { formatReplay, parseReplay } from "../../../src/fuzz/replay.js";

const fixture = (name) => readFileSync(new URL(name, import.meta.url), "utf8");
const SAVED = fixture("replay-v1.json");
const open = (contents) => parseReplay("file", Buffer.from(contents));

test.each(["v1", "v2", "v3-pauth"])("the replay %s opens whole", (version) => {
  const text = fixture(`replay-${version}.json`);
  const { notes = {}, ...file } = JSON.parse(text);
  expect(JSON.parse(formatReplay(open(text), notes))).toEqual({ ...file, notes });
});

test("a version 1 replay runs without the features that came after it, and a new one with them", () => {
  // It is `ldxr x0, [x4]`, which FEAT_LSE2 lets be misaligned.
  const exclusive = { ...JSON.parse(SAVED), words: ["c85f7c80"] };
  const [old, current] = [1, 2].map((version) => open(JSON.stringify({ ...exclusive, version })));
  const reopened = [old, current].map((each) => open(formatReplay(each, {})));
  const hasLse2 = [old, current, ...reopened].map(({ test }) => test.state.layout.architecture.features.lse2);
  expect(hasLse2).toEqual([false, true, false, true]);
});

test.each([
  ["a BOM and CRLF", `\ufeff${SAVED.replaceAll("\n", "\r\n")}`],
  ["UTF-16", Buffer.from(`\ufeff${SAVED}`, "utf16le")],
])("a replay saved with %s works", (_, contents) => {
  expect(formatReplay(open(contents), {})).toBe(formatReplay(open(SAVED), {}));
});

test.each([
  ["", /is empty/],
  [SAVED.slice(0, 90), /not valid JSON/],
  ["[]", /not a replay file/],
  [SAVED.replace('"version": 1', '"version": 9'), /version 9.*upgrade/],
  [SAVED.replace("7e79bbe3", "7e79bbeg"), /words\[0\] must be a string of hex digits/],
  [SAVED.replace("v31", "v32"), /state has no "v32"/],
  [SAVED.replace("0x80000", "0x80008"), /fpcr sets a reserved bit/],
  [SAVED.replace('"limit": 4096,', ""), /limit must be/],
  [SAVED.replace('"vectorLength": 128,', ""), /vectorLength must be/],
  [SAVED.replace('"limit"', '"without": ["sve3"], "limit"'), /without\[0\] must be/],
  [
    SAVED.replace('"limit"', '"earlier": [{ "limit": 1, "state": 3 }], "limit"'),
    /earlier\[0\].state must be an object/,
  ],
])("damaged replay %# gets one line", (contents, message) => {
  expect(() => open(contents)).toThrow(new RegExp(`^file .*${message.source}.*$`));
});

/** LDSMAXB W1, W0, [X4], which must store the 1, since the byte there is -1. */
const LDSMAXB = readCase({
  id: 7,
  kind: "single",
  without: ["sve"],
  words: [0x38214080],
  before: {
    registers: { x1: 1, x4: 0x102001, v31: 2n ** 127n },
    memory: [{ address: 0x102000, bytes: Uint8Array.of(0xab, 0xff) }],
  },
});

test("version 1 of a case's line stays as it was saved", () => {
  const line = caseLine(LDSMAXB, Domain.portable().expectation(LDSMAXB).state);
  const saved = JSON.parse(fixture("case-v1.jsonl"));
  expect(JSON.parse(line)).toMatchObject(saved);
  expect([saved.after.registers.x0, saved.after.memory[0].bytes.slice(0, 6)]).toEqual(["0x00000000000000ff", "ab0100"]);
});

test("an answer may have only what has changed, in hex of any case and length", () => {
  const answer = { id: 7, registers: { x0: "FF" }, memory: [{ address: "0X102001", bytes: "01" }], error: null };
  expect(readAnswer(LDSMAXB, answer, AS_JSON).state.equals(Domain.portable().expectation(LDSMAXB).state)).toBe(true);
});

test.each([
  [[], /must be an object, not an array/],
  [{}, /registers must be an object/],
  [{ x0: "0x1" }, /has no "x0": it takes registers/],
  [{ id: 8, registers: {} }, /another case's/],
  [{ registers: { x0: 1 } }, /registers.x0 must be a string of hex digits, not 1/],
  [{ registers: { x0: "0x10000000000000000" } }, /does not fit in 64 bits/],
  [{ registers: { x31: "0" } }, /has no "x31"/],
  [{ registers: {}, memory: [{ address: "0x102fff", bytes: "0000" }] }, /not within the page/],
  [{ registers: {}, memory: [{ address: "0x102000", bytes: "0g" }] }, /two hex digits for each byte/],
  [{ unsupported: "yes" }, /unsupported must be/],
  [{ error: 4 }, /error must be a string/],
])("the answer %j is nonsense", (answer, message) => {
  expect(() => readAnswer(LDSMAXB, answer, AS_JSON)).toThrow(message);
});
