// The command line that the benchmarks share.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { refuse } from "./failure.js";
import { BENCH } from "./folders.js";

export interface CommonOptions {
  readonly samples: number;
  /** The folder of the build to measure. */
  readonly dist: string;
}

export function parsePositive(text: string): number {
  if (Number.isFinite(Number(text)) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("It must be a number above 0.");
}

export function parseCount(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number above 0.");
}

/** A parser for names that are split by commas. */
export function listOf<Name extends string>(known: readonly Name[]): (list: string) => Name[] {
  return (list) =>
    list.split(",").map((text) => {
      const name = known.find((each) => each === text);
      if (name === undefined) throw new InvalidArgumentError(`Each must be one of ${known.join(", ")}.`);
      return name;
    });
}

export function commandLine(name: string, description: string, samples: number = 3): Command {
  const dist = new Option("--dist <folder>", "the build to measure: the folder that holds its cli.cjs and index.js")
    .default(join(BENCH, "../dist"), "this checkout's")
    .argParser((folder) => resolve(folder));
  return new Command(name)
    .description(description)
    .option("--samples <n>", "runs of each command", parseCount, samples)
    .addOption(dist);
}

/** Parses this process's arguments. Each name among them must be one of those known. */
export function parse<Options extends CommonOptions>(
  line: Command,
  known: readonly string[],
): { names: string[]; options: Options } {
  const { args: names } = line.parse();
  const options = line.opts() as Options;
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) refuse(`there is nothing named "${unknown}"; --help lists the names`);
  if (!existsSync(join(options.dist, "cli.cjs"))) refuse(`${options.dist} is not a build of a64jit: it has no cli.cjs`);
  return { names, options };
}
