/** The profile for a terminal. */

import { eastAsianWidth } from "get-east-asian-width";
import { printable } from "../../printable.js";
import type { Analysis } from "../analyse/analysis.js";
import { sum } from "../counts.js";
import type { FunctionProfile, LoopProfile } from "../format.js";
import { baseName, brief, listCauses, MIX_KINDS, percent, plural } from "../wording.js";
import { libraryOf, loopLabel, shortName, shortPlace } from "./labels.js";

const WIDTH = 100;
const MIX_HEADINGS = { vectorFp: "vFP", scalarFp: "sFP", integerSimd: "SIMD", memory: "mem", other: "etc" };
/** Of the calls at which a loop's function was inlined, the table has the innermost and the outermost few. */
const [INNER_CALLS, OUTER_CALLS] = [1, 2];

type Column<Row> = readonly [heading: string, cell: (row: Row, total: number) => string];

const LOOP_COLUMNS: readonly Column<LoopProfile>[] = [
  ["share", ({ share }) => percent(share)],
  ["total", ({ instructionsWithCallees }, total) => percent(instructionsWithCallees / total)],
  ["instrs", ({ instructions }) => brief(instructions)],
  ["iters", ({ iterations }) => brief(iterations)],
  ["entries", ({ entries }) => brief(entries)],
  ["trips", ({ meanTripCount }) => brief(meanTripCount)],
  ...MIX_KINDS.map(
    (kind): Column<LoopProfile> => [
      MIX_HEADINGS[kind],
      ({ mix, instructions }) => (mix[kind] === 0 ? "." : ((100 * mix[kind]) / instructions).toFixed(0)),
    ],
  ),
  ["tier", ({ tier }) => (tier === "interpreter" ? "interp" : tier)],
];

