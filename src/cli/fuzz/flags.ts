/** The flags of `a64jit fuzz`. Every command's start reads this file, so it imports next to nothing. */

import { type Command, Option } from "commander";
import type { Features } from "../../../jit/architecture.js";
import { KINDS, type Kind, ORACLES } from "../../fuzz/case.js";
import { DEFAULT_CASES, DEFAULT_MAX_DIFFERENCES, MAX_DEPTH, type Shard, TIER_DEPTH } from "../../fuzz/selection.js";
import { duration, featuresOff, pattern, shard, someOf, vectorLengthOption, wholeNumber } from "../values.js";

export interface FuzzFlags {
  seed?: number;
  cases?: number;
  seconds?: number;
  depth?: number;
  only?: RegExp;
  exclude?: RegExp;
  without?: Partial<Features>;
  taggedPointers: boolean;
  kinds: Kind[];
  vectorLength?: number;
  oracle?: (typeof ORACLES)[number];
  oracleCommand?: string;
  subject?: string;
  name?: string;
  timeout?: number;
  export?: string;
  jobs?: number;
  shard: Shard;
  maxDifferences: number;
  output: string;
  replay?: string;
}

const MAX_JOBS = 1024;
/** A replay's one case is in its file. */
const OF_CAMPAIGNS: readonly (keyof FuzzFlags)[] = [
  "seed",
  "cases",
  "seconds",
  "depth",
  "only",
  "exclude",
  "without",
  "taggedPointers",
  "kinds",
  "vectorLength",
  "export",
  "jobs",
  "shard",
];

/** A second `--exclude` adds to the first. */
function anyPattern(text: string, previous: RegExp | undefined): RegExp {
  const { source } = pattern(text);
  return pattern(previous === undefined ? source : `${previous.source}|${source}`);
}

export function withFuzzOptions(command: Command): Command {
  return command
    .option("--seed <n>", "the same seed gives the same cases (default: a random one)", wholeNumber(0, 2 ** 53 - 1))
    .addOption(
      new Option("--cases <n>", `how many, in all shards together (default: ${DEFAULT_CASES} times the depth)`)
        .argParser(wholeNumber(1, 2 ** 53 - 1))
        .conflicts("seconds"),
    )
    .option("--seconds <n>", "how long to go on, in place of --cases", duration)
    .option(
      "--depth <n>",
      `multiplies the states that each program is run from (default: ${TIER_DEPTH} for a64jit's tiers, or else 1)`,
      wholeNumber(1, MAX_DEPTH),
    )
    .option("--only <regex>", "only instructions whose mnemonic, disassembly or encoding name matches", pattern)
    .option("--exclude <regex>", "no instruction that matches", anyPattern)
    .option("--without <features>", "features to turn off, such as fp16,sve", featuresOff)
    .option("--no-tagged-pointers", "keep the top byte of addresses zero")
    .option("--kinds <list>", "the kinds of case", someOf(KINDS), [...KINDS])
    .addOption(vectorLengthOption().default(undefined, "all of them"))
    .addOption(
      new Option("--oracle <name>", "what the tiers are compared with (default: interpreter)").choices(ORACLES),
    )
    .option(
      "--oracle-command <command>",
      "QEMU, or your emulator if it runs a static arm64 ELF (default: qemu-aarch64)",
    )
    .addOption(
      new Option("--subject <command>", "your emulator, which answers a JSON line for each case").conflicts([
        "oracle",
        "oracleCommand",
      ]),
    )
    .option("--name <name>", "what reports call that emulator (default: from its command)")
    .option("--timeout <seconds>", "how long it may take over a case (default: 10)", duration)
    .option("--export <file>", "write each case and its right result as a JSON line, or with - to standard output")
    .option("--jobs <n>", "how many processes share the work (default: one for each core)", wholeNumber(1, MAX_JOBS))
    .addOption(
      new Option("--shard <i/n>", "run the Ith of N shares of the campaign")
        .argParser(shard)
        .default(shard("1/1"), "1/1"),
    )
    .option("--max-differences <n>", "stop after this many", wholeNumber(1, 2 ** 32), DEFAULT_MAX_DIFFERENCES)
    .option("--output <folder>", "where differences are saved", ".")
    .addOption(new Option("--replay <file>", "run a saved difference again").conflicts([...OF_CAMPAIGNS]));
}
