// Times whole processes beside QEMU, and prints ratios. docs/performance.md has the method.
import { existsSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { program } from "commander";
import { timeInBrowser } from "./browser.js";
import { chart, type GroupResults } from "./chart.js";
import { buildKernel, buildKernelForHost, isPortable, KERNELS, type Kernel } from "./kernels.js";
import {
  a64jit,
  type Command,
  calibrate,
  geometricMean,
  QEMU,
  ratioText,
  requireQemu,
  type Timing,
  table,
  time,
} from "./measure.js";
import { FOLDERS, PROGRAMS, type Program, programPath, SYSROOT } from "./programs.js";

/** The interpreter gets this much less work, or it would run for minutes. */
const INTERPRETER_SHARE = 50;
const KERNELS_ONLY = ["chromium", "host"];

const options = program
  .option("--only <regex>", "the kernels, programs or groups to run; start-up is one", ".")
  .option("--seconds <n>", "how long a kernel should take QEMU; a program gets half", Number, 4)
  .option("--samples <n>", "runs of each command, of which the fastest counts", Number, 2)
  .option("--columns <list>", "tiers, profile, chromium or host, in place of each group's own", (list) =>
    list.split(","),
  )
  .option("--chart <file>", "draw the results, as SVG")
  .parse()
  .opts<{ only: string; seconds: number; samples: number; columns?: string[]; chart?: string }>();
const selected = (...names: string[]): boolean => names.some((name) => new RegExp(options.only).test(name));

/** A workload has the command that does some amount of its work under QEMU, and what `a64jit run` needs for the same. */
interface Workload {
  readonly name: string;
  readonly origin: string;
  readonly seconds: number;
  readonly qemu: (work: number) => Command;
  readonly args: (work: number) => Command;
  readonly host?: (work: number) => Promise<Timing> | Timing;
  readonly chromium?: (work: number) => Promise<Timing>;
}

interface Group {
  readonly name: string;
  readonly workloads: Workload[];
  readonly columns: string[];
  readonly needsSysroot?: boolean;
}

function kernelWorkload(kernel: Kernel, vectorLength?: number): Workload {
  const flags = vectorLength ? `${kernel.flags.replace("-O2", "-O3")} -march=armv8.2-a+sve` : kernel.flags;
  let built: string | undefined;
  const path = () => {
    built ??= buildKernel({ ...kernel, flags });
    return built;
  };
  const bits = vectorLength ?? 128;
  return {
    name: kernel.name,
    origin: `${kernel.compiler} ${flags.replace(/ -march.*/, "")}`,
    seconds: options.seconds,
    qemu: (work) => [QEMU, "-cpu", `max,sve-default-vector-length=${bits / 8}`, path(), work],
    args: (work) => ["--vector-length", bits, path(), work],
    host: (work) =>
      isPortable(kernel)
        ? time([buildKernelForHost(kernel), work], options.samples)
        : { seconds: Number.NaN, megabytes: 0, output: "" },
    chromium: (work) => timeInBrowser(path(), work),
  };
}

function programWorkload({ name, from, args }: Program): Workload {
  const guest = (work: number): Command => ["-L", SYSROOT, programPath(name), ...args(work)];
  return {
    name,
    origin: from,
    seconds: options.seconds / 2,
    qemu: (work) => [QEMU, "-cpu", "max,sve-default-vector-length=16", ...guest(work)],
    args: (work) => [...FOLDERS.flatMap((folder) => ["--dir", folder]), ...guest(work)],
  };
}

const kernels = (group: string, vectorLength?: number): Workload[] =>
  KERNELS.filter((kernel) => kernel.group === group).map((kernel) => kernelWorkload(kernel, vectorLength));

const GROUPS: Group[] = [
  ...["floating point", "integer SIMD", "scalar"].map((name) => ({
    name,
    workloads: kernels(name),
    columns: ["auto", "js", "interpreter", "profile", ...KERNELS_ONLY],
  })),
  { name: "SVE at 256 bits", workloads: kernels("floating point", 256), columns: ["auto"] },
  { name: "SVE at 2048 bits", workloads: kernels("floating point", 2048), columns: ["auto"] },
  {
    name: "Debian programs",
    workloads: PROGRAMS.map(programWorkload),
    columns: ["auto", "profile"],
    needsSysroot: true,
  },
];

function timeIn(column: string, workload: Workload, work: number): Promise<Timing> | Timing {
  if ((column === "host" || column === "chromium") && workload[column]) return workload[column](work);
  const command = column === "profile" ? ["profile"] : ["run", "--tier", column];
  return time(a64jit(...command, ...workload.args(work)), column === "interpreter" ? 1 : options.samples);
}

/** Speed relative to QEMU in each column. A run whose output differs from QEMU's is an error. */
async function measure(workload: Workload, columns: string[]) {
  const work = await calibrate(workload.qemu, workload.seconds);
  const reference = await time(workload.qemu(work), options.samples);
  const ratios = [];
  let peak = 0;
  for (const column of columns) {
    const own = column === "interpreter" ? Math.ceil(work / INTERPRETER_SHARE) : work;
    const { seconds, output, megabytes } = await timeIn(column, workload, own);
    const expected = own === work ? reference : await time(workload.qemu(own));
    // The host's compiler fuses other operations, and its libm is another.
    if (column !== "host" && output !== expected.output)
      throw new Error(`${workload.name} in ${column} does not print what QEMU does`);
    ratios.push((reference.seconds * own) / work / seconds);
    peak = Math.max(peak, megabytes);
  }
  return { name: workload.name, seconds: reference.seconds, ratios, peak };
}

async function measureGroup(group: Group): Promise<GroupResults[]> {
  const workloads = group.workloads.filter(({ name }) => selected(name, group.name));
  const columns = (options.columns ?? group.columns).filter(
    (column) => !KERNELS_ONLY.includes(column) || group.columns.includes(column),
  );
  if (workloads.length === 0 || (group.needsSysroot && lacksSysroot(group.name))) return [];
  const row = table([16, 21], group.name, "built from", "QEMU (s)", ...columns, "MB");
  const results: { ratios: number[] }[] = [];
  for (const workload of workloads) {
    const result = await measure(workload, columns);
    row(workload.name, workload.origin, result.seconds.toFixed(1), ...result.ratios.map(ratioText), result.peak);
    results.push(result);
  }
  const means = columns.map((_, at) => geometricMean(results.map(({ ratios }) => ratios[at]).filter(Number.isFinite)));
  row("geometric mean", "", "", ...means.map((mean) => `**${ratioText(mean)}**`));
  return [{ name: group.name, columns, results, means }];
}

function lacksSysroot(what: string): boolean {
  const missing = PROGRAMS.filter(({ name }) => SYSROOT === "" || !existsSync(programPath(name)));
  const packages = [...new Set(missing.map(({ from }) => from))].join(" ");
  if (packages) console.log(`\nLeft out: ${what}. $A64JIT_SYSROOT must name an arm64 sysroot with ${packages}.`);
  return packages !== "";
}

async function startUp(): Promise<void> {
  const commands: Record<string, Command> = {
    "hello world": [buildKernel({ name: "hello", compiler: "gcc", flags: "-O2" })],
  };
  if (!lacksSysroot("lua5.4's start")) commands["lua5.4"] = ["-L", SYSROOT, programPath("lua5.4"), "-e", "print(1)"];
  const row = table([16], "start-up", "ms", "times `node -e 0`", "MB");
  for (const [name, args] of Object.entries(commands)) {
    const [bare, ours] = [await time([process.execPath, "-e", "0"], 20), await time(a64jit("run", ...args), 20)];
    row(name, Math.round(ours.seconds * 1000), (ours.seconds / bare.seconds).toFixed(1), ours.megabytes);
  }
}

console.log(`Speed relative to QEMU ${requireQemu()}, on Node ${process.version}, ${cpus()[0].model}`);
const measured = [];
for (const group of GROUPS) measured.push(...(await measureGroup(group)));
if (selected("start-up")) await startUp();
if (options.chart) writeFileSync(options.chart, chart(measured));
