/** The part of the page that shows one loop: its instructions, its IR and its code, side by side. */

import { decode } from "../../../jit/a64/decode.js";
import { hex } from "../../../runtime/bits.js";
import { type Disassembler, wordText } from "../../disassemble.js";
import type { Analysis } from "../analyse/analysis.js";
import type { Causes } from "../format.js";
import { html, type Markup } from "./markup.js";
import { exact, listCauses, loopName, MIX_NAMES, percent, plural } from "./text.js";

/** Each listing is translated anew, which takes as long as compiling it did. */
const MAX_LISTINGS = 200;

const TOKENS =
  /(%\d+)|\b(0x[\da-f]+|\d+(?:\.\d+)?(?:e[+-]?\d+)?)\b|\b(const|let|var|if|else|for|break|continue|return|function|loop|block|end|b\d+)\b/g;

/** Enough colouring for the IR, JavaScript and WebAssembly alike. `split` puts each token's three groups after the text before it. */
function coloured(text: string): Markup[] {
  return text.split("\n").map((line) => {
    const parts = line.split(TOKENS).map((part: string | undefined, index) => {
      const style = ["", "v", "n", "k"][index % 4];
      return style && part ? html`<span class="${style}">${part}</span>` : part;
    });
    return html`${parts}&#10;`;
  });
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
      <td class="${address === loops[index].header ? "header" : "dim"}">${pc.toString(16)}</td>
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
  const { listing, isHypothetical } = index < MAX_LISTINGS ? analysis.listingOf(index) : ({} as Record<string, never>);
  if (listing === undefined) {
    const why = index < MAX_LISTINGS ? "it is long, and was never compiled whole" : `only ${MAX_LISTINGS} loops are`;
    return [pane("Optimised IR and JavaScript", html`<p class="note">This loop is not translated here: ${why}.</p>`)];
  }
  const stages = { "Optimised IR": listing.optimised, JavaScript: listing.javascript, WebAssembly: listing.wasm };
  return Object.entries(stages).flatMap(([title, text]) =>
    text === undefined
      ? []
      : pane(isHypothetical ? `${title}, as it would be` : title, html`<pre>${coloured(text)}</pre>`),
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
