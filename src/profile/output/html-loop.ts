/** The part of the page that shows one loop: its instructions, its IR and its code, side by side. */

import { decode } from "../../../jit/architecture.js";
import { hex } from "../../../runtime/bits.js";
import { type Disassembler, wordText } from "../../disassemble.js";
import type { Analysis } from "../analyse/analysis.js";
import type { Causes } from "../format.js";
import { html, type Markup } from "./markup.js";
import { exact, listCauses, loopName, MIX_NAMES, percent, plural } from "./text.js";

/** Each listing is translated anew, which takes as long as compiling it did. */
const MAX_LISTINGS = 200;

/** Enough colouring for the IR, JavaScript and WebAssembly alike: a group for each of `TOKEN_CLASSES`. */
const TOKENS =
  /(%\d+|\$\w+)|\b(0x[\da-f]+|\d+(?:\.\d+)?(?:e[+-]?\d+)?)\b|(?<!\.)\b(const|let|if|else|for|break|continue|return|function|loop|block|br|br_if|end|jump|branch|leave)\b/;
const TOKEN_CLASSES = ["v", "n", "k"];

/** The line that has `landmark` is marked, and the page scrolls to it, past the region's prologue. */
function listingText(text: string, landmark: RegExp): Markup {
  const lines = text.split("\n");
  const marked = lines.findIndex((line) => landmark.test(line));
  const rows = lines.map((line, row) => {
    const parts = line.split(TOKENS).map((part: string | undefined, index) => {
      const style = TOKEN_CLASSES[(index % 4) - 1];
      return style && part ? html`<span class="${style}">${part}</span>` : part;
    });
    return row === marked ? html`<mark>${parts}</mark>&#10;` : html`${parts}&#10;`;
  });
  return html`<pre>${rows}</pre>`;
}

function pane(title: string, body: Markup): Markup {
  return html`<div class="pane"><h3>${title}</h3><div class="scroll" tabindex="0">${body}</div></div>`;
}

function chips({ sideExits, slowPaths }: { sideExits: Causes; slowPaths: Causes }): Markup {
  return html`${listCauses(sideExits).map((text) => html`<span class="chip">side exit: ${text}</span>`)}
    ${listCauses(slowPaths).map((text) => html`<span class="chip">slow path: ${text}</span>`)}`;
}

function disassembly(analysis: Analysis, index: number, disassemble: Disassembler | undefined): Markup {
  const { loops, slowInstructions } = analysis.data;
  const lines = analysis.linesOf(index);
  const slow = new Map(slowInstructions.filter(({ loop }) => loop === index).map((one) => [one.address, one]));
  const most = lines.reduce((highest, { count }) => Math.max(highest, count), 1);
  const rows: [pc: number, row: Markup][] = lines.map(({ pc, word, count, kind }, position) => {
    const address = hex(pc);
    const text = disassemble?.(word, pc) ?? `${wordText(word)} ${decode(word)?.name ?? ""}`;
    const causes = slow.get(address);
    slow.delete(address);
    const gap = position > 0 && lines[position - 1].pc !== pc - 4 && "gap";
    const row = html`<tr class="${gap}">
      <td class="count" style="--heat:${percent(count / most)}">${exact(count)}</td>
      <td class="${address === loops[index].header ? "header" : "dim"}">${address.slice(2)}</td>
      <td><i class="dot ${kind}" title="${MIX_NAMES[kind]}"></i>${text}${causes && html`<div>${chips(causes)}</div>`}</td>
    </tr>`;
    return [pc, row];
  });
  loops.forEach((inner, at) => {
    if (inner.parent !== index) return;
    const link = html`<a href="#loop-${at + 1}">inner loop #${at + 1}</a>`;
    const cost = html`<span class="dim">, ${plural(inner.instructionsWithInnerLoops, "instruction")}</span>`;
    rows.push([Number(inner.start), html`<tr class="gap"><td></td><td colspan="2">${link}${cost}</td></tr>`]);
  });
  const inCallees = [...slow.values()].map(
    (one) => html`<tr class="gap"><td></td><td colspan="2">in ${one.place}<div>${chips(one)}</div></td></tr>`,
  );
  return html`<table class="code">${rows.sort(([a], [b]) => a - b).map(([, row]) => row)}${inCallees}</table>`;
}

function listings(analysis: Analysis, index: number): Markup[] {
  const note = (text: string): Markup[] => [pane("Optimised IR and JavaScript", html`<p class="note">${text}</p>`)];
  if (index >= MAX_LISTINGS) return note(`These are shown for the ${MAX_LISTINGS} costliest loops.`);
  const { listing, isHypothetical } = analysis.listingOf(index);
  if (listing === undefined) return note("This loop was never compiled, and is too long to translate here.");
  const stages: [title: string, text: string | undefined, landmark: RegExp][] = [
    ["Optimised IR", listing.optimised, new RegExp(`instruction pc=${analysis.data.loops[index].header}\\b`)],
    ["JavaScript", listing.javascript, /\bfor \(/],
    ["WebAssembly", listing.wasm, /^\s*loop\b/],
  ];
  return stages.flatMap(([title, text, landmark]) =>
    text === undefined ? [] : pane(isHypothetical ? `${title}, as it would be` : title, listingText(text, landmark)),
  );
}

export function loopSection(analysis: Analysis, index: number, disassemble: Disassembler | undefined): Markup {
  const loop = analysis.data.loops[index];
  const facts = [
    `${loop.start} to ${loop.end}`,
    loop.file !== undefined && (loop.offset === undefined ? loop.file : `${loop.file} at ${loop.offset}`),
    loop.irreducible && "irreducible",
    loop.compilations === 0 ? "never compiled" : plural(loop.compilations, "compilation"),
  ];
  return html`<section class="panel loop" id="loop-${index + 1}" ${index > 0 && "hidden"}>
    <div class="caption">
      <h2>#${index + 1} <span class="symbol">${loopName(loop)}</span></h2>
      ${loop.parent !== null && html`<a href="#loop-${loop.parent + 1}">inside #${loop.parent + 1}</a>`}
      <span class="dim">${facts.filter(Boolean).join(" \u00b7 ")}</span>
      <div class="legend">${chips(loop)}</div>
    </div>
    <div class="panes">${pane("Disassembly", disassembly(analysis, index, disassemble))}${listings(analysis, index)}</div>
  </section>`;
}
