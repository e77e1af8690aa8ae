/** A difference, for a person to read. */

import { hex, times } from "../../runtime/bits.js";
import { type Disassembler, wordText } from "../disassemble.js";
import type { Case } from "./case.js";
import type { Difference } from "./fuzzer.js";
import { CODE, type Field, type State } from "./state.js";
import { inspect } from "./words.js";

const FLAG_NAMES: Readonly<Record<string, Readonly<Record<number, string>>>> = {
  nzcv: { 31: "N", 30: "Z", 29: "C", 28: "V" },
  fpsr: { 0: "IOC", 1: "DZC", 2: "OFC", 3: "UFC", 4: "IXC", 7: "IDC", 27: "QC" },
  fpcr: { 0: "FIZ", 1: "AH", 2: "NEP", 8: "IOE", 9: "DZE", 10: "OFE", 11: "UFE", 12: "IXE", 15: "IDE", 19: "FZ16" },
};
const UPPER_CONTROLS = { 22: "RMode.0", 23: "RMode.1", 24: "FZ", 25: "DN", 26: "AHP" };
const LANE_LETTERS: Readonly<Record<number, string>> = { 1: "b", 2: "h", 4: "s", 8: "d" };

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

function blame({ tier }: Difference, oracle: string, passes: readonly string[]): string {
  if (tier === "interpreter" && oracle === "interpreter")
    return "No compiled code is involved: the cold tier and the evaluator disagree.";
  if (tier === "interpreter") return "No compiled code is involved: the two disagree on what an instruction means.";
  if (passes.length === 0) return "Turning off any one pass does not cure it.";
  return `It vanishes without the pass${passes.length > 1 ? "es" : ""}: ${passes.join(", ")}.`;
}

/** @param passes those without which the difference vanishes */
export function describeDifference(
  difference: Difference,
  oracle: string,
  passes: readonly string[],
  disassemble: Disassembler,
): string[] {
  const { test, tier } = difference;
  const { state } = test;
  const inputs = state.layout.fields.filter((field) => state.get(field) !== 0n);
  const table = [["", oracle, `tier ${tier}`], ...differingRows(difference)];
  const widths = [0, 1].map((column) => Math.max(...table.map((row) => row[column].length)));
  const length = state.layout.granules > 1 ? `, with vectors of ${128 * state.layout.granules} bits` : "";
  return [
    ...listing(test, disassemble).map((line) => `  ${line}`),
    `from all zeros${length}${inputs.length > 0 ? ", except" : ""}`,
    ...inputs.map((field) => `  ${field.name} = ${valueText(state, field)}`),
    "gives",
    ...table.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  ")}`),
    blame(difference, oracle, passes),
  ];
}
