/** The page's tables of loops and of functions. */

import { shortened } from "../../printable.js";
import type { Analysis } from "../analyse/analysis.js";
import type { Finding, FunctionProfile, LoopProfile } from "../format.js";
import { baseName, exact, MIX_KINDS, MIX_NAMES, percent, plural } from "../wording.js";
import { LONGEST_NAME } from "./html-loop.js";
import { libraryOf, loopLabel, shortName } from "./labels.js";
import { html, type Markup } from "./markup.js";

/** The most bytes of each table. It has the costliest rows that fit. */
const [LOOPS_ROOM, FUNCTIONS_ROOM] = [300_000, 120_000];

const FINDING_NAMES: Readonly<Record<Finding["kind"], string>> = {
  "scalar floating point": "scalar FP",
  "short trip count": "short trips",
  denormals: "denormals",
};

interface Column<Row> {
  readonly heading: string;
  /** What it sorts by, if it is not text. Text is set to the left, and numbers to the right. */
  key?(row: Row, index: number): number;
  cell(row: Row, index: number): Markup | string | number;
}

function counted<Row>(heading: string, key: (row: Row) => number): Column<Row> {
  return { heading, key, cell: (row) => exact(key(row)) };
}

function shared<Row>(heading: string, key: (row: Row) => number, total: number): Column<Row> {
  const cell = (row: Row): Markup => {
    const share = percent(key(row) / total);
    return html`${share}<span class="bar"><i style="width:${share}"></i></span>`;
  };
  return { heading, key, cell };
}

function nameCell(row: LoopProfile | FunctionProfile, suffix: string, link?: string): Markup {
  const [short, whole] = [shortName(row.name, 60), row.name].map(
    (name) => shortened(name, LONGEST_NAME) + shortened(suffix, 100),
  );
  const library = libraryOf(row);
  return html`<a class="name"${link && html` href="${link}"`} title="${whole}">${short}</a>${library && html`<span class="dim"> ${shortened(library, 60)}</span>`}`;
}

function programColumn({ hasSeveralPrograms }: Analysis): Column<{ program?: string }>[] {
  return hasSeveralPrograms
    ? [{ heading: "Program", cell: ({ program = "" }) => shortened(baseName(program), 60) }]
    : [];
}

function mixBar({ mix, instructions }: LoopProfile): Markup {
  const kinds = MIX_KINDS.filter((kind) => mix[kind] > 0);
  const title = kinds.map((kind) => `${MIX_NAMES[kind]} ${percent(mix[kind] / instructions)}`).join(", ");
  const parts = kinds.map((kind) => html`<i class="${kind}" style="width:${percent(mix[kind] / instructions)}"></i>`);
  return html`<span class="bar mix" role="img" title="${title}">${parts}</span>`;
}

/** Returns the table, and how many of the rows it has. */
function table<Row>(
  noun: string,
  columns: readonly Column<Row>[],
  count: number,
  rowAt: (index: number) => Row,
  room: number,
): [Markup, number] {
  if (count === 0) return [html`<p class="note">No ${noun} ran.</p>`, 0];
  const rows: Markup[] = [];
  for (let left = room; left > 0 && rows.length < count; left -= rows[rows.length - 1].bytes) {
    const [row, index] = [rowAt(rows.length), rows.length];
    const cells = columns.map(
      ({ key, cell }) => html`<td${key && html` data-key="${key(row, index)}"`}>${cell(row, index)}</td>`,
    );
    rows.push(html`<tr${noun === "loop" && html` data-loop="loop-${index + 1}"`}>${cells}</tr>`);
  }
  const headings = columns.map(
    ({ heading, key }) => html`<th class="${key ? "number" : "text"}"><button type="button">${heading}</button></th>`,
  );
  const rest =
    rows.length < count &&
    html`<p class="note">The JSON also has the ${plural(count - rows.length, noun)} that cost less.</p>`;
  const whole = html`<table id="${noun}s" class="ranking"><thead><tr>${headings}</tr></thead><tbody>${rows}</tbody></table>`;
  return [html`<div class="scroll">${whole}${rest}</div>`, rows.length];
}

export function loopTable(analysis: Analysis): [table: Markup, rows: number] {
  const total = analysis.instructions;
  const columns: Column<LoopProfile>[] = [
    { heading: "#", key: (_, index) => -index, cell: (_, index) => index + 1 },
    {
      heading: "Loop",
      cell: (loop, index) =>
        html`${nameCell(loop, loopLabel(loop)[1], `#loop-${index + 1}`)}${loop.parent !== null && html`<span class="dim"> in #${loop.parent + 1}</span>`}`,
    },
    ...programColumn(analysis),
    shared("Share", ({ instructions }) => instructions, total),
    counted("Instructions", ({ instructions }) => instructions),
    counted("Iterations", ({ iterations }) => iterations),
    counted("Entries", ({ entries }) => entries),
    {
      heading: "Mean trips",
      key: ({ meanTripCount }) => Number(meanTripCount.toFixed(2)),
      cell: ({ meanTripCount: mean }) => (mean < 1000 ? mean.toFixed(1) : exact(Math.round(mean))),
    },
    shared("With callees", ({ instructionsWithCallees }) => instructionsWithCallees, total),
    {
      heading: "Mix",
      key: ({ mix, instructions }) => Math.round((1000 * (mix.vectorFp + mix.integerSimd)) / instructions),
      cell: mixBar,
    },
    {
      heading: "Look at",
      cell: ({ findings }) =>
        html`${findings.map(({ kind }) => html`<span class="chip">${FINDING_NAMES[kind]}</span>`)}`,
    },
    { heading: "Tier", cell: ({ tier }) => html`<span class="tier ${tier}">${tier}</span>` },
  ];
  return table("loop", columns, analysis.loops.length, (index) => analysis.loopAt(index), LOOPS_ROOM);
}

export function functionTable(analysis: Analysis): Markup {
  const total = analysis.instructions;
  const columns: Column<FunctionProfile>[] = [
    { heading: "Function", cell: (row) => nameCell(row, "") },
    ...programColumn(analysis),
    shared("Share", ({ instructions }) => instructions, total),
    counted("Instructions", ({ instructions }) => instructions),
    shared("With callees", ({ instructionsWithCallees }) => instructionsWithCallees, total),
    counted("Calls", ({ calls }) => calls),
    counted("Outside loops", ({ instructionsOutsideLoops }) => instructionsOutsideLoops),
  ];
  return table(
    "function",
    columns,
    analysis.functions.length,
    (index) => analysis.functionAt(index),
    FUNCTIONS_ROOM,
  )[0];
}
