// The slow further ways to run a workload: in one tier, under the profiler, in Chromium, and built for the host.
import { timeInBrowser } from "./browser.js";
import { type Comparison, summariseSamples } from "./comparison.js";
import type { Extra, Job } from "./groups.js";
import { checkOutput, type Sample, sampleA64jit, timeQemu } from "./guest.js";
import { buildKernelForHost, isPortable } from "./kernels.js";
import type { CommonOptions } from "./options.js";
import { median } from "./statistics.js";
import { type Run, time } from "./timing.js";

/** The interpreter gets this much less work, or it would run for minutes. */
const INTERPRETER_SHARE = 50;

/** The extras that are measured as speeds relative to QEMU. */
export type Speed = Exclude<Extra, "profile">;

/** Gives the seconds that one run takes, or NaN if there is no such way to run the job. */
type Timer = (job: Job, underQemu: Run, dist: string) => number | Promise<number>;

function timerOf(...subcommand: string[]): (...args: Parameters<Timer>) => number {
  return ({ guest }, underQemu, dist) => sampleA64jit(guest, underQemu, { dist, subcommand }).first.wallSeconds;
}

const TIMERS: Record<Speed, Timer> = {
  js: timerOf("run", "--tier", "js"),
  interpreter: ({ kernel }, _, dist) => {
    if (kernel === undefined) return Number.NaN;
    const rounds = Math.ceil(kernel.rounds / INTERPRETER_SHARE);
    const guest = { args: [kernel.path, rounds] };
    return (timerOf("run", "--tier", "interpreter")({ guest }, timeQemu(guest), dist) * kernel.rounds) / rounds;
  },
  chromium: async ({ guest, kernel }, underQemu, dist) => {
    if (kernel === undefined) return Number.NaN;
    const { seconds, output } = await timeInBrowser(dist, kernel.path, kernel.rounds);
    checkOutput(guest, { stdout: Buffer.from(output), stderr: Buffer.of() }, underQemu);
    return seconds;
  },
  // The output is not compared: the host's compiler fuses other operations, and its libm is another.
  host: ({ kernel }) =>
    kernel && isPortable(kernel.source)
      ? time([buildKernelForHost(kernel.source), kernel.rounds]).wallSeconds
      : Number.NaN,
};

/** Speed relative to QEMU's in the comparison, or NaN if there is no such way to run the job. */
export async function measureExtra(
  extra: Speed,
  job: Job,
  { baseline, underQemu }: Comparison,
  { samples, dist }: CommonOptions,
): Promise<number> {
  const seconds: number[] = [];
  while (seconds.length < samples) seconds.push(await TIMERS[extra](job, underQemu, dist));
  return baseline.wallSeconds / median(seconds);
}

/** Plain runs and profiled ones, taken in turn so that a change in the machine's load falls on both. */
export function measureProfiler(
  { guest }: Job,
  { underQemu }: Comparison,
  { samples, dist }: CommonOptions,
  later: boolean,
): [plain: Sample, profiled: Sample] {
  const pairs = Array.from({ length: samples }, () =>
    ["run", "profile"].map((name) => sampleA64jit(guest, underQemu, { dist, later, subcommand: [name] })),
  );
  return [summariseSamples(pairs.map(([plain]) => plain)), summariseSamples(pairs.map(([, profiled]) => profiled))];
}
