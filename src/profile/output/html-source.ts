/** The source of a loop, with what each line has cost. */

import { shortened } from "../../printable.js";
import { shareFunction } from "../analyse/source.js";
import { add, obtain, sum } from "../counts.js";
import type { SourceFrame, SourceText } from "../format.js";
import { exact, percent } from "../wording.js";
import { shortName } from "./labels.js";
import { html, type Markup } from "./markup.js";

/** How many lines are shown around those of the loop's own function, and how much of each. */
const [CONTEXT, LONGEST_LINE] = [3, 300];
const TAB_SIZE = 4;

/** Some lines of one file. */
interface Excerpt {
  readonly file: string;
  readonly title: string;
  /** Whether it is of a function that was inlined into the loop's, whose lines also have its counts. */
  readonly isInlined: boolean;
  readonly counts: Map<number, number>;
}

function withoutTabs(line: string): string {
  return line.split("\t").reduce((text, part) => text + " ".repeat(TAB_SIZE - (text.length % TAB_SIZE)) + part);
}

export class LoopSource {
  private readonly excerpts = new Map<string, Excerpt>();
  private readonly fileNumbers = new Map<string, number>();
  /** The loop's function and those that it was inlined into, the outermost first. */
  private readonly chain: readonly SourceFrame[];

  constructor(source: readonly SourceFrame[]) {
    this.chain = source.toReversed();
    if (source.length > 0) this.note(source[0], false, 0);
  }

  /** Counts an instruction. Returns its line in the loop's function, and the keys of all the lines that it is counted at. */
  count(frames: readonly SourceFrame[], count: number): { own: SourceFrame | undefined; keys: string } {
    const chain = frames.toReversed();
    // The compiler may have moved an instruction here from a function further out.
    let depth = this.chain.length - 1;
    while (depth > 0 && !shareFunction(chain, this.chain, depth)) depth--;
    const own = chain[depth];
    const keys = [own && this.note(own, false, count), chain.length > depth + 1 && this.note(frames[0], true, count)];
    return { own, keys: keys.filter(Boolean).join(" ") };
  }

  /** @param read undefined for a file whose text is not to be had */
  render(read: (file: string) => SourceText | undefined, most: number): Markup {
    const costOf = ({ counts }: Excerpt): number => sum(counts.values(), Number);
    const [first, ...others] = this.excerpts.values();
    const excerpts = [first ?? [], others.sort((a, b) => +a.isInlined - +b.isInlined || costOf(b) - costOf(a))].flat();
    const highest = excerpts.flatMap(({ counts }) => [...counts.values()]).reduce((a, b) => Math.max(a, b), 1);
    const rows = excerpts.flatMap((excerpt) => this.rowsOf(excerpt, read(excerpt.file), highest));
    const rest =
      rows.length > most && html`<tr class="gap"><td colspan="3" class="dim">The rest is left out.</td></tr>`;
    return html`<table class="code">${rows.slice(0, most)}${rest}</table>`;
  }

  private note({ function: name, file, line }: SourceFrame, isInlined: boolean, count: number): string | undefined {
    if (file === undefined || line === undefined) return undefined;
    const excerpt = obtain(this.excerpts, `${isInlined} ${file}\0${name}`, () => ({
      file,
      title: shortName(name, 60),
      isInlined,
      counts: new Map(),
    }));
    add(excerpt.counts, line, count);
    return this.keyOf(file, line);
  }

  private keyOf(file: string, line: number): string {
    return `${obtain(this.fileNumbers, file, () => this.fileNumbers.size)}:${line}`;
  }

  private rowsOf({ file, title, isInlined, counts }: Excerpt, text: SourceText | undefined, highest: number): Markup[] {
    const reach = isInlined || text === undefined ? 0 : CONTEXT;
    const shown = new Set(counts.keys());
    for (const line of counts.keys())
      for (let near = Math.max(line - reach, 1); near <= Math.min(line + reach, text?.lines.length ?? 0); near++)
        shown.add(near);
    const numbers = [...shown].sort((a, b) => a - b);
    const warning = text === undefined ? "no text" : text.isNewer && "newer than the program";
    const heading = html`<tr class="file"><td colspan="3">
      ${isInlined && "inlined: "}<b>${shortened(title, 120)}</b> ${shortened(file, 200)}${warning && html` <span class="chip">${warning}</span>`}
    </td></tr>`;
    const rows = numbers.map((line, index) => {
      const count = counts.get(line);
      const gap = index > 0 && numbers[index - 1] !== line - 1 && html` class="gap"`;
      const written = withoutTabs((text?.lines[line - 1] ?? "").slice(0, LONGEST_LINE));
      return html`<tr${gap}${count !== undefined && html` data-at="${this.keyOf(file, line)}"`}>
        ${countCell(count, highest)}<td class="dim line">${line}</td><td class="text">${written}</td>
      </tr>`;
    });
    return [heading, ...rows];
  }
}

/** A count, on a bar that shows how near it is to the highest. */
export function countCell(count: number | undefined, highest: number): Markup {
  return count
    ? html`<td class="count" style="--heat:${percent(count / highest)}">${exact(count)}</td>`
    : html`<td></td>`;
}
