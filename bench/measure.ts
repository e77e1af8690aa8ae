// Times whole processes, and prints tables.
import { spawn, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { closeSync, mkdirSync, openSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import Benchmark from "benchmark";

export const QEMU = process.env.QEMU ?? "qemu-aarch64";
const CLI = fileURLToPath(new URL("../dist/cli.cjs", import.meta.url));
const CACHE = fileURLToPath(new URL("../.cache", import.meta.url));
/** Extra certificates or options would slow every Node process alike, and flatter the start-up ratio. */
const env = { PATH: process.env.PATH };

export type Command = (string | number)[];

export interface Timing {
  readonly seconds: number;
  readonly megabytes: number;
  /** A hash of what was printed. */
  readonly output: string;
}

export const a64jit = (...args: Command): Command => [process.execPath, CLI, ...args];

/** The version of QEMU, or the end of the benchmark if it is missing or too old. */
export function requireQemu(): string {
  const version = /version ((\d+)[\d.]*)/.exec(spawnSync(QEMU, ["--version"], { encoding: "utf8" }).stdout ?? "");
  if (version && Number(version[2]) >= 10) return version[1];
  console.error("The benchmark needs qemu-aarch64 10 or later, on PATH or in $QEMU, and the compilers in .ci/run.");
  process.exit(2);
}

/** Runs a command once under GNU time, which knows its peak of memory. Its output goes to a file, as fast as it comes. */
function runOnce(command: Command, done: (error?: Error) => void): void {
  mkdirSync(CACHE, { recursive: true });
  const output = openSync(`${CACHE}/output`, "w");
  const args = ["--format=%M", `--output=${CACHE}/resident`, ...command.map(String)];
  let errors = "";
  const child = spawn("time", args, { env, stdio: ["ignore", output, "pipe"] });
  closeSync(output);
  child.stderr?.on("data", (text) => {
    errors += text;
  });
  child.on("error", () => done(new Error("The benchmark needs GNU time on PATH.")));
  child.on("close", (status) => done(status === 0 ? undefined : new Error(`${command.join(" ")} failed:\n${errors}`)));
}

export const digest = (output: string | Buffer): string => createHash("sha1").update(output).digest("hex");

/** The seconds that a command takes at best, its resident megabytes, and a hash of what it prints. */
export async function time(command: Command, samples = 1): Promise<Timing> {
  const seconds = await new Promise<number>((resolve, reject) => {
    new Benchmark({
      defer: true,
      minSamples: samples,
      minTime: 1e-9,
      maxTime: -1,
      fn: (deferred: Benchmark.Deferred) => runOnce(command, (error) => (error ? reject(error) : deferred.resolve())),
      onComplete: ({ target }: { target: Benchmark }) => resolve(Math.min(...target.stats.sample)),
    }).run();
  });
  const output = digest(readFileSync(`${CACHE}/output`));
  return { seconds, megabytes: Math.round(Number(readFileSync(`${CACHE}/resident`, "utf8")) / 1024), output };
}

/** How much work makes `commandFor(work)` take some seconds, to within a fifth if a few tries can find that. */
export async function calibrate(commandFor: (work: number) => Command, goal: number): Promise<number> {
  let work = 1;
  for (let tries = 0; tries < 12; tries++) {
    const shortfall = goal / (await time(commandFor(work))).seconds;
    const next = Math.ceil(work * Math.min(shortfall, 16));
    if (Math.abs(shortfall - 1) < 0.2 || next === work) break;
    work = next;
  }
  return work;
}

export function ratioText(ratio: number): string {
  if (Number.isNaN(ratio)) return "–";
  return ratio < 0.1 ? `1/${Math.round(1 / ratio)}` : ratio.toFixed(ratio < 10 ? 2 : 0);
}

export const geometricMean = (values: number[]): number =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

/** Prints the head of a Markdown table, and returns a function that prints a row. Columns with a width hold text. */
export function table(widths: number[], ...titles: string[]): (...cells: (string | number)[]) => void {
  const pad = (cell: string, at: number): string =>
    widths[at] ? cell.padEnd(widths[at]) : cell.padStart(Math.max(titles[at].length, 8));
  const row = (...cells: (string | number)[]): void =>
    console.log(`| ${titles.map((_, at) => pad(String(cells[at] ?? ""), at)).join(" | ")} |`);
  console.log();
  row(...titles);
  row(...titles.map((_, at) => (widths[at] ? "---" : "---:")));
  return row;
}
