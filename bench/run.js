// Times whole processes beside QEMU, and prints ratios. docs/performance.md has the method.
import { execFile, spawnSync } from "node:child_process";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import Benchmark from "benchmark";
import { program } from "commander";
import { buildKernel, KERNELS } from "./kernels.js";

const CLI = fileURLToPath(new URL("../dist/cli.cjs", import.meta.url));
const QEMU = process.env.QEMU ?? "qemu-aarch64";
/** The interpreter gets this much less work, or it would run for minutes. */
const INTERPRETER_SHARE = 50;
/** Extra certificates or options would slow every Node process alike, and flatter the start-up ratio. */
const { NODE_EXTRA_CA_CERTS, NODE_OPTIONS, ...env } = process.env;

const options = program
  .option("--only <regex>", "the kernels or groups to run; start-up is one", ".")
  .option("--seconds <n>", "how long each kernel should take QEMU", Number, 4)
  .option("--samples <n>", "runs of each command, of which the fastest counts", Number, 2)
  .option("--tiers <list>", "the tiers to time", (list) => list.split(","), ["js", "auto", "interpreter"])
  .parse()
  .opts();
const selected = (...names) => names.some((name) => new RegExp(options.only).test(name));

/** The seconds that a command takes, and what it prints. */
function time([command, ...args], samples = options.samples) {
  return new Promise((resolve, reject) => {
    let output;
    new Benchmark({
      defer: true,
      minSamples: samples,
      minTime: 1e-9,
      maxTime: -1,
      fn: (deferred) =>
        execFile(command, args, { env }, (error, stdout) => {
          output = stdout;
          return error ? reject(error) : deferred.resolve();
        }),
      onComplete: ({ target }) => resolve({ seconds: Math.min(...target.stats.sample), output }),
    }).run();
  });
}

const a64jit = (tier, ...args) => [process.execPath, CLI, "run", "--tier", tier, ...args.map(String)];

/** How many rounds take QEMU the time asked for. */
async function calibrate(path) {
  for (let rounds = 4; ; rounds *= 4) {
    const { seconds } = await time([QEMU, path, String(rounds)], 1);
    if (seconds > options.seconds / 10) return Math.ceil((rounds * options.seconds) / seconds);
  }
}

/** Speed relative to QEMU in each tier. A run whose output differs from QEMU's is an error. */
async function measure(kernel) {
  const path = buildKernel(kernel);
  const rounds = await calibrate(path);
  const reference = await time([QEMU, path, String(rounds)]);
  const ratios = [];
  for (const tier of options.tiers) {
    const own = tier === "interpreter" ? Math.ceil(rounds / INTERPRETER_SHARE) : rounds;
    const { seconds, output } = await time(a64jit(tier, path, own), own === rounds ? options.samples : 1);
    const expected = own === rounds ? reference : await time([QEMU, path, String(own)], 1);
    if (output !== expected.output) throw new Error(`${kernel.name} in tier ${tier} does not print what QEMU does`);
    ratios.push((reference.seconds * own) / rounds / seconds);
  }
  return { seconds: reference.seconds, ratios };
}

const ratioText = (ratio) => (ratio < 0.1 ? `1/${Math.round(1 / ratio)}` : ratio.toFixed(2));
const geometricMean = (values) => Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
const row = (name, build, ...cells) =>
  console.log(`| ${name.padEnd(30)} | ${build.padEnd(21)} | ${cells.map((cell) => cell.padStart(11)).join(" | ")} |`);

async function startUp() {
  const hello = a64jit("auto", buildKernel({ name: "hello", compiler: "gcc", flags: "-O2" }));
  const [bare, ours] = [await time([process.execPath, "-e", "0"], 20), await time(hello, 20)];
  const report = "data:text/javascript,process.on('exit', () => console.error(process.resourceUsage().maxRSS))";
  const kilobytes = Number(spawnSync(hello[0], ["--import", report, ...hello.slice(1)], { env }).stderr);
  const [ratio, milliseconds] = [(ours.seconds / bare.seconds).toFixed(1), Math.round(ours.seconds * 1000)];
  console.log(
    `\nhello world: ${milliseconds} ms, ${ratio} times node -e 0; ${Math.round(kilobytes / 1024)} MB resident`,
  );
}

const version = /version (\d+)[\d.]*/.exec(spawnSync(QEMU, ["--version"], { encoding: "utf8" }).stdout ?? "");
if (version === null || Number(version[1]) < 10) {
  console.error("The benchmark needs qemu-aarch64 10 or later, on PATH or in $QEMU, and the compilers in .ci/run.");
  process.exit(2);
}
console.log(`Speed relative to QEMU ${version[0]}, on Node ${process.version}, ${cpus()[0].model}\n`);
row("kernel", "built with", "QEMU (s)", ...options.tiers);
row("---", "---", "---:", ...options.tiers.map(() => "---:"));
for (const group of new Set(KERNELS.map((kernel) => kernel.group))) {
  const results = [];
  for (const kernel of KERNELS.filter((each) => each.group === group && selected(each.name, group))) {
    const { seconds, ratios } = await measure(kernel);
    results.push(ratios);
    row(kernel.name, `${kernel.compiler} ${kernel.flags}`, seconds.toFixed(1), ...ratios.map(ratioText));
  }
  const means = options.tiers.map((_, tier) => geometricMean(results.map((ratios) => ratios[tier])));
  if (results.length > 0) row(`**${group}**`, "geometric mean", "", ...means.map((mean) => `**${ratioText(mean)}**`));
}
if (selected("start-up")) await startUp();
