// How time and memory grow with the length of a run, and with the amount of hot code.
import { calibrate } from "./calibration.js";
import { summariseSamples } from "./comparison.js";
import { attempt } from "./failure.js";
import { type Guest, type Sample, sampleA64jit, timeQemu } from "./guest.js";
import { buildKernel, kernelNamed } from "./kernels.js";
import { buildManyLoops } from "./many-loops.js";
import { type CommonOptions, commandLine, parse } from "./options.js";
import { requireQemu } from "./qemu.js";
import { type Cell, table } from "./table.js";
import type { Cost } from "./timing.js";

const SCALE = 10;
/** How long the shorter run of a kernel takes QEMU. */
const KERNEL_SECONDS = 2;
const FEWER_LOOPS = 300;

interface Growth {
  readonly name: string;
  readonly subcommand: "run" | "profile";
  readonly hasLaterRuns: boolean;
  /** The guest with `scale` times as much of what grows. */
  readonly guestAt: (scale: number) => Guest;
}

function longerKernel(name: string): Growth["guestAt"] {
  return (scale) => {
    const path = buildKernel(kernelNamed(name));
    const guestFor = (rounds: number): Guest => ({ args: [path, rounds] });
    return guestFor(scale * calibrate(name, guestFor, KERNEL_SECONDS));
  };
}

const moreLoops = (scale: number): Guest => ({ args: [buildManyLoops(FEWER_LOOPS * scale)] });

const GROWTHS: readonly Growth[] = [
  { name: "long-nbody", subcommand: "run", hasLaterRuns: false, guestAt: longerKernel("nbody") },
  { name: "long-tree", subcommand: "run", hasLaterRuns: false, guestAt: longerKernel("tree") },
  { name: "long-profile", subcommand: "profile", hasLaterRuns: false, guestAt: longerKernel("tree") },
  { name: "hot-code", subcommand: "run", hasLaterRuns: true, guestAt: moreLoops },
];

/** The two sizes take turns, so that a change in the machine's load falls on both. */
function measure({ subcommand, hasLaterRuns, guestAt }: Growth, { samples, dist }: CommonOptions): Sample[] {
  const sizes = [guestAt(1), guestAt(SCALE)].map((guest) => ({ guest, underQemu: timeQemu(guest) }));
  const turns = Array.from({ length: samples }, () =>
    sizes.map(({ guest, underQemu }) =>
      sampleA64jit(guest, underQemu, { dist, subcommand: [subcommand], later: hasLaterRuns }),
    ),
  );
  return sizes.map((_, size) => summariseSamples(turns.map((turn) => turn[size])));
}

function cells(once: Cost, tenfold: Cost): Cell[] {
  const [wall, cpu] = [tenfold.wallSeconds / once.wallSeconds, tenfold.cpuSeconds / once.cpuSeconds];
  const seconds = [once, tenfold].map(({ wallSeconds }) => wallSeconds.toFixed(2));
  const verdict = wall <= SCALE ? "yes" : "NO";
  return [...seconds, `${wall.toFixed(1)}x`, `${cpu.toFixed(1)}x`, verdict, once.megabytes, tenfold.megabytes];
}

const known = GROWTHS.map(({ name }) => name);
const line = commandLine("npm run bench:scaling --", "Times a64jit on ten times the work, or ten times the hot code.");
const { names, options } = parse(line.argument("[names...]", `the rows to run, of ${known.join(", ")}`), known);
requireQemu();

const row = table(
  [19],
  "ten times as much",
  "once (s)",
  "tenfold",
  "wall",
  "cpu",
  "within 10x",
  "once (MB)",
  "tenfold",
);
for (const growth of GROWTHS.filter(({ name }) => names.length === 0 || names.includes(name))) {
  await attempt(growth.name, () => {
    const [once, tenfold] = measure(growth, options);
    row(`${growth.name}, first`, ...cells(once.first, tenfold.first));
    if (once.later && tenfold.later) row(`${growth.name}, later`, ...cells(once.later, tenfold.later));
  });
}
