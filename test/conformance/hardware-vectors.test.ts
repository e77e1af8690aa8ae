import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { IXC } from "../../runtime/float/environment.js";
import { SHARED, testWith } from "../support/environment.js";
import { floatNodesOf } from "../support/float-operations.js";
import { CODE, load, machine } from "../support/machine.js";

let parsed = null;

/** A line for each word. Those of one `family` differ only in an immediate or a lane number. */
function lines() {
  parsed ??= gunzipSync(readFileSync(join(SHARED, "conformance/hardware-vectors.jsonl.gz")))
    .toString()
    .trim()
    .split("\n")
    .map((text) => {
      const { asm, word, in: inputs, out, rows } = JSON.parse(text);
      return {
        ...{ asm, out, word: Number.parseInt(word, 16), family: asm.replace(/#\S+|\[\d+\]/g, "") },
        inputs: inputs.map((name) => [name[0] === "v" ? "setV" : "setX", Number(name.slice(1))]),
        rows: rows.map((row) => row.map((digits) => BigInt(`0x${digits}`))),
      };
    });
  return parsed;
}

const READ = { v0: (cpu) => cpu.getV(0), x0: (cpu) => cpu.getX(0), nzcv: (cpu) => BigInt(cpu.nzcv >>> 28) };

/** Runs the rows of a line, notes any that is wrong, and returns how many there were. */
function check(cpu, fpsr, { asm, word, family, inputs, out, rows }, wrong) {
  load(cpu, [word]);
  for (const row of rows) {
    for (let index = 0; index < inputs.length; index++) cpu[inputs[index][0]](inputs[index][1], row[index]);
    cpu.pc = CODE;
    cpu.fpsr = fpsr;
    const { reason } = cpu.run();
    const actual = READ[out](cpu);
    if (reason !== "breakpoint" || actual !== row.at(-1)) {
      const values = row.map((value) => value.toString(16));
      wrong.set(family, `${asm} from FPSR ${fpsr}: ${values} gave ${reason}, ${actual.toString(16)}`);
    }
  }
  return rows.length;
}

const ROWS = 383_868;

for (const tier of ["evaluator", "interpreter"]) {
  testWith("shared")(`every result captured on hardware, in tier ${tier}`, () => {
    const [cpu, wrong] = [machine(tier), new Map()];
    expect(lines().reduce((count, line) => count + check(cpu, 0, line, wrong), 0)).toBe(ROWS);
    expect([...wrong.values()]).toEqual([]);
  });
}

/**
 * A back end writes a floating-point operation in four ways: with its slow paths in line or as side exits, and for
 * FPSR.IXC clear or set. The first word of a family gets them all. Other words, and integer ones, take them in turn.
 */
for (const [name, tiers] of [
  ["JavaScript", ["js", "region"]],
  ["WebAssembly", ["wasm", "wasm region"]],
]) {
  testWith("shared")(`every result captured on hardware, compiled to ${name}`, () => {
    const cpus = tiers.map((tier) => machine(tier));
    const ways = [0, IXC].flatMap((fpsr) => cpus.map((cpu) => [cpu, fpsr]));
    const [families, wrong] = [new Set(), new Map()];
    let count = 0;
    lines().forEach((line, index) => {
      const getsAll = !families.has(line.family) && floatNodesOf(line.word).length > 0;
      families.add(line.family);
      const own = getsAll ? ways : [ways[index % ways.length]];
      count += Math.min(...own.map(([cpu, fpsr]) => check(cpu, fpsr, line, wrong)));
    });
    expect([...wrong.values()]).toEqual([]);
    expect(count).toBe(ROWS);
    // With slow paths in line, only the unusual cases of a word that has become hot reach the interpreter.
    expect(cpus[0].stats.interpretedInstructions).toBe(cpus[0].stats.sideExits);
  });
}
