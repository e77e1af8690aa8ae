/** HTML in which whatever is interpolated stays text, unless it is itself `Markup`. */

import { printable } from "../../printable.js";

export class Markup {
  constructor(readonly source: string) {}

  /** Its size in UTF-8, or a little more. */
  get bytes(): number {
    return this.source.length + 2 * this.source.replace(/\p{ASCII}+/gu, "").length;
  }
}

type Content = Markup | string | number | false | undefined | readonly Content[];

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (content === false || content === undefined) return "";
  if (typeof content === "object") return content.map(sourceOf).join("");
  return printable(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A line break in the template, with the indentation after it, is dropped. */
export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.map((part, index) => part.replace(/\n\s*/g, "") + sourceOf(contents[index])).join(""));
}

/** Data that a script reads. With no `<` in it, nothing can end its element. */
export function jsonScript(id: string, data: unknown): Markup {
  const json = new Markup(JSON.stringify(data).replaceAll("<", "\\u003c"));
  return html`<script type="application/json" id="${id}">${json}</script>`;
}
