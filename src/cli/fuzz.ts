/** `a64jit fuzz`. */

import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import type { Feature } from "../../jit/architecture.js";
import { times } from "../../runtime/bits.js";
import { Campaign, type Plan, usefulJobs } from "../fuzz/campaign.js";
import { attribute } from "../fuzz/diagnose.js";
import { FuzzError, Interrupted } from "../fuzz/errors.js";
import type { Finding } from "../fuzz/job.js";
import { MAX_REPLAY_BYTES, parseReplay } from "../fuzz/replay.js";
import { describeDifference, listing } from "../fuzz/report.js";
import { DEFAULT_CASES, randomSeed, TIER_DEPTH } from "../fuzz/selection.js";
import { whyUnavailable } from "../options.js";
import { requireDisassembler } from "./disassembler.js";
import { GrowingFile, readSmallFile, requireFolder, withFile } from "./files.js";
import { type Contest, contestOf, fuzzerFor } from "./fuzz/contest.js";
import type { FuzzFlags } from "./fuzz/flags.js";
import { JobProcess } from "./fuzz/job-process.js";
import { closing, opening, progress } from "./fuzz/summary.js";
import { CommandError, print, printable } from "./output.js";

const INTERRUPTED = 130;
const CLEAR_LINE = "\r\x1b[K";
const FOR_EVER = Number.POSITIVE_INFINITY;

function say(lines: readonly string[], descriptor: 1 | 2 = 1): void {
  print(lines.map((line) => `${printable(line)}\n`).join(""), descriptor);
}

/** Rewrites the last line of a terminal. One that wrapped could not be rewritten, so it is cut to fit. */
function status(text: string): void {
  if (process.stderr.isTTY) print(`${CLEAR_LINE}${text.slice(0, (process.stderr.columns || 80) - 1)}`, 2);
}

const hasTiers = ({ oracle }: Contest): boolean => oracle === "interpreter" || oracle === "qemu";

function requireTiers(contest: Contest): void {
  const barred = hasTiers(contest) ? whyUnavailable("wasm") : undefined;
  if (barred !== undefined) throw new CommandError(`fuzz needs every tier, and ${barred}`);
}

async function replay(path: string, flags: FuzzFlags): Promise<number> {
  const { oracle, test } = parseReplay(path, readSmallFile(path, MAX_REPLAY_BYTES, "a replay file"));
  const contest = contestOf(flags, oracle);
  requireTiers(contest);
  process.once("SIGINT", () => process.exit(INTERRUPTED));
  const fuzzer = await fuzzerFor(contest);
  const [verdict] = await fuzzer.check([test]).finally(() => fuzzer.emulator?.close?.());
  const name = contest.other?.name ?? "interpreter";
  if (verdict === "left out") throw new CommandError(`${path} holds a case that is left out for ${name}`);
  if (verdict === "unsupported") throw new CommandError(`${path} holds a case that ${name} does not support`);
  const disassemble = await requireDisassembler();
  if (verdict === "agrees") say([...listing(test, disassemble), `No difference from ${name}.`]);
  else say(["Difference:", ...describeDifference({ ...verdict, passes: attribute(verdict) }, fuzzer, disassemble)]);
  return verdict === "agrees" ? 0 : 1;
}

/** Files are named for their contents, so that shards can share a folder, and nothing is ever overwritten. */
function save(folder: string, { replay, reproducer }: Finding): string {
  const stem = join(folder, `a64jit-fuzz-${createHash("sha256").update(replay).digest("hex").slice(0, 12)}`);
  const write = (path: string, contents: string | Uint8Array, mode?: number): string => {
    withFile("write", path, () => writeFileSync(path, contents, { mode }));
    return path;
  };
  const saved = `Saved as ${write(`${stem}.json`, replay)}`;
  return reproducer
    ? `${saved}, and as ${write(`${stem}.elf`, reproducer, 0o777)}, which exits with 0 if it is run rightly`
    : saved;
}

function planOf(flags: FuzzFlags, contest: Contest): Plan {
  const { seed = randomSeed(), seconds = FOR_EVER, depth = hasTiers(contest) ? TIER_DEPTH : 1, shard } = flags;
  const { kinds, only, exclude, vectorLength, taggedPointers, maxDifferences } = flags;
  if (shard.count > 1 && flags.seed === undefined)
    throw new CommandError("--shard needs the --seed that all shards share");
  const cases = flags.cases ?? (seconds === FOR_EVER ? DEFAULT_CASES * depth : FOR_EVER);
  const without = Object.keys(flags.without ?? {}) as Feature[];
  const selection = { seed, cases, kinds, depth, only, exclude, without, vectorLength, taggedPointers };
  return { selection, shard, seconds, maxDifferences };
}

async function campaign(flags: FuzzFlags): Promise<number> {
  const contest = contestOf(flags, flags.export === undefined ? "interpreter" : undefined);
  const plan = planOf(flags, contest);
  requireTiers(contest);
  if (contest.oracle !== undefined) requireFolder(flags.output);
  const exported = flags.export === undefined ? undefined : new GrowingFile(flags.export);
  const descriptor = exported?.stream === 1 ? 2 : 1;

  const jobs = times(usefulJobs(plan, flags.jobs ?? availableParallelism()), () => new JobProcess(plan.selection));
  let interrupt = (): void => process.exit(INTERRUPTED);
  process.once("SIGINT", () => interrupt());
  try {
    const [outline] = await Promise.all(jobs.map((job) => job.start(contest)));
    say(opening(plan, contest, outline), descriptor);
    const run: Campaign = new Campaign(plan, outline, {
      progress: () => status(progress(run)),
      exported: (lines) => exported?.append(lines) || run.interrupt(),
      found(finding) {
        status("");
        say(["", `Difference in case ${finding.case.id}:`, ...finding.report.split("\n")], descriptor);
        say([save(flags.output, finding), ""], descriptor);
      },
    });
    interrupt = () => run.interrupt();
    await run.run(jobs).finally(() => status(""));
    // An export that has no cases must not leave those of an earlier one.
    exported?.append("");
    say(closing(run, contest), descriptor);
    if (run.failure !== undefined) throw new CommandError(run.failure);
    return run.findings.length > 0 ? 1 : run.ending === "interrupted" ? INTERRUPTED : 0;
  } finally {
    await Promise.all(jobs.map((job) => job.close()));
  }
}

/** Returns the exit status. */
export async function fuzz(flags: FuzzFlags): Promise<number> {
  try {
    return await (flags.replay === undefined ? campaign(flags) : replay(flags.replay, flags));
  } catch (error) {
    if (error instanceof Interrupted) return INTERRUPTED;
    throw error instanceof FuzzError ? new CommandError(error.message) : error;
  }
}
