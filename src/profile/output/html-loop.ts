/** The part of the page that shows one loop: its source beside its instructions, and behind a tab its translation. */

import { decode } from "../../../jit/architecture.js";
import { hex } from "../../../runtime/bits.js";
import { type Disassembler, wordText } from "../../disassemble.js";
import { shortened } from "../../printable.js";
import type { Analysis } from "../analyse/analysis.js";
import type { Call } from "../analyse/calls.js";
import { instructionsOf } from "../analyse/flow.js";
import type { Line, Program } from "../analyse/program.js";
import { sum } from "../counts.js";
import type { Causes, Finding, LoopProfile } from "../format.js";
import { exact, listCauses, percent, plural } from "../wording.js";
import { countCell, LoopSource } from "./html-source.js";
import { loopLabel, shortName, shortPlace, withOffset } from "./labels.js";
import { html, type Markup } from "./markup.js";

export interface PageOptions {
  readonly disassemble: Disassembler | undefined;
  /** Whether the text of source files goes into the page. */
  readonly source: boolean;
}

/** Of a loop that has more instructions than this, those that ran most are shown. */
const MAX_ROWS = 600;
const [MAX_CALLEES, MAX_SLOW, MAX_INLININGS] = [3, 20, 16];
export const LONGEST_NAME = 400;

const ADVICE: Readonly<Record<Finding["kind"], string>> = {
  "scalar floating point":
    "A sum is vectorised only with -ffast-math or a simd pragma, and pointers that may overlap need restrict. gcc's -fopt-info-vec-missed and clang's -Rpass-missed=loop-vectorize give the reason.",
  "short trip count":
    "Setting it up may cost more than its work, and vectors cannot fill. Make the length a constant, or exchange it with the loop around it.",
  denormals: "Set FPCR.FZ to flush them to zero, or keep the values from decaying so far.",
};

export function pane(title: string, body: Markup): Markup {
  return html`<div class="pane"><h3>${title}</h3><div class="scroll" tabindex="0">${body}</div></div>`;
}

function chips({ sideExits, slowPaths }: { sideExits: Causes; slowPaths: Causes }): Markup {
  return html`${listCauses(sideExits).map((text) => html`<span class="chip">side exit: ${text}</span>`)}
    ${listCauses(slowPaths).map((text) => html`<span class="chip">slow path: ${text}</span>`)}`;
}

function callees(calls: readonly Call[], { names }: Program, total: number): Markup[] {
  return calls
    .filter(({ callee, count }) => count > 0 && !names.nameOf(callee).endsWith("@plt"))
    .toSorted((a, b) => b.instructions - a.instructions)
    .slice(0, MAX_CALLEES)
    .map(({ callee, count, instructions }) => {
      const name = shortened(shortName(names.nameOf(callee), 50), 80);
      return html`<div class="callee">${name}: ${plural(count, "call")}, ${percent(instructions / total)} of the run</div>`;
    });
}

/** The rows of the disassembly. It counts every instruction for the source, shown or not. */
function disassembly(analysis: Analysis, index: number, source: LoopSource, { disassemble }: PageOptions): Markup {
  const { program, loop } = analysis.loops[index];
  const lines = program.linesOf(loop);
  const shown = new Set(lines.toSorted((a, b) => b.count - a.count).slice(0, MAX_ROWS));
  const [{ count: highest }] = shown;
  const slow = new Map(program.slowOf(loop).map((one) => [one.pc, one]));
  const file = analysis.loopAt(index).source?.[0].file;

  const rows: [pc: number, row: Markup][] = [];
  let previous: Line | undefined;
  for (const line of lines) {
    const { pc, word, count, kind } = line;
    const { own, keys } = source.count(program.names.framesOf(pc), count);
    if (!shown.has(line)) continue;
    const text = disassemble?.(word, pc) ?? `${wordText(word)} ${decode(word)?.name ?? ""}`;
    const causes = slow.get(pc);
    slow.delete(pc);
    const attributes = [
      previous !== undefined && previous.pc !== pc - 4 && html` class="gap"`,
      keys !== "" && html` data-at="${keys}"`,
    ];
    const place = own?.line !== undefined && (own.file === file ? own.line : shortened(shortPlace(own), 40));
    const row = html`<tr${attributes}>${countCell(count, highest)}
      <td class="${pc === loop.header.start ? "header" : "dim"}">${hex(pc).slice(2)}</td>
      <td class="op ${kind}">${text}${causes && html`<div>${chips(causes)}</div>`}${callees(program.calls.at(pc), program, analysis.instructions)}</td>
      <td class="dim line">${place}</td>
    </tr>`;
    rows.push([pc, row]);
    previous = line;
  }
  const aside = (content: Markup | string): Markup =>
    html`<tr class="gap"><td></td><td colspan="3">${content}</td></tr>`;
  for (const inner of program.loops.filter(({ parent }) => parent === loop).slice(0, MAX_ROWS)) {
    const rank = (analysis.indexOf(inner) as number) + 1;
    const cost = plural(sum(inner.blocks, instructionsOf), "instruction");
    rows.push([
      inner.blocks[0].start,
      aside(html`<a href="#loop-${rank}">inner loop #${rank}</a><span class="dim">, ${cost}</span>`),
    ]);
  }
  const elsewhere = [...slow.values()]
    .slice(0, MAX_SLOW)
    .map((one) => aside(html`in ${placeName(program, one.pc)}<div>${chips(one)}</div>`));
  const rest =
    lines.length > shown.size &&
    aside(`The ${exact(lines.length - shown.size)} instructions that ran least are left out.`);
  return html`<table class="code">${rows.sort(([a], [b]) => a - b).map(([, row]) => row)}${elsewhere}${rest}</table>`;
}

