// Measures a group of workloads, and prints its tables.
import type { Series } from "./chart.js";
import { type Comparison, compare } from "./comparison.js";
import { measureExtra, measureProfiler, type Speed } from "./extras.js";
import { attempt } from "./failure.js";
import type { Extra, Group, Job, Workload } from "./groups.js";
import type { CommonOptions } from "./options.js";
import { geometricMean } from "./statistics.js";
import { type Cell, ratioText, table } from "./table.js";
import type { Cost } from "./timing.js";

export interface ReportOptions extends CommonOptions {
  /** How long a kernel should take QEMU. */
  readonly seconds: number;
  /** Whether to time later runs, in the groups that have them. */
  readonly later: boolean;
  readonly extras: readonly Extra[];
}

interface Measured {
  readonly workload: Workload;
  readonly job: Job;
  readonly comparison: Comparison;
}

type RunKind = "first" | "later";

const [NAME_WIDTH, ORIGIN_WIDTH] = [14, 21];
/** A start-up is brief and noisy, so it gets this many times the samples. */
const START_UP_REPEATS = 5;

const runKinds = (group: Group, options: ReportOptions): RunKind[] =>
  group.hasLaterRuns && options.later ? ["first", "later"] : ["first"];

const times = ({ wallSeconds, cpuSeconds }: Cost, digits = 2): Cell[] => [
  wallSeconds.toFixed(digits),
  cpuSeconds.toFixed(2),
];

const speedOf = (comparison: Comparison, kind: RunKind): number =>
  comparison.baseline.wallSeconds / (comparison[kind]?.wallSeconds ?? Number.NaN);

/** A mean that lacks a failed row would flatter the group, so there is none then. */
const meanText = ({ ratios }: Series, isComplete: boolean): string =>
  isComplete ? ratioText(geometricMean(ratios)) : "–";

/** Each kind of run as its speed relative to QEMU, its wall and processor time, and its peak of memory. */
async function reportSpeeds(group: Group, options: ReportOptions): Promise<{ rows: Measured[]; series: Series[] }> {
  const kinds = runKinds(group, options);
  const titles = kinds.flatMap((kind) => [kind, "wall", "cpu", "MB"]);
  const row = table([NAME_WIDTH], group.name, "QEMU wall", "cpu", ...titles);
  const rows: Measured[] = [];
  for (const workload of group.workloads) {
    await attempt(`${group.name}/${workload.name}`, () => {
      const job = workload.prepare(options.seconds);
      const comparison = compare(job.guest, { ...options, later: kinds.includes("later") });
      const cells = kinds.flatMap((kind) => {
        const cost = comparison[kind];
        return cost ? [ratioText(speedOf(comparison, kind)), ...times(cost), cost.megabytes] : [];
      });
      row(workload.name, ...times(comparison.baseline), ...cells);
      rows.push({ workload, job, comparison });
    });
  }
  const series = kinds.map((column) => ({
    group: group.name,
    column,
    ratios: rows.map(({ comparison }) => speedOf(comparison, column)),
  }));
  const isComplete = rows.length === group.workloads.length;
  row("geometric mean", "", "", ...series.flatMap((each) => [meanText(each, isComplete), "", "", ""]));
  return { rows, series };
}

/** Each extra as its speed relative to QEMU. */
async function reportExtras(group: Group, rows: readonly Measured[], options: ReportOptions): Promise<Series[]> {
  const extras = group.extras.filter((extra): extra is Speed => extra !== "profile" && options.extras.includes(extra));
  if (extras.length === 0) return [];
  const row = table([NAME_WIDTH, ORIGIN_WIDTH], group.name, "built from", ...extras);
  const speeds: number[][] = [];
  for (const { workload, job, comparison } of rows) {
    await attempt(`${group.name}/${workload.name}`, async () => {
      const ratios: number[] = [];
      for (const extra of extras) ratios.push(await measureExtra(extra, job, comparison, options));
      row(workload.name, workload.origin, ...ratios.map(ratioText));
      speeds.push(ratios);
    });
  }
  const series = extras.map((column, at) => ({
    group: group.name,
    column,
    ratios: speeds.map((ratios) => ratios[at]).filter(Number.isFinite),
  }));
  row("geometric mean", "", ...series.map((each) => meanText(each, speeds.length === group.workloads.length)));
  return series;
}

/** For each kind of run, the wall and processor time of `a64jit profile` as multiples of those of `a64jit run`. */
async function reportProfiler(group: Group, rows: readonly Measured[], options: ReportOptions): Promise<void> {
  if (!group.extras.includes("profile") || !options.extras.includes("profile")) return;
  const kinds = runKinds(group, options);
  const row = table([NAME_WIDTH], group.name, ...kinds.flatMap((kind) => [`profile/run, ${kind}`, "cpu"]));
  const all: number[][] = [];
  for (const { workload, job, comparison } of rows) {
    await attempt(`${group.name}/${workload.name}`, () => {
      const samples = measureProfiler(job, comparison, options, kinds.includes("later"));
      const ratios = kinds.flatMap((kind) => {
        const [plain, profiled] = samples.map((sample) => sample[kind] as Cost);
        return [profiled.wallSeconds / plain.wallSeconds, profiled.cpuSeconds / plain.cpuSeconds];
      });
      row(workload.name, ...ratios.map(ratioText));
      all.push(ratios);
    });
  }
  const means = all[0]?.map((_, at) => geometricMean(all.map((ratios) => ratios[at]))) ?? [];
  row("geometric mean", ...means.map((mean) => ratioText(all.length === group.workloads.length ? mean : Number.NaN)));
}

/** Each kind of run as a multiple of the time that Node takes to do nothing. */
async function reportStartUps(group: Group, options: ReportOptions): Promise<void> {
  const kinds = runKinds(group, options);
  const titles = kinds.flatMap((kind) => [kind, "wall", "cpu", "MB"]);
  const row = table([NAME_WIDTH], group.name, "Node wall", "cpu", ...titles);
  for (const { name, prepare } of group.workloads) {
    await attempt(`${group.name}/${name}`, () => {
      const { baseline, first, later } = compare(prepare(options.seconds).guest, {
        ...options,
        samples: options.samples * START_UP_REPEATS,
        baseline: [process.execPath, "-e", "0"],
      });
      const cells = (later ? [first, later] : [first]).flatMap((cost) => [
        `${(cost.wallSeconds / baseline.wallSeconds).toFixed(1)}x`,
        ...times(cost, 3),
        cost.megabytes,
      ]);
      row(name, ...times(baseline, 3), ...cells);
    });
  }
}

/** Prints the group's tables, and returns its speeds relative to QEMU. */
export async function report(group: Group, options: ReportOptions): Promise<Series[]> {
  if (group.baseline === "node -e 0") {
    await reportStartUps(group, options);
    return [];
  }
  const { rows, series } = await reportSpeeds(group, options);
  await reportProfiler(group, rows, options);
  return [...series, ...(await reportExtras(group, rows, options))];
}
