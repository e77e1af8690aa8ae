// Prints Markdown tables a row at a time, as the figures arrive.

export type Cell = string | number;
export type RowPrinter = (...cells: Cell[]) => void;

const NARROWEST_FIGURE = 5;

/** Prints the head of a table. The first columns, those with a width, hold text; the rest hold figures. */
export function table(widths: readonly number[], ...titles: string[]): RowPrinter {
  const isText = (at: number): boolean => at < widths.length;
  const sizes = titles.map((title, at) => Math.max(title.length, widths[at] ?? NARROWEST_FIGURE));
  const row: RowPrinter = (...cells) => {
    const padded = sizes.map((size, at) => String(cells[at] ?? "")[isText(at) ? "padEnd" : "padStart"](size));
    console.log(`| ${padded.join(" | ")} |`);
  };
  console.log();
  row(...titles);
  row(...sizes.map((size, at) => "-".repeat(size - 1) + (isText(at) ? "-" : ":")));
  return row;
}

/** A relative speed, or a dash for NaN, which stands for no figure. */
export function ratioText(ratio: number): string {
  if (Number.isNaN(ratio)) return "–";
  return ratio < 0.05 ? `1/${Math.round(1 / ratio)}` : ratio.toFixed(ratio < 10 ? 2 : 0);
}
