/** What the translator made of a page's loops. It is kept as plain text, once for each region, for the page to lay out. */

import type { Analysis } from "../analyse/analysis.js";
import { pane } from "./html-loop.js";
import { html, type Markup } from "./markup.js";

/** Each listing is translated anew, which takes as long as compiling it did. */
const MAX_TRANSLATIONS = 40;
/** The most characters of all the listings, and of one stage of one. */
const [ROOM, LONGEST] = [400_000, 40_000];

function cut(text: string, landmark: RegExp): string {
  if (text.length <= LONGEST) return text;
  const start = text.lastIndexOf("\n", Math.min(text.search(landmark) - LONGEST / 4, text.length - LONGEST)) + 1;
  const end = text.indexOf("\n", start + LONGEST);
  const kept = text.slice(start, end < 0 || end > start + 2 * LONGEST ? start + LONGEST : end);
  return `${start > 0 ? "[...]\n" : ""}${kept}${start + kept.length < text.length ? "\n[...]" : ""}`;
}

export class Listings {
  readonly texts: string[] = [];
  private readonly byRegion = new Map<object | undefined, (number | undefined)[]>();
  private translations = 0;
  private room = ROOM;

  constructor(private readonly analysis: Analysis) {}

  /** To be asked for the costliest loops first. The page scrolls each pane to its landmark, past the region's prologue. */
  panesOf(index: number): Markup {
    const { program, loop } = this.analysis.loops[index];
    const { region, list } = program.codeOf(loop);
    const note = (text: string): Markup => html`<p class="note">${text}</p>`;
    const stages: [title: string, landmark: RegExp][] = [
      ["Optimised IR", new RegExp(`instruction pc=${this.analysis.loopAt(index).header}\\b`)],
      ["JavaScript", /\bfor \(/],
      ["WebAssembly", /^ *loop\b/m],
    ];
    let numbers = region && this.byRegion.get(region);
    if (numbers === undefined) {
      if (this.room <= 0 || ++this.translations > MAX_TRANSLATIONS)
        return note("These are shown only for costlier loops.");
      const listing = list();
      if (listing === undefined) return note("This loop was never compiled, and is too long to translate here.");
      numbers = [listing.optimised, listing.javascript, listing.wasm].map((text, stage) =>
        text === undefined ? text : this.keep(cut(text, stages[stage][1])),
      );
      this.byRegion.set(region, numbers);
    }
    return html`${stages.map(
      ([title, landmark], stage) =>
        numbers[stage] !== undefined &&
        pane(
          region ? title : `${title}, as it would be`,
          html`<pre data-listing="${numbers[stage]}" data-landmark="${landmark.source}"></pre>`,
        ),
    )}`;
  }

  private keep(text: string): number {
    this.room -= text.length;
    return this.texts.push(text) - 1;
  }
}
