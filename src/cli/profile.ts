/** `a64jit profile`: runs a program, and reports on its loops. */

import { statSync } from "node:fs";
import { basename } from "node:path";
import type { ProgramResult } from "../linux/index.js";
import { sum } from "../profile/counts.js";
import { type Profile, Profiler } from "../profile/index.js";
import { isLibrary } from "../profile/wording.js";
import { requireDisassembler } from "./disassembler.js";
import { identityOf, OutputFile, withFile } from "./files.js";
import { CommandError, print } from "./output.js";
import { type RunFlags, runGuest, sysrootOf } from "./run.js";

const LOADER = /^ld[-.].*so/;
/** About how many instructions a program takes to find that it cannot go on, and to say so. */
const BARELY_RUN = 3000;

const FORMATS = {
  json: (report: Profile) => `${JSON.stringify(report, undefined, 2)}\n`,
  speedscope: (report: Profile) => report.toSpeedscope(),
  callgrind: (report: Profile) => report.toCallgrind(),
  html: async (report: Profile, { source }: { source: boolean }) =>
    report.toHtml({ disassemble: await requireDisassembler(), source }),
};

type Format = keyof typeof FORMATS;

export type ProfileFlags = RunFlags &
  Partial<Record<Format, string>> & { top: number; source: boolean; debugDir?: string[]; sourceDir?: string[] };

function checkOutputs(program: string, flags: ProfileFlags): Map<Format, OutputFile> {
  const outputs = new Map<Format, OutputFile>();
  const users = new Map([[identityOf(program), "the program"]]);
  for (const format of Object.keys(FORMATS) as Format[]) {
    const path = flags[format];
    if (path === undefined) continue;
    // `--json --html page.html` would otherwise write a file called --html.
    if (path === "" || path.startsWith("-")) throw new CommandError(`--${format} needs a file name, not "${path}"`);
    const output = new OutputFile(path);
    const user = output.identity === undefined ? undefined : users.get(output.identity);
    if (user !== undefined) throw new CommandError(`--${format} ${path} would overwrite ${user}`);
    users.set(output.identity, `the output of --${format}`);
    outputs.set(format, output);
  }
  return outputs;
}

function checkFolders({ debugDir = [], sourceDir = [] }: ProfileFlags): void {
  for (const path of [...debugDir, ...sourceDir])
    if (!withFile("read", path, () => statSync(path)).isDirectory()) throw new CommandError(`${path} is not a folder`);
}

/**
 * Whether a guest has failed before it did anything worth a profile: most of the run was the dynamic loader's, or the
 * C library's before `main`, and the program itself has hardly run.
 */
function failedAtStart({ status, signalWasExternal }: ProgramResult, report: Profile): boolean {
  if (status === 0 || signalWasExternal) return false;
  const { functions, instructions } = report;
  const spentIn = (isCounted: (file: string) => boolean): number =>
    sum(functions, (each) => (isCounted(basename(each.file ?? "")) ? each.instructions : 0));
  const inLoader = spentIn((file) => LOADER.test(file));
  if (inLoader > 0) return 2 * inLoader > instructions && spentIn((file) => !isLibrary(file)) < BARELY_RUN;
  const main = functions.find(({ symbol }) => symbol === "main");
  return main !== undefined && main.instructionsWithCallees < Math.min(BARELY_RUN, instructions / 2);
}

/** Returns how the guest ended. */
export async function profile(program: string, args: string[], flags: ProfileFlags): Promise<ProgramResult> {
  const outputs = checkOutputs(program, flags);
  checkFolders(flags);
  const profiler = new Profiler();
  const result = await runGuest(program, args, flags, {
    onCpu: (cpu) => profiler.attach(cpu),
    onContext: (id) => profiler.switchThread(id),
  });
  const { readDebugInfo } = await import("../profile/debug/index.js");
  const debugInfo = readDebugInfo({
    sysroot: sysrootOf(flags),
    debugDirectories: flags.debugDir,
    sourceDirectories: flags.sourceDir,
  });
  const report = profiler.report({ locate: result.locate, program, debugInfo });
  if (!failedAtStart(result, report)) print(report.toTable({ top: flags.top }), 2);

  // One output that fails does not cost the others.
  const failures: string[] = [];
  for (const [format, output] of outputs) {
    try {
      output.write(await FORMATS[format](report, flags));
    } catch (error) {
      if (!(error instanceof CommandError)) throw error;
      failures.push(error.message);
    }
  }
  if (failures.length > 0) throw new CommandError(failures.join("; "));
  return result;
}
