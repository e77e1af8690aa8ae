/** A difference, for a person to read. */

import { hex, times } from "../../runtime/bits.js";
import { type Disassembler, wordText } from "../disassemble.js";
import type { Case } from "./case.js";
import { breakdownOf, type Diagnosis } from "./diagnose.js";
import type { Difference, Fuzzer } from "./fuzzer.js";
import type { Lack } from "./lacks.js";
import { CODE, type Field, type State } from "./state.js";
import { TierRunner } from "./tiers.js";
import { inspect } from "./words.js";

const FLAG_NAMES: Readonly<Record<string, Readonly<Record<number, string>>>> = {
  nzcv: { 31: "N", 30: "Z", 29: "C", 28: "V" },
  fpsr: { 0: "IOC", 1: "DZC", 2: "OFC", 3: "UFC", 4: "IXC", 7: "IDC", 27: "QC" },
  fpcr: { 0: "FIZ", 1: "AH", 2: "NEP", 8: "IOE", 9: "DZE", 10: "OFE", 11: "UFE", 12: "IXE", 15: "IDE", 19: "FZ16" },
};
const UPPER_CONTROLS = { 22: "RMode.0", 23: "RMode.1", 24: "FZ", 25: "DN", 26: "AHP" };
const LANE_LETTERS: Readonly<Record<number, string>> = { 1: "b", 2: "h", 4: "s", 8: "d" };
/** A case that could not be shrunk has hundreds of values, of which a report shows no more than this. */
const MAX_ROWS = 40;

export function listing({ words }: Case, disassemble: Disassembler): string[] {
  return words.map(
    (word, index) => `${hex(CODE + 4 * index)}  ${wordText(word)}  ${disassemble(word, CODE + 4 * index)}`,
  );
}

function valueText(state: State, field: Field): string {
  const value = state.get(field);
  if (!(field.name in FLAG_NAMES)) return hex(value);
  const names = { ...FLAG_NAMES[field.name], ...(field.name === "fpcr" && UPPER_CONTROLS) };
  const set = Object.entries(names).flatMap(([bit, name]) => ((value >> BigInt(bit)) & 1n ? name : []));
  return `${hex(value)} (${set.join(" ") || "no flags"})`;
}

/** The size of the lanes that the last vector computation of a case makes. */
function laneSize({ words }: Case): number {
  const results = words.flatMap((word) =>
    inspect(word).nodes.filter(
      ({ operation, type }) => operation.lane && type.kind !== "bool" && (type.lanes > 1 || operation.control),
    ),
  );
  return Math.min(results.at(-1)?.type.laneBytes ?? 8, 8);
}

/** The whole of a scalar, or each lane of a vector. */
function parts(field: Field, size: number): Field[] {
  if (!/^[vz]\d/.test(field.name)) return [field];
  const part = (lane: number): Field => ({
    name: `${field.name}.${LANE_LETTERS[size]}[${lane}]`,
    offset: field.offset + lane * size,
    size,
  });
  return times(field.size / size, part);
}

function differingRows({ test, expected, actual }: Difference): string[][] {
  const rows: string[][] = [];
  if (expected.ending !== actual.ending || actual.state === undefined)
    rows.push(["stop", expected.ending, actual.ending]);
  const counts = [expected.instructions, actual.instructions];
  if (!counts.includes(undefined) && counts[0] !== counts[1]) rows.push(["instructions", ...counts.map(String)]);
  const [a, b] = [expected.state, actual.state];
  if (a === undefined || b === undefined) return rows;
  for (const field of a.layout.fields.flatMap((whole) => parts(whole, laneSize(test)))) {
    if (a.get(field) !== b.get(field)) rows.push([field.name, valueText(a, field), valueText(b, field)]);
  }
  return rows;
}

function blameTier({ passes }: Diagnosis, { tier }: TierRunner, { oracle }: Fuzzer): string {
  if (tier === "interpreter" && oracle === "interpreter")
    return "No compiled code is involved: the cold tier and the evaluator disagree.";
  if (tier === "interpreter") return "No compiled code is involved: the two disagree on what an instruction means.";
  if (passes.length === 0) return "Turning off any one pass does not cure it.";
  return `It vanishes without the pass${passes.length > 1 ? "es" : ""}: ${passes.join(", ")}.`;
}

function explainLack(lack: Lack, name: string): string {
  if (lack === "tagged pointers")
    return `The top byte of an address should be ignored. If ${name} does not do that, give --no-tagged-pointers.`;
  return `A core without FEAT_${lack.toUpperCase()} would do the same. If ${name} lacks that, give --without ${lack}.`;
}

function remarks(diagnosis: Diagnosis, fuzzer: Fuzzer): string[] {
  const { test, subject, isElusive, lack } = diagnosis;
  const runs = test.earlier?.length ?? 0;
  if (isElusive) return ["The case agreed when it was run again, so something is left over from one case to the next."];
  return [
    runs > 0 && `It needs code that was compiled in ${runs} earlier run${runs > 1 ? "s" : ""}, from other states.`,
    lack && explainLack(lack, subject.name),
    subject instanceof TierRunner && !breakdownOf(diagnosis) && blameTier(diagnosis, subject, fuzzer),
  ].filter((remark) => remark !== false && remark !== undefined);
}

function inputs({ state }: Case): string[] {
  const { fields, shape } = state.layout;
  const values = fields.filter((field) => state.get(field) !== 0n);
  const length = shape.vectorLength > 128 ? `, with vectors of ${shape.vectorLength} bits` : "";
  if (values.length > MAX_ROWS) return [`from the state in the replay file${length}`];
  return [
    `from all zeros${length}${values.length > 0 ? ", except" : ""}`,
    ...values.map((field) => `  ${field.name} = ${valueText(state, field)}`),
  ];
}

function results(difference: Difference, fuzzer: Fuzzer): string[] {
  const { subject, expected, actual } = difference;
  if (breakdownOf(difference)) return [`${fuzzer.emulator?.name} ${(expected.breakdown ? expected : actual).ending}`];
  const rows = differingRows(difference);
  const table = [["", fuzzer.oracleName, subject.name], ...rows.slice(0, MAX_ROWS)];
  const widths = [0, 1].map((column) => Math.max(...table.map((row) => row[column].length)));
  return [
    "gives",
    ...table.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  ")}`),
    ...(rows.length > MAX_ROWS ? [`  and ${rows.length - MAX_ROWS} more`] : []),
  ];
}

export function describeDifference(diagnosis: Diagnosis, fuzzer: Fuzzer, disassemble: Disassembler): string[] {
  return [
    ...listing(diagnosis.test, disassemble).map((line) => `  ${line}`),
    ...inputs(diagnosis.test),
    ...results(diagnosis, fuzzer),
    ...remarks(diagnosis, fuzzer),
  ];
}
