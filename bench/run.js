// Times whole processes beside QEMU, and prints ratios. docs/performance.md has the method.
import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { program } from "commander";
import { chart } from "./chart.js";
import { buildKernel, KERNELS } from "./kernels.js";
import { a64jit, calibrate, geometricMean, QEMU, ratioText, requireQemu, table, time } from "./measure.js";
import { FOLDERS, PROGRAMS, programPath, SYSROOT } from "./programs.js";

/** The interpreter gets this much less work, or it would run for minutes. */
const INTERPRETER_SHARE = 100;

const options = program
  .option("--only <regex>", "the kernels, programs or groups to run; start-up is one", ".")
  .option("--seconds <n>", "how long a kernel should take QEMU; a program gets half", Number, 4)
  .option("--samples <n>", "runs of each command, of which the fastest counts", Number, 2)
  .option("--tiers <list>", "the tiers to time, in place of each group's own", (list) => list.split(","))
  .option("--chart <file>", "draw the results, as SVG")
  .parse()
  .opts();
const selected = (...names) => names.some((name) => new RegExp(options.only).test(name));

/** A workload has the commands that do some amount of its work under QEMU, in a tier, and perhaps on the host. */
function kernelWorkload(kernel, vectorLength = undefined) {
  const flags = vectorLength ? `${kernel.flags.replace("-O2", "-O3")} -march=armv8.2-a+sve` : kernel.flags;
  let built;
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
    tier: (work, tier) => a64jit("run", "--tier", tier, "--vector-length", bits, path(), work),
    host: (work) => [buildKernel({ ...kernel, compiler: `host ${kernel.compiler}` }), work],
  };
}

function programWorkload({ name, from, args }) {
  const guest = (work) => ["-L", SYSROOT, programPath(name), ...args(work)];
  return {
    name,
    origin: from,
    seconds: options.seconds / 2,
    qemu: (work) => [QEMU, "-cpu", "max,sve-default-vector-length=16", ...guest(work)],
    tier: (work, tier) => a64jit("run", "--tier", tier, ...FOLDERS.flatMap((dir) => ["--dir", dir]), ...guest(work)),
  };
}

const kernels = (group, vectorLength) =>
  KERNELS.filter((kernel) => kernel.group === group).map((kernel) => kernelWorkload(kernel, vectorLength));

const GROUPS = [
  ...["floating point", "integer SIMD", "scalar"].map((name) => ({
    name,
    workloads: kernels(name),
    tiers: ["auto", "js", "interpreter", "host"],
  })),
  { name: "SVE at 256 bits", workloads: kernels("floating point", 256), tiers: ["auto"] },
  { name: "SVE at 2048 bits", workloads: kernels("floating point", 2048), tiers: ["auto"] },
  { name: "Debian programs", workloads: PROGRAMS.map(programWorkload), tiers: ["auto"], needsSysroot: true },
];

/** Speed relative to QEMU in each tier. A run whose output differs from QEMU's is an error. */
async function measure(workload, tiers) {
  const work = await calibrate(workload.qemu, workload.seconds);
  const reference = await time(workload.qemu(work), options.samples);
  const ratios = [];
  let peak = 0;
  for (const tier of tiers) {
    const own = tier === "interpreter" ? Math.ceil(work / INTERPRETER_SHARE) : work;
    const command = tier === "host" ? workload.host(own) : workload.tier(own, tier);
    const { seconds, output, megabytes } = await time(command, own === work ? options.samples : 1);
    const expected = own === work ? reference : await time(workload.qemu(own));
    // The host's compiler fuses other operations, and its libm is another.
    if (tier !== "host" && output !== expected.output)
      throw new Error(`${workload.name} in tier ${tier} does not print what QEMU does`);
    ratios.push((reference.seconds * own) / work / seconds);
    peak = Math.max(peak, megabytes);
  }
  return { name: workload.name, seconds: reference.seconds, ratios, peak };
}

async function measureGroup(group) {
  const workloads = group.workloads.filter(({ name }) => selected(name, group.name));
  const tiers = (options.tiers ?? group.tiers).filter((tier) => tier !== "host" || group.tiers.includes(tier));
  if (workloads.length === 0 || (group.needsSysroot && lacksSysroot(group.name))) return [];
  const row = table([16, 21], group.name, "built from", "QEMU (s)", ...tiers, "MB");
  const results = [];
  for (const workload of workloads) {
    const result = await measure(workload, tiers);
    row(workload.name, workload.origin, result.seconds.toFixed(1), ...result.ratios.map(ratioText), result.peak);
    results.push(result);
  }
  const means = tiers.map((_, tier) => geometricMean(results.map(({ ratios }) => ratios[tier])));
  row("geometric mean", "", "", ...means.map((mean) => `**${ratioText(mean)}**`));
  return [{ name: group.name, tiers, results, means }];
}

function lacksSysroot(what) {
  const missing = PROGRAMS.filter(({ name }) => SYSROOT === undefined || programPath(name) === undefined);
  const packages = [...new Set(missing.map(({ from }) => from))].join(" ");
  if (packages) console.log(`\nLeft out: ${what}. $A64JIT_SYSROOT must name an arm64 sysroot with ${packages}.`);
  return packages !== "";
}

async function startUp() {
  const commands = { "hello world": [buildKernel({ name: "hello", compiler: "gcc", flags: "-O2" })] };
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