function placeName({ names }: Program, pc: number): string {
  const symbol = names.symbolOf(pc);
  return shortened(shortName(names.demangle(symbol), 60), 100) + names.placeOf(pc).slice(symbol.length);
}

function caption(loop: LoopProfile, index: number, { hasSeveralPrograms }: Analysis): Markup {
  const [name, suffix] = loopLabel(loop);
  const [, ...calls] = loop.source ?? [];
  const facts = [
    hasSeveralPrograms && `in ${loop.program}`,
    `${loop.start} to ${loop.end}`,
    loop.source !== undefined && withOffset(shortened(loop.symbol, 60), loop),
    loop.file !== undefined && (loop.offset === undefined ? loop.file : `${loop.file} at ${loop.offset}`),
    loop.irreducible && "irreducible",
  ];
  const inlinings = calls
    .slice(-MAX_INLININGS)
    .map(
      (call) =>
        html`<li>inlined into <span class="name">${shortened(shortName(call.function, 100), LONGEST_NAME)}</span> at ${shortened(shortPlace(call), 100)}</li>`,
    );
  const findings = loop.findings.map(({ kind, text }) => html`<li class="finding"><b>${text}</b> ${ADVICE[kind]}</li>`);
  return html`<div class="caption">
      <h2>#${index + 1} <span class="symbol">${shortened(name, LONGEST_NAME)}${shortened(suffix, 100)}</span></h2>
      ${loop.parent !== null && html`<a href="#loop-${loop.parent + 1}">inside #${loop.parent + 1}</a>`}
      <span class="dim">${shortened(facts.filter(Boolean).join(" \u00b7 "), LONGEST_NAME)}</span>
    </div>
    ${(calls.length > 0 || findings.length > 0) && html`<ul class="remarks">${inlinings}${findings}</ul>`}`;
}

/** @param translation what goes behind the second tab */
export function loopSection(analysis: Analysis, index: number, options: PageOptions, translation: Markup): Markup {
  const loop = analysis.loopAt(index);
  const {
    program,
    loop: { header },
  } = analysis.loops[index];
  const source = new LoopSource(loop.source ?? []);
  const instructions = disassembly(analysis, index, source, options);
  const read = (file: string) =>
    options.source ? program.names.debugFileAt(header.start)?.readSource(file) : undefined;
  const text =
    loop.source === undefined
      ? html`<p class="note">This code has no line numbers. Build it with -g, or give the folder of its debug file to --debug-dir.</p>`
      : source.render(read, MAX_ROWS);
  const compiled =
    loop.compilations === 0
      ? "never compiled"
      : loop.compileMilliseconds === 0
        ? `${loop.tier}, from an earlier run`
        : `${loop.tier}, ${plural(loop.compilations, "compilation")}, ${loop.compileMilliseconds.toFixed(1)} ms`;
  return html`<section class="panel loop" id="loop-${index + 1}" ${index > 0 && "hidden"}>
    ${caption(loop, index, analysis)}
    <div class="tabs" role="tablist">
      <button type="button" role="tab" aria-selected="true">Source and disassembly</button>
      <button type="button" role="tab" aria-selected="false">IR, JavaScript and WebAssembly</button>
      <div class="legend">${compiled}${chips(loop)}</div>
    </div>
    <div class="panes" role="tabpanel">${pane("Source", text)}${pane("Disassembly", instructions)}</div>
    <div class="panes" role="tabpanel" hidden>${translation}</div>
  </section>`;
}