const FUNCTION_COLUMNS: readonly Column<FunctionProfile>[] = [
  ["share", ({ instructions }, total) => percent(instructions / total)],
  ["total", ({ instructionsWithCallees }, total) => percent(instructionsWithCallees / total)],
  ["instrs", ({ instructions }) => brief(instructions)],
  ["calls", ({ calls }) => brief(calls)],
  ["outside loops", ({ instructionsOutsideLoops }, total) => percent(instructionsOutsideLoops / total)],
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

/** A function's name, shortened so that what follows it can stay whole. */
function fitName(name: string, suffix: string, width: number): string {
  const end = fit(suffix, Math.floor(0.7 * width));
  return fit(shortName(name, width - widthOf(end)), width - widthOf(end)) + end;
}

/** Items in as many lines as they need. */
function wrap(items: readonly string[], indent: string, separator: string = ","): string[] {
  const lines: string[] = [];
  for (const item of items) {
    const last = lines.length - 1;
    if (last < 0) lines.push(indent + item);
    else if (widthOf(`${lines[last]}${separator} ${item}${separator}`) <= WIDTH) lines[last] += `${separator} ${item}`;
    else lines.splice(last, 1, lines[last] + separator, `${indent}  ${item}`);
  }
  return lines;
}

/** Lines that start with a name, in the room that the columns leave. The first is that of the headings. */
function tabulate<Row>(
  title: string,
  rows: readonly Row[],
  columns: readonly Column<Row>[],
  total: number,
  nameOf: (row: Row, index: number, room: number) => string,
): string[] {
  const cells = [
    columns.map(([heading]) => heading),
    ...rows.map((row) => columns.map(([, cell]) => cell(row, total))),
  ];
  const widths = columns.map((_, column) => cells.reduce((widest, row) => Math.max(widest, row[column].length), 0));
  const room = WIDTH - sum(widths, (width) => width + 1);
  return [title, ...rows.map((row, index) => nameOf(row, index, room))].map((name, line) =>
    [name + " ".repeat(room - widthOf(name)), ...cells[line].map((cell, column) => cell.padStart(widths[column]))].join(
      " ",
    ),
  );
}

/** The library and the program that something is in, where those need saying. */
function homeOf(row: LoopProfile | FunctionProfile, { hasSeveralPrograms }: Analysis): string {
  const program = baseName(row.program ?? "");
  const needsProgram = hasSeveralPrograms && program !== "" && !row.symbol.startsWith(`${program}+0x`);
  const homes = [libraryOf(row), needsProgram && `in ${program}`].filter(Boolean);
  return homes.length === 0 ? "" : ` (${homes.join(" ")})`;
}

function loopNotes(loop: LoopProfile, shown: string, analysis: Analysis, top: number, indent: string): string[] {
  const room = WIDTH - indent.length - 4;
  const [name, suffix] = loopLabel(loop);
  const [, ...calls] = loop.source ?? [];
  const inlined = calls.map(
    (call, index) =>
      `${index === 0 ? "inlined " : ""}into ${fitName(call.function, ` ${shortPlace(call)}`, room - 13)}`,
  );
  if (calls.length > INNER_CALLS + OUTER_CALLS + 1)
    inlined.splice(
      INNER_CALLS,
      calls.length - INNER_CALLS - OUTER_CALLS,
      `${calls.length - INNER_CALLS - OUTER_CALLS} more`,
    );
  const home = homeOf(loop, analysis);
  const isCut =
    (loop.source !== undefined || name !== loop.symbol) && !shown.startsWith(printable(shortName(name, room) + suffix));
  const facts = [
    ...(shown.endsWith(printable(home)) ? [] : [fit(home.slice(2, -1), room)]),
    `${loop.start}-${loop.end}`,
    ...(loop.parent === null ? [] : [loop.parent < top ? `inside #${loop.parent + 1}` : `depth ${loop.depth}`]),
    ...(loop.irreducible ? ["irreducible"] : []),
    ...(loop.compileMilliseconds === 0 ? [] : [`${loop.compileMilliseconds.toFixed(1)} ms compiling`]),
  ];
  const labelled = (label: string, items: string[]): string[] =>
    wrap(
      items.map((item, index) => (index === 0 ? `${label}: ${item}` : item)),
      indent,
    );
  return [
    ...wrap([...(isCut ? [fitName(name, suffix, room)] : []), ...inlined, ...facts], indent),
    ...labelled("side exits", listCauses(loop.sideExits)),
    ...labelled("slow paths", listCauses(loop.slowPaths)),
    ...loop.findings.flatMap(({ text }) => wrap(`! ${text}`.split(" "), indent, "")),
  ];
}

function loopLines(analysis: Analysis, top: number): string[] {
  const loops = analysis.loops.slice(0, top).map((_, index) => analysis.loopAt(index));
  if (loops.length === 0) return [];
  const rankWidth = String(loops.length).length;
  const names: string[] = [];
  const [headings, ...rows] = tabulate(
    `${"#".padStart(rankWidth)} loop`,
    loops,
    LOOP_COLUMNS,
    analysis.instructions,
    (loop, index, room) => {
      const [name, home] = [fitName(...loopLabel(loop), room - rankWidth - 1), printable(homeOf(loop, analysis))];
      names.push(widthOf(name + home) < room - rankWidth ? name + home : name);
      return `${String(index + 1).padStart(rankWidth)} ${names[index]}`;
    },
  );
  const indent = " ".repeat(rankWidth + 3);
  return [
    "",
    headings,
    ...rows.flatMap((row, index) => [row, ...loopNotes(loops[index], names[index], analysis, top, indent)]),
    "",
    "Share is of all instructions, and total is that with inner loops and callees.",
    "Mix, in % of the loop: vFP vector FP, sFP scalar FP, SIMD integer SIMD, mem memory, etc other.",
  ];
}

function functionLines(analysis: Analysis, top: number): string[] {
  const functions = analysis.functions.slice(0, top).map((_, index) => analysis.functionAt(index));
  if (functions.length === 0) return [];
  const nameOf = (row: FunctionProfile, _: number, room: number): string =>
    `  ${fitName(row.name, homeOf(row, analysis), room - 2)}`;
  return ["", ...tabulate("  function", functions, FUNCTION_COLUMNS, analysis.instructions, nameOf)];
}

export function renderTable(analysis: Analysis, top: number): string {
  const { title, instructions, loops, programs, hasSeveralPrograms } = analysis;
  const inLoops = `${percent(sum(loops, ({ loop }) => loop.instructions) / instructions)} of them in ${plural(loops.length, "loop")}`;
  const all = plural(instructions, "instruction") + (hasSeveralPrograms ? ` of ${programs.length} programs` : "");
  const summary = `${all}, ${loops.length === 0 ? "and no loops" : inLoops}`;
  const heading = title === undefined ? summary : `${fit(title, WIDTH - summary.length - 2)}: ${summary}`;
  return `${[heading, ...loopLines(analysis, top), ...functionLines(analysis, top)].join("\n")}\n`;
}
