/** The profile as one page. Each part has its own room, which the costliest things get, so that it stays under 2 MB. */

import { printable, shortened } from "../../printable.js";
import type { Analysis } from "../analyse/analysis.js";
import { obtain, sum } from "../counts.js";
import { exact, MIX_KINDS, MIX_NAMES, percent } from "../wording.js";
import { Listings } from "./html-listings.js";
import { loopSection, type PageOptions } from "./html-loop.js";
import { functionTable, loopTable } from "./html-tables.js";
import { shortName } from "./labels.js";
import { html, jsonScript, Markup } from "./markup.js";
import { drawIcicle, type IcicleNode, operateLoops, sortTables } from "./script.js";
import { type StackNode, stacksOf } from "./stacks.js";
import { STYLE } from "./style.js";

/** The most bytes of the loops' sections, and of the chart's data. */
const [SECTIONS_ROOM, CHART_ROOM] = [650_000, 120_000];
/** A call that is less than this part of the run is never in the chart. */
const LEAST_CHARTED = 1e-5;

function figures({ instructions, loops, functions }: Analysis): Markup[] {
  return Object.entries({
    instructions: exact(instructions),
    loops: exact(loops.length),
    "in loops": percent(sum(loops, ({ loop }) => loop.instructions / instructions)),
    functions: exact(functions.length),
  }).map(([name, value]) => html`<div><b>${value}</b>${name}</div>`);
}

function chartData(analysis: Analysis): Markup {
  const { instructions } = analysis;
  const stacks = stacksOf(analysis, LEAST_CHARTED * instructions);
  for (let least = 0; ; least = Math.max(2 * least, LEAST_CHARTED * instructions)) {
    const names = new Map([["all", 0]]);
    const nodesOf = (nodes: readonly StackNode[]): IcicleNode[] =>
      nodes
        .filter(({ total }) => total >= least)
        .map(({ name, self, total, children }) => [
          obtain(names, name, () => names.size),
          self,
          total,
          nodesOf(children),
        ]);
    const root = [0, 0, instructions, nodesOf(stacks)];
    const data = jsonScript("calls", [
      [...names.keys()].map((name) => printable(shortened(shortName(name, 80), 200))),
      root,
    ]);
    if (data.bytes <= CHART_ROOM) return data;
  }
}

function loopSections(analysis: Analysis, count: number, options: PageOptions): Markup {
  const listings = new Listings(analysis);
  const sections: Markup[] = [];
  for (let room = SECTIONS_ROOM; sections.length < count; ) {
    const section = loopSection(analysis, sections.length, options, listings.panesOf(sections.length));
    room -= section.bytes;
    if (room < 0 && sections.length > 0) break;
    sections.push(section);
  }
  const note = `To stay small, the page has the code of only the ${exact(sections.length)} costliest loops.`;
  return html`${sections}<section class="panel loop" id="no-code" hidden><p class="note">${note}</p></section>
    ${jsonScript("listings", listings.texts)}`;
}

export function renderHtml(analysis: Analysis, options: PageOptions): string {
  const { title = "Profile" } = analysis;
  const legend = MIX_KINDS.map((kind) => html`<span class="op ${kind}">${MIX_NAMES[kind]}</span>`);
  const [loops, rows] = loopTable(analysis);
  const policy = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";
  const page = html`<!doctype html>
    <html lang="en">
    <head>
      <meta charset="utf-8">
      <meta http-equiv="Content-Security-Policy" content="${policy}">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <title>${title} - a64jit profile</title>
      <style>${new Markup(STYLE)}</style>
    </head>
    <body>
      <header><div><span class="dim">a64jit profile</span><h1>${title}</h1></div>${figures(analysis)}</header>
      <section class="panel">
        <div class="caption"><h2>Loops</h2><div class="legend">${legend}</div></div>
        ${loops}
      </section>
      ${loopSections(analysis, rows, options)}
      <section class="panel"><div class="caption"><h2>Functions</h2></div>${functionTable(analysis)}</section>
      <section class="panel">
        <div class="caption"><h2>Calls</h2><span id="pointed" class="dim">Width is instructions. Click to zoom.</span></div>
        <div id="icicle"></div>
      </section>
      ${chartData(analysis)}
      <script>${new Markup(`(${sortTables})();(${operateLoops})();(${drawIcicle})();`)}</script>
    </body>
    </html>`;
  return `${page.source}\n`;
}
