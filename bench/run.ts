// Times whole processes beside QEMU, and prints ratios. docs/performance.md has the method.
import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { chart, type Series } from "./chart.js";
import { refuse } from "./failure.js";
import { EXTRAS, type Group } from "./groups.js";
import { commandLine, listOf, parse, parsePositive } from "./options.js";
import { requireQemu } from "./qemu.js";
import { type ReportOptions, report } from "./report.js";
import { KNOWN_NAMES, NAMES_HELP, select } from "./selection.js";
import { hasPackage, PACKAGES } from "./sysroot.js";
import { hasKernel, hasQemuSystem } from "./system.js";

interface Options extends ReportOptions {
  readonly full: boolean;
  readonly chart?: string;
}

function requirePackages(groups: readonly Group[]): void {
  const needed = groups.flatMap(({ workloads }) => workloads.flatMap(({ needs }) => needs ?? []));
  const missing = [...new Set(needed)].filter((name) => !hasPackage(name));
  if (missing.length > 0) {
    refuse(`$A64JIT_SYSROOT must name an arm64 sysroot with ${missing.join(" ")}. The kernels need none.`);
  }
}

function requireSystem(): void {
  if (!hasKernel()) refuse("the system group needs $A64JIT_KERNEL to name a folder with an arm64 kernel, as Image");
  if (!hasQemuSystem()) refuse("the system group needs qemu-system-aarch64 10 or later, on PATH or in $QEMU_SYSTEM");
}

const line = commandLine("npm run bench --", "Times a64jit beside QEMU.")
  .argument("[names...]", "the groups or rows to run; without any, all but SVE")
  .option("--seconds <n>", "how long a kernel should take QEMU; a small program gets half", parsePositive, 4)
  .option("--no-later", "time first runs only")
  .option("--extras <list>", `also measure these, of ${EXTRAS.join(",")}`, listOf(EXTRAS), [])
  .option("--full", "with SVE and all the extras", false)
  .option("--chart <file>", "draw the results, as SVG")
  .option("--packages", "list the Debian packages that the sysroot needs, and stop")
  .on("option:packages", () => {
    console.log(Object.keys(PACKAGES).join(" "));
    process.exit();
  })
  .addHelpText("after", NAMES_HELP);

const { names, options } = parse<Options>(line, KNOWN_NAMES);
const groups = select(names, options);
const qemuVersion = requireQemu();
requirePackages(groups);
if (groups.some(({ name }) => name === "system")) requireSystem();

console.log(`Speed relative to QEMU ${qemuVersion}, on Node ${process.version}, ${cpus()[0].model}.`);
console.log(`Times are in seconds, the median of ${options.samples}. The build is ${options.dist}.`);
const series: Series[] = [];
for (const group of groups) {
  series.push(...(await report(group, { ...options, extras: options.full ? EXTRAS : options.extras })));
}
if (options.chart) writeFileSync(options.chart, chart(series));
