/** `a64jit fuzz`. */

import { createHash } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgsStringToArgv } from "string-argv";
import type { Disassembler } from "../disassemble.js";
import { Campaign } from "../fuzz/campaign.js";
import type { Kind } from "../fuzz/case.js";
import { FuzzError, Interrupted } from "../fuzz/errors.js";
import { type Difference, Fuzzer } from "../fuzz/fuzzer.js";
import type { Oracle } from "../fuzz/oracle.js";
import { Pool } from "../fuzz/pool.js";
import { formatReplay, MAX_REPLAY_BYTES, parseReplay } from "../fuzz/replay.js";
import { describeDifference, listing } from "../fuzz/report.js";
import { FUZZED_TIERS } from "../fuzz/subject.js";
import { whyUnavailable } from "../options.js";
import { requireDisassembler } from "./disassembler.js";
import { readSmallFile, requireFolder, withFile } from "./files.js";
import { CommandError, print, printable } from "./output.js";

export interface FuzzFlags {
  seed?: number;
  cases?: number;
  seconds?: number;
  only?: RegExp;
  kinds: Kind[];
  vectorLength?: number;
  oracle?: Oracle["name"];
  oracleCommand?: string;
  shard: { index: number; count: number };
  maxDifferences: number;
  output: string;
  replay?: string;
}

const DEFAULT_CASES = 10_000;
const INTERRUPTED = 130;
const CLEAR_LINE = "\r\x1b[K";

const say = (...lines: string[]): void => print(lines.map((line) => `${printable(line)}\n`).join(""));
const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** Rewrites the last line of a terminal. One that wrapped could not be rewritten, so it is cut to fit. */
function status(text: string): void {
  if (process.stderr.isTTY) print(`${CLEAR_LINE}${text.slice(0, (process.stderr.columns || 80) - 1)}`, 2);
}

function fuzzerFor({ oracle, oracleCommand }: FuzzFlags, fallback: Oracle["name"]): Fuzzer {
  if (oracleCommand === undefined) return new Fuzzer((oracle ?? fallback) === "qemu" ? ["qemu-aarch64"] : undefined);
  if (oracle === "interpreter") throw new CommandError("--oracle-command cannot be used with --oracle interpreter");
  const command = existsSync(oracleCommand) ? [oracleCommand] : parseArgsStringToArgv(oracleCommand);
  if (!command[0]) throw new CommandError("--oracle-command is empty");
  return new Fuzzer(command);
}

function explain(fuzzer: Fuzzer, difference: Difference, disassemble: Disassembler): string[] {
  return describeDifference(difference, fuzzer.oracle.title, fuzzer.attribute(difference), disassemble);
}

async function replay(path: string, flags: FuzzFlags): Promise<number> {
  const bytes = readSmallFile(path, MAX_REPLAY_BYTES, "a replay file");
  const { oracle, test } = parseReplay(path, bytes);
  const fuzzer = fuzzerFor(flags, oracle);
  const [verdict] = fuzzer.check([test]);
  if (verdict === "left out") throw new CommandError(`${path} holds a case on which this oracle is no guide`);
  const disassemble = await requireDisassembler();
  if (verdict === "agrees") say(...listing(test, disassemble), `No difference from ${fuzzer.oracle.title}.`);
  else say("Difference:", ...explain(fuzzer, verdict, disassemble));
  return verdict === "agrees" ? 0 : 1;
}

/** A file is named for its contents, so that shards can share a folder, and nothing is ever overwritten. */
function save(directory: string, text: string): string {
  const path = join(directory, `a64jit-fuzz-${createHash("sha256").update(text).digest("hex").slice(0, 12)}.json`);
  withFile("write", path, () => writeFileSync(path, text));
  return path;
}

async function campaign(flags: FuzzFlags): Promise<number> {
  const { seed = Math.floor(Math.random() * 2 ** 32), seconds, only, kinds, vectorLength, shard, output } = flags;
  if (shard.count > 1 && flags.seed === undefined)
    throw new CommandError("--shard needs the --seed that all shards share");
  requireFolder(output);
  const fuzzer = fuzzerFor(flags, "interpreter");
  const { oracle } = fuzzer;
  const granules = oracle.scope.granules.filter((count) => 128 * count === (vectorLength ?? 128 * count));
  if (granules.length === 0) throw new CommandError(`this oracle has no vectors of ${vectorLength} bits`);
  const disassemble = await requireDisassembler();
  const pool = new Pool((word) => oracle.knows(word), only, disassemble);
  if (pool.encodings.length === 0)
    throw new CommandError(`--only ${only?.source} matches no instruction that this oracle can check`);

  say(`Seed ${seed}: tiers ${FUZZED_TIERS.join(", ")} against ${oracle.title}.`);
  if (oracle.exclusions.length > 0)
    say("Left out, since this oracle is no guide:", ...oracle.exclusions.map((text) => `  ${text}`));
  const cases = flags.cases ?? (seconds === undefined ? DEFAULT_CASES : Number.POSITIVE_INFINITY);
  const scope = { ...oracle.scope, kinds, granules };
  const run = new Campaign(
    fuzzer,
    pool,
    { ...flags, seed, cases, seconds: seconds ?? Number.POSITIVE_INFINITY, scope },
    {
      progress: () => status(progress(run, pool)),
      found: (difference, index) => {
        status("");
        const report = explain(fuzzer, difference, disassemble);
        say("", `Difference in case ${index}:`, ...report);
        const text = formatReplay({ oracle: oracle.name, test: difference.test }, { seed, case: index, report });
        say(`Saved as ${save(output, text)}`, "");
      },
    },
  );
  process.once("SIGINT", () => {
    run.interrupted = true;
  });
  await run.run();
  status("");
  if (run.interrupted) say("Interrupted.");
  else if (run.differences >= flags.maxDifferences) say("Stopped at --max-differences.");
  say(summary(run, pool));
  return run.differences > 0 ? 1 : run.interrupted ? INTERRUPTED : 0;
}

function coverage({ covered }: Campaign, { encodings }: Pool): string {
  return `${encodings.filter((encoding) => covered.has(encoding)).length} of ${encodings.length} encodings`;
}

function progress(run: Campaign, pool: Pool): string {
  const { seconds, compared, differences } = run;
  return `${seconds.toFixed(0)} s: ${counted(compared, "case")}, ${counted(differences, "difference")}, ${coverage(run, pool)}`;
}

function summary(run: Campaign, pool: Pool): string {
  const { compared, leftOut, seconds, differences } = run;
  return [
    `${counted(compared, "case")}${leftOut > 0 ? ` (and ${leftOut} left out)` : ""} in ${seconds.toFixed(1)} s`,
    `${Math.round(compared / seconds)} cases per second`,
    `${coverage(run, pool)} covered`,
    counted(differences, "difference"),
  ].join(", ");
}

/** Returns the exit status. */
export async function fuzz(flags: FuzzFlags): Promise<number> {
  const barred = whyUnavailable("wasm");
  if (barred !== undefined) throw new CommandError(`fuzz needs every tier, and ${barred}`);
  try {
    return await (flags.replay === undefined ? campaign(flags) : replay(flags.replay, flags));
  } catch (error) {
    if (error instanceof Interrupted) return INTERRUPTED;
    throw error instanceof FuzzError ? new CommandError(error.message) : error;
  }
}
