/** `a64jit profile`: runs a program, and reports on its loops. */

import type { ProgramResult } from "../linux/index.js";
import { type Profile, Profiler } from "../profile/index.js";
import { requireDisassembler } from "./disassembler.js";
import { identityOf, OutputFile } from "./files.js";
import { CommandError, print } from "./output.js";
import { type RunFlags, runGuest } from "./run.js";

const FORMATS = {
  json: (report: Profile) => `${JSON.stringify(report, undefined, 2)}\n`,
  speedscope: (report: Profile) => report.toSpeedscope(),
  html: async (report: Profile) => report.toHtml({ disassemble: await requireDisassembler() }),
};

type Format = keyof typeof FORMATS;

export type ProfileFlags = RunFlags & Partial<Record<Format, string>> & { top: number };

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

/** Returns how the guest ended. */
export async function profile(program: string, args: string[], flags: ProfileFlags): Promise<ProgramResult> {
  const outputs = checkOutputs(program, flags);
  const profiler = new Profiler();
  const result = await runGuest(program, args, flags, {
    onCpu: (cpu) => profiler.attach(cpu),
    onContext: (id) => profiler.switchThread(id),
  });
  const report = profiler.report({ locate: result.locate, program });
  print(report.toTable({ top: flags.top }), 2);

  // One output that fails does not cost the others.
  const failures: string[] = [];
  for (const [format, output] of outputs) {
    try {
      output.write(await FORMATS[format](report));
    } catch (error) {
      if (!(error instanceof CommandError)) throw error;
      failures.push(error.message);
    }
  }
  if (failures.length > 0) throw new CommandError(failures.join("; "));
  return result;
}
