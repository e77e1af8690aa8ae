/** `a64jit profile`: runs a program, and reports on its loops. */

import { statSync } from "node:fs";
import type { ProgramResult } from "../linux/index.js";
import { type Profile, Profiler } from "../profile/index.js";
import { isOnlyStartUp } from "../profile/start-up.js";
import { requireDisassembler } from "./disassembler.js";
import { identityOf, OutputFile, withFile } from "./files.js";
import { CommandError, print } from "./output.js";
import { type RunFlags, runGuest, sysrootOf } from "./run.js";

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

/** Returns how the guest ended. */
export async function profile(program: string, args: string[], flags: ProfileFlags): Promise<ProgramResult> {
  const outputs = checkOutputs(program, flags);
  checkFolders(flags);
  const profiler = new Profiler();
  const result = await runGuest(program, args, flags, {
    onCpu: (cpu, code) => profiler.attach(cpu, code),
    onCpuEnd: (cpu) => profiler.detach(cpu),
    onContext: (id) => profiler.switchThread(id),
  });
  const { readDebugInfo } = await import("../profile/debug/index.js");
  const debugInfo = readDebugInfo({
    sysroot: sysrootOf(flags),
    debugDirectories: flags.debugDir,
    sourceDirectories: flags.sourceDir,
  });
  const report = profiler.report({ program, debugInfo });
  // A guest that has failed at its start has said why, and that is to be the last thing printed.
  const hasFailed = result.status !== 0 && !result.signalWasExternal;
  if (!hasFailed || !isOnlyStartUp(report)) print(report.toTable({ top: flags.top }), 2);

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
