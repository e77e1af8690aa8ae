/** The profile for a terminal. */

import { eastAsianWidth } from "get-east-asian-width";
import { printable } from "../../printable.js";
import { sum } from "../counts.js";
import type { Causes, LoopProfile, ProfileData } from "../format.js";
import { brief, listCauses, loopName, MIX_KINDS, percent, plural } from "./text.js";

const WIDTH = 100;
const MIX_HEADINGS = { vectorFp: "vFP", scalarFp: "sFP", integerSimd: "SIMD", memory: "mem", other: "etc" };

const COLUMNS: readonly [heading: string, cell: (loop: LoopProfile) => string][] = [
  ["share", ({ share }) => percent(share)],
  ["instrs", ({ instructions }) => brief(instructions)],
  ["iters", ({ iterations }) => brief(iterations)],
  ["entries", ({ entries }) => brief(entries)],
  ["trips", ({ meanTripCount }) => brief(meanTripCount)],
  ...MIX_KINDS.map((kind): (typeof COLUMNS)[number] => [
    MIX_HEADINGS[kind],
    ({ mix, instructions }) => (mix[kind] === 0 ? "." : ((100 * mix[kind]) / instructions).toFixed(0)),
  ]),
  ["tier", ({ tier }) => (tier === "interpreter" ? "interp" : tier)],
];

const widthOf = (text: string): number => sum(text, (character) => eastAsianWidth(character.codePointAt(0) as number));

/** A name that is too long loses its middle, since its end has the offset. */
function fit(name: string, width: number): string {
  const text = printable(name);
  if (widthOf(text) <= width) return text;
  const characters = [...text];
  const [head, tail] = [characters.slice(0, width), characters.slice(-Math.floor(width / 4))];
  while (widthOf([...head, ...tail].join("")) > width - 3) head.pop();
  return `${head.join("")}...${tail.join("")}`;
}

/** Items after a label, in as many lines as they need. */
function wrap(label: string, items: readonly string[], indent: string): string[] {
  const lines: string[] = [];
  for (const item of items) {
    const last = lines.length - 1;
    if (last < 0) lines.push(`${indent}${label}: ${item}`);
    else if (widthOf(`${lines[last]}, ${item},`) <= WIDTH) lines[last] += `, ${item}`;
    else lines.splice(last, 1, `${lines[last]},`, `${indent}  ${item}`);
  }
  return lines;
}

function slowLines({ sideExits, slowPaths }: { sideExits: Causes; slowPaths: Causes }, indent: string): string[] {
  return [...wrap("side exits", listCauses(sideExits), indent), ...wrap("slow paths", listCauses(slowPaths), indent)];
}

function loopLines(loops: readonly LoopProfile[], top: number): string[] {
  const shown = loops.slice(0, top);
  if (shown.length === 0) return [];
  const rows = [COLUMNS.map(([heading]) => heading), ...shown.map((loop) => COLUMNS.map(([, cell]) => cell(loop)))];
  const widths = COLUMNS.map((_, column) => rows.reduce((widest, row) => Math.max(widest, row[column].length), 0));
  const rankWidth = String(shown.length).length;
  const nameWidth = WIDTH - rankWidth - 1 - sum(widths, (width) => width + 1);
  const indent = " ".repeat(rankWidth + 3);
  const line = (rank: string, name: string, cells: string[]): string => {
    const fitted = fit(name, nameWidth);
    const padded = cells.map((cell, column) => cell.padStart(widths[column]));
    return [rank.padStart(rankWidth), fitted + " ".repeat(nameWidth - widthOf(fitted)), ...padded].join(" ");
  };
  return [
    "",
    line("#", "loop", rows[0]),
    ...shown.flatMap((loop, index) => {
      const notes = [
        `${loop.start}-${loop.end}`,
        ...(loop.parent === null ? [] : [loop.parent < top ? `inside #${loop.parent + 1}` : `depth ${loop.depth}`]),
        ...(loop.irreducible ? ["irreducible"] : []),
        ...(loop.compilations === 0 ? [] : [`${loop.compileMilliseconds.toFixed(1)} ms compiling`]),
      ];
      return [
        line(`${index + 1}`, loopName(loop), rows[index + 1]),
        indent + notes.join(", "),
        ...slowLines(loop, indent),
      ];
    }),
    "",
    "Mix, in % of the loop: vFP vector FP, sFP scalar FP, SIMD integer SIMD, mem memory, etc other.",
  ];
}

/** Where the rest went: recursion and the callees of loops are in no loop themselves. */
function outsideLines({ functions, instructions }: ProfileData): string[] {
  const costly = functions
    .filter(({ instructionsOutsideLoops }) => instructionsOutsideLoops >= instructions / 100)
    .sort((a, b) => b.instructionsOutsideLoops - a.instructionsOutsideLoops)
    .slice(0, 5)
    .map(
      ({ symbol, instructionsOutsideLoops }) =>
        `${fit(symbol, 40)} ${percent(instructionsOutsideLoops / instructions)}`,
    );
  return wrap("Outside loops", costly, "");
}

export function renderTable(data: ProfileData, top: number): string {
  const { program, instructions, loops } = data;
  const inLoops = `${percent(sum(loops, ({ share }) => share))} of them in ${plural(loops.length, "loop")}`;
  const summary = `${plural(instructions, "instruction")}, ${loops.length === 0 ? "and no loops" : inLoops}`;
  const title = program === undefined ? summary : `${fit(program, WIDTH - summary.length - 2)}: ${summary}`;
  return `${[title, ...loopLines(loops, top), ...outsideLines(data)].join("\n")}\n`;
}
