import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { SHARED, testWith } from "../support/environment.js";
import { machine, TIER_NAMES } from "../support/machine.js";

function rowsOf(path) {
  return readFileSync(path, "utf8")
    .trim()
    .split(/\r?\n/)
    .slice(1)
    .map((line) => line.split("\t"));
}

function check(tier, [, , ...numbers]) {
  const [word, fpcr, v1, v2, v3, v0, x0, nzcv, fpsr] = numbers.map((text) => BigInt(`0x${text}`));
  const cpu = machine(tier, [Number(word)]);
  for (const [n, value] of [new Uint8Array(16).fill(0xa5), v1, v2, v3].entries()) cpu.setV(n, value);
  cpu.setX(1, BigInt.asUintN(64, v1));
  cpu.fpcr = Number(fpcr);
  expect(cpu.run().reason).toBe("breakpoint");
  expect([cpu.getV(0), cpu.getX(0), BigInt(cpu.nzcv), BigInt(cpu.fpsr)]).toEqual([v0, x0, nzcv << 28n, fpsr]);
}

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  for (const row of rowsOf(new URL("edge-cases.tsv", import.meta.url))) {
    test(`${row[0]}: ${row[1]}`, () => check(tier, row));
  }

  testWith("shared")("every row of the shared edge cases holds", () => {
    const rows = rowsOf(join(SHARED, "conformance/edge-cases.tsv"));
    expect(rows.length).toBeGreaterThan(30);
    for (const row of rows) check(tier, row);
  });
});
