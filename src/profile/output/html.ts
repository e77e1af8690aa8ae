/** The profile as one page. */

import type { Disassembler } from "../../disassemble.js";
import { printable } from "../../printable.js";
import { type Analysis, mergeCauses, slowCount } from "../analyse/analysis.js";
import type { CallNode } from "../analyse/calls.js";
import { sum } from "../counts.js";
import type { LoopProfile, ProfileData } from "../format.js";
import { loopSection } from "./html-loop.js";
import { html, jsonScript, Markup } from "./markup.js";
import { drawIcicle, type IcicleNode, operateLoops } from "./script.js";
import { STYLE } from "./style.js";
import { exact, loopName, MIX_KINDS, MIX_NAMES, percent } from "./text.js";

interface Column {
  readonly heading: string;
  /** What it sorts by. Text is set to the left, and numbers to the right. */
  key(loop: LoopProfile, index: number): string | number;
  cell(loop: LoopProfile, index: number): Markup | string | number;
}

function counted(heading: string, key: (loop: LoopProfile) => number): Column {
  return { heading, key, cell: (loop) => exact(key(loop)) };
}

function mixBar({ mix, instructions }: LoopProfile): Markup {
  const kinds = MIX_KINDS.filter((kind) => mix[kind] > 0);
  const title = kinds.map((kind) => `${MIX_NAMES[kind]} ${percent(mix[kind] / instructions)}`).join(", ");
  const parts = kinds.map((kind) => html`<i class="${kind}" style="width:${percent(mix[kind] / instructions)}"></i>`);
  return html`<span class="bar mix" role="img" aria-label="${title}" title="${title}">${parts}</span>`;
}

function slowCell(loop: LoopProfile): Markup | string {
  const [cause] = Object.keys(mergeCauses([...Object.entries(loop.sideExits), ...Object.entries(loop.slowPaths)]));
  return cause === undefined ? "" : html`<span class="dim">${cause}</span> ${exact(slowCount(loop))}`;
}

const COLUMNS: readonly Column[] = [
  { heading: "#", key: (_, index) => -index, cell: (_, index) => index + 1 },
  {
    heading: "Loop",
    key: loopName,
    cell: (loop, index) =>
      html`<a class="name" href="#loop-${index + 1}" title="${loopName(loop)}">${loopName(loop)}</a>
        ${loop.parent !== null && html`<span class="dim"> in #${loop.parent + 1}</span>`}`,
  },
  {
    heading: "Share",
    key: ({ instructions }) => instructions,
    cell: ({ share }) => html`${percent(share)}<span class="bar"><i style="width:${percent(share)}"></i></span>`,
  },
  counted("Instructions", ({ instructions }) => instructions),
  counted("Iterations", ({ iterations }) => iterations),
  counted("Entries", ({ entries }) => entries),
  {
    heading: "Mean trips",
    key: ({ meanTripCount }) => meanTripCount,
    cell: ({ meanTripCount: mean }) => (mean < 1000 ? mean.toFixed(1) : exact(Math.round(mean))),
  },
  { heading: "Mix", key: ({ mix, instructions }) => (mix.vectorFp + mix.integerSimd) / instructions, cell: mixBar },
  { heading: "Tier", key: ({ tier }) => tier, cell: ({ tier }) => html`<span class="tier ${tier}">${tier}</span>` },
  {
    heading: "Compile ms",
    key: ({ compileMilliseconds }) => compileMilliseconds,
    cell: ({ compilations, compileMilliseconds }) => (compilations === 0 ? "" : compileMilliseconds.toFixed(1)),
  },
  { heading: "Exits, slow paths", key: slowCount, cell: slowCell },
];

function loopTable(loops: readonly LoopProfile[]): Markup {
  if (loops.length === 0) return html`<p class="note">No loop ran.</p>`;
  const classes = COLUMNS.map(({ key }) => (typeof key(loops[0], 0) === "string" ? "text" : "number"));
  const headings = COLUMNS.map(
    ({ heading }, column) => html`<th class="${classes[column]}"><button type="button">${heading}</button></th>`,
  );
  const rows = loops.map((loop, index) => {
    const cells = COLUMNS.map(
      ({ key, cell }, column) =>
        html`<td class="${classes[column]}" data-key="${key(loop, index)}">${cell(loop, index)}</td>`,
    );
    return html`<tr data-loop="loop-${index + 1}">${cells}</tr>`;
  });
  return html`<div class="scroll"><table id="loops"><thead><tr>${headings}</tr></thead><tbody>${rows}</tbody></table></div>`;
}

function figures({ instructions, loops }: ProfileData): Markup[] {
  return Object.entries({
    instructions: exact(instructions),
    loops: exact(loops.length),
    "in loops": percent(sum(loops, ({ share }) => share)),
    "compiling loops": `${sum(loops, ({ compileMilliseconds }) => compileMilliseconds).toFixed(0)} ms`,
  }).map(([name, value]) => html`<div><b>${value}</b>${name}</div>`);
}

function icicleNode({ routine, self, total, children }: CallNode): IcicleNode {
  return [printable(routine.name), self, total, children.map(icicleNode)];
}

export function renderHtml(analysis: Analysis, disassemble: Disassembler | undefined): string {
  const { data, calls } = analysis;
  const { program = "Profile" } = data;
  const legend = MIX_KINDS.map((kind) => html`<span><i class="dot ${kind}"></i>${MIX_NAMES[kind]}</span>`);
  const policy = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";
  const page = html`<!doctype html>
    <html lang="en">
    <head>
      <meta charset="utf-8">
      <meta http-equiv="Content-Security-Policy" content="${policy}">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <title>${program} - a64jit profile</title>
      <style>${new Markup(STYLE)}</style>
    </head>
    <body>
      <header><div><span class="dim">a64jit profile</span><h1>${program}</h1></div>${figures(data)}</header>
      <section class="panel">
        <div class="caption"><h2>Loops</h2><div class="legend">${legend}</div></div>
        ${loopTable(data.loops)}
      </section>
      <section class="panel">
        <div class="caption"><h2>Calls</h2><span id="pointed" class="dim">Width is instructions. Click to zoom.</span></div>
        <div id="icicle"></div>
      </section>
      ${data.loops.map((_, index) => loopSection(analysis, index, disassemble))}
      ${jsonScript("calls", ["all", 0, data.instructions, calls.map(icicleNode)])}
      <script>${new Markup(`(${operateLoops})();(${drawIcicle})();`)}</script>
    </body>
    </html>`;
  return `${page.source}\n`;
}
