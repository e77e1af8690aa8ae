// The benchmark's results as a picture: a row for each group and kind of run, and a dot for each workload.
import { geometricMean } from "./statistics.js";
import { ratioText } from "./table.js";

const [WIDTH, LEFT, RIGHT, TOP, ROW] = [760, 200, 50, 50, 34];
const TICKS = [1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8, 16, 32];
const COLOURS: Record<string, string> = { first: "#0b62c4", later: "#7a3fb5", js: "#c4620b", chromium: "#2c8a4a" };

function place(ratio: number): string {
  const [least, most] = [TICKS[0], TICKS[TICKS.length - 1]];
  const share = Math.log(Math.min(Math.max(ratio, least), most) / least) / Math.log(most / least);
  return (LEFT + share * (WIDTH - LEFT - RIGHT)).toFixed(1);
}

const label = (x: number | string, y: number, anchor: string, words: string | number, more = ""): string =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}"${more}>${words}</text>`;
const upright = (x: string, top: number, bottom: number, style: string): string =>
  `<path d="M${x} ${top}V${bottom}" ${style}/>`;

/** The speeds of a group's workloads in one column of its tables. */
export interface Series {
  readonly group: string;
  readonly column: string;
  readonly ratios: readonly number[];
}

export function chart(series: readonly Series[]): string {
  const rows = series.filter(({ column, ratios }) => column in COLOURS && ratios.length > 0);
  const bottom = TOP + ROW * rows.length;
  const title = "Speed relative to QEMU: a dot for each workload, and a bar at the geometric mean";
  const grid = TICKS.flatMap((tick) => [
    upright(place(tick), TOP - 8, bottom, `stroke="${tick === 1 ? "#222" : "#ddd"}"`),
    label(place(tick), bottom + 18, "middle", tick === 1 ? "QEMU" : tick < 1 ? `1/${1 / tick}` : tick),
  ]);
  const marks = rows.flatMap(({ group, column, ratios }, index) => {
    const [y, colour, mean] = [TOP + ROW * (index + 0.5), COLOURS[column], geometricMean(ratios)];
    return [
      label(LEFT - 16, y + 4, "end", `${group}, ${column}`),
      ...ratios.map((ratio) => `<circle cx="${place(ratio)}" cy="${y}" r="4" fill="${colour}" opacity=".45"/>`),
      upright(place(mean), y - 11, y + 11, `stroke="${colour}" stroke-width="3"`),
      label(WIDTH - 8, y + 4, "end", ratioText(mean), ` fill="${colour}" font-weight="bold"`),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 32}" font-family="sans-serif" font-size="13">`,
    `<title>${title}</title>`,
    `<rect width="100%" height="100%" fill="#fff"/>`,
    label(WIDTH / 2, 22, "middle", title),
    ...grid,
    ...marks,
    "</svg>\n",
  ].join("\n");
}
