// Times every vector and floating-point form by itself, beside QEMU. docs/performance.md has the method.
import { InvalidArgumentError, Option } from "commander";
import { vectorLengthOption } from "../../src/cli/values.js";
import { loadDisassembler, wordText } from "../../src/disassemble.js";
import { attempt, refuse } from "../failure.js";
import { type CommonOptions, commandLine, listOf, parse, parseCount } from "../options.js";
import { requireQemu } from "../qemu.js";
import { geometricMean } from "../statistics.js";
import { ratioText, table } from "../table.js";
import { allForms } from "./forms.js";
import { type Measurement, type MeasureOptions, measure } from "./measure.js";
import { pointerTrials } from "./pointers.js";
import { CONTROL_TRIALS, DATA, type Data, MODES, type Mode, sample, type Trial, trialsOf } from "./trials.js";

interface Options extends CommonOptions, MeasureOptions {
  readonly only?: RegExp;
  readonly modes: readonly Mode[];
  readonly data: readonly Data[];
  readonly oneIn: number;
  readonly worst: number;
}

const TRIALS_PER_PROCESS = 500;
/** No form should be slower than this, relative to QEMU. */
const FLOOR = 0.8;

function parsePattern(text: string): RegExp {
  try {
    return new RegExp(text, "i");
  } catch (error) {
    throw new InvalidArgumentError(`${(error as Error).message}.`);
  }
}

const speedOf = ({ qemu, a64jit }: Measurement): number => qemu / a64jit;
const slowestFirst = (rows: readonly Measurement[]): Measurement[] => rows.toSorted((a, b) => speedOf(a) - speedOf(b));

const better = (a: Measurement, b: Measurement): Measurement => ({
  trial: a.trial,
  qemu: Math.min(a.qemu, b.qemu),
  a64jit: Math.min(a.a64jit, b.a64jit),
  agrees: a.agrees && b.agrees,
});

/** Each trial's best times in several runs. A slow one gets another, since the translator's cache may have just been emptied. */
function measureBest(trials: readonly Trial[], options: Options): Measurement[] {
  const runs = Array.from({ length: options.samples }, () => measure(trials, options));
  const best = trials.map((_, at) => runs.map((run) => run[at]).reduce(better));
  const slow = best.filter((each) => speedOf(each) < FLOOR).map(({ trial }) => trial);
  const again = slow.length === 0 ? [] : measure(slow, options);
  return best.map((each) => again.filter(({ trial }) => trial === each.trial).reduce(better, each));
}

function reportGroups(all: readonly Measurement[]): void {
  const row = table([37, 44], "forms", "the worst", "its speed", "count", `under ${FLOOR}`, "geometric mean");
  const summarise = (name: string, members: readonly Measurement[]): void => {
    const [worst] = slowestFirst(members);
    const speeds = members.map(speedOf);
    const slow = speeds.filter((speed) => speed < FLOOR).length;
    row(name, worst.trial.form.text, ratioText(speedOf(worst)), members.length, slow, ratioText(geometricMean(speeds)));
  };
  for (const group of [...new Set(all.map(({ trial }) => trial.group))].sort()) {
    summarise(
      group,
      all.filter(({ trial }) => trial.group === group),
    );
  }
  for (const data of DATA) {
    const members = all.filter(({ trial }) => trial.data === data);
    if (members.length > 0) summarise(`all on ${data} data`, members);
  }
}

function reportForms(title: string, rows: readonly Measurement[]): void {
  if (rows.length === 0) return;
  const row = table([52, 8, 8, 8], title, "word", "mode", "data", "QEMU (ns)", "a64jit (ns)", "speed");
  for (const each of rows) {
    const { form, mode, data } = each.trial;
    const figures = [each.qemu.toFixed(1), each.a64jit.toFixed(1), ratioText(speedOf(each))];
    row(form.text, wordText(form.word), mode, data, ...figures);
  }
}

const modes = Object.keys(MODES) as Mode[];
const line = commandLine("npm run bench:forms --", "Times each vector and floating-point form beside QEMU.", 1)
  .option("--only <regex>", "only forms whose disassembly, encoding's name or group matches", parsePattern)
  .option("--modes <list>", "the values of FPCR", listOf(modes), modes)
  .option("--data <list>", "the kinds of data", listOf(DATA), [...DATA])
  .option("--one-in <n>", "time only this share of each group, evenly spread", parseCount, 1)
  .option("--worst <n>", "how many of the slowest to list", parseCount, 30)
  .addOption(vectorLengthOption().default(256))
  .addOption(new Option("--clock <name>", "elapsed time, or processor time").choices(["wall", "cpu"]).default("wall"))
  .option("--no-fma", "without the host's fused multiply-add, as the library is on Node 20");
const { options } = parse<Options>(line, []);
const qemuVersion = requireQemu();

const isSelected = ({ form, mode, data, group }: Trial): boolean =>
  options.modes.includes(mode) &&
  options.data.includes(data) &&
  [form.text, form.encoding, group].some((text) => options.only?.test(text) ?? true);
const disassemble = await loadDisassembler();
const everyTrial = [...allForms(disassemble).flatMap(trialsOf), ...CONTROL_TRIALS, ...pointerTrials(disassemble)];
const trials = sample(everyTrial.filter(isSelected), options.oneIn);
if (trials.length === 0) refuse("no form matches in those modes and on that data");

console.log(`Speed relative to QEMU ${qemuVersion}, on Node ${process.version}. The build is ${options.dist}.`);
console.log(`Timing ${trials.length} of ${everyTrial.length} loops.`);
const all: Measurement[] = [];
for (let start = 0; start < trials.length; start += TRIALS_PER_PROCESS) {
  const batch = trials.slice(start, start + TRIALS_PER_PROCESS);
  all.push(...((await attempt(`the loops from ${batch[0].form.text}`, () => measureBest(batch, options))) ?? []));
}
const agreeing = all.filter(({ agrees }) => agrees);
const differing = all.filter(({ agrees }) => !agrees);
reportGroups(agreeing);
reportForms("the slowest", slowestFirst(agreeing).slice(0, options.worst));
reportForms("FAILED: the results are not QEMU's", differing);
if (differing.length > 0) process.exitCode = 1;
