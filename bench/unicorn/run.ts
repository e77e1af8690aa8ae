// Times the library beside Unicorn, called from C. docs/performance.md has the method.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "../failure.js";
import { cacheFolder } from "../folders.js";
import { commandLine, parse } from "../options.js";
import { type Cell, ratioText, table } from "../table.js";
import { type Command, type Cost, summarise, time } from "../timing.js";
import { buildA64jitDriver, buildUnicornDriver } from "./drivers.js";
import type { Outcome } from "./protocol.js";
import { ROWS, type Row } from "./rows.js";

/** The times are the driver's own, of the scenario alone. The memory is that of its whole process. */
function drive(command: Command): Outcome & Cost {
  const { stdout, megabytes } = time(command);
  return { ...(JSON.parse(stdout.toString()) as Outcome), megabytes };
}

/** The drivers take turns, each time in a new process, and all must leave the guest in the same state. */
function measure({ name, scenario, code }: Row, drivers: readonly Command[], samples: number): Cost[] {
  const codeFile = join(cacheFolder("unicorn"), `${name}.bin`);
  writeFileSync(codeFile, Uint32Array.from(code()));
  const turns = Array.from({ length: samples }, () => drivers.map((driver) => drive([...driver, scenario, codeFile])));
  const states = new Set(turns.flat().map(({ state }) => state));
  if (states.size > 1) throw new Error(`the guest ends in different states:\n${[...states].join("\n")}`);
  return drivers.map((_, driver) => summarise(turns.map((turn) => turn[driver])));
}

function cells({ wallSeconds, cpuSeconds, megabytes }: Cost, { events }: Row): Cell[] {
  const scale = events === undefined ? 1e3 : 1e9 / events;
  return [...[wallSeconds, cpuSeconds].map((seconds) => Number((seconds * scale).toPrecision(3))), megabytes];
}

const known = ROWS.map(({ name }) => name);
const line = commandLine("npm run bench:unicorn --", "Times a64jit's library beside Unicorn.");
const { names, options } = parse(line.argument("[names...]", `the rows to run, of ${known.join(", ")}`), known);
const drivers = [buildUnicornDriver(), await buildA64jitDriver(options.dist)];

async function compare(heading: string, rows: readonly Row[]): Promise<void> {
  if (rows.length === 0) return;
  const print = table([38], heading, "speed", "Unicorn", "cpu", "MB", "a64jit", "cpu", "MB");
  for (const row of rows) {
    await attempt(row.name, () => {
      const [unicorn, a64jit] = measure(row, drivers, options.samples);
      const speed = ratioText(unicorn.wallSeconds / a64jit.wallSeconds);
      print(`${row.name}: ${row.title}`, speed, ...cells(unicorn, row), ...cells(a64jit, row));
    });
  }
}

console.log(`Speed relative to Unicorn. Times are the median of ${options.samples}.`);
const chosen = ROWS.filter(({ name }) => names.length === 0 || names.includes(name));
await compare(
  "work, in milliseconds",
  chosen.filter(({ events }) => events === undefined),
);
await compare(
  "each event, in nanoseconds",
  chosen.filter(({ events }) => events !== undefined),
);
