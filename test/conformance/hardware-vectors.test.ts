import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { SHARED, testWith } from "../support/environment.js";
import { CODE, load, machine, TIER_NAMES } from "../support/machine.js";

const IXC = 0x10;

function traces() {
  const text = gunzipSync(readFileSync(join(SHARED, "conformance/hardware-vectors.jsonl.gz"))).toString();
  return text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
}

// Compiled code differs by whether FPSR.IXC is set already, so both kinds are run.
const RUNS = [...TIER_NAMES.map((tier) => [tier, 0]), ["js", IXC], ["region", IXC]];

for (const [tier, fpsr] of RUNS) {
  testWith("shared")(`every result captured on hardware, in tier ${tier} from FPSR ${fpsr}`, () => {
    const cpu = machine(tier);
    const read = { v0: () => cpu.getV(0), x0: () => cpu.getX(0), nzcv: () => BigInt(cpu.nzcv >>> 28) };
    const wrong = new Map();
    let count = 0;
    for (const { asm, word, in: inputs, out, rows } of traces()) {
      load(cpu, [Number.parseInt(word, 16)]);
      for (const row of rows) {
        for (const [index, name] of inputs.entries()) {
          cpu[name[0] === "v" ? "setV" : "setX"](Number(name.slice(1)), BigInt(`0x${row[index]}`));
        }
        cpu.pc = CODE;
        cpu.fpsr = fpsr;
        const { reason } = cpu.run();
        const actual = read[out]();
        if (reason !== "breakpoint" || actual !== BigInt(`0x${row.at(-1)}`)) {
          wrong.set(asm.replace(/#\S+|\[\d+\]/, ""), `${asm}: ${row} gave ${reason}, ${actual.toString(16)}`);
        }
        count++;
      }
    }
    expect([...wrong.values()]).toEqual([]);
    expect(count).toBe(383_868);
    // Only the unusual cases of a word that has become hot reach the interpreter.
    if (tier === "js") expect(cpu.stats.interpretedInstructions).toBe(cpu.stats.sideExits);
  });
}
