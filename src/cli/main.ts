import { Command, CommanderError } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { shortened } from "../printable.js";
import { withBootOptions } from "./boot-flags.js";
import { tuneEngine } from "./engine.js";
import { withFuzzOptions } from "./fuzz/flags.js";
import { CommandError, complain, describeUnexpected, print, printable } from "./output.js";
import { exitAs, folders, runGuest, withRunOptions } from "./run.js";
import { fpcrValue, gdbOption, streamingLengthOption, vectorLengthOption, wholeNumber } from "./values.js";

const program = new Command("a64jit")
  .description(manifest.description)
  .version(manifest.version)
  .enablePositionalOptions()
  .exitOverride()
  .configureOutput({ writeOut: print, writeErr: () => {} });

withRunOptions(program.command("run").description("run an arm64 Linux program"))
  .addOption(gdbOption())
  .action(async (path, args, flags) => exitAs(await runGuest(path, args, flags)));

withBootOptions(
  program.command("boot").description("boot an arm64 Linux kernel, with its console here (Ctrl-A X leaves)"),
).action(async (kernel, flags) => (await import("./boot.js")).boot(kernel, flags));

withRunOptions(program.command("profile").description("run a program, and show its costliest loops on standard error"))
  .option("--json <file>", "write every loop's counts")
  .option("--html <file>", "write a page with the loops, their source and code, and the calls")
  .option("--speedscope <file>", "write the call stacks, for speedscope")
  .option("--callgrind <file>", "write each instruction's and each call's cost, for KCachegrind")
  .option("--debug-dir <dir>", "a folder with debug files that were split off; it can be repeated", folders)
  .option("--source-dir <dir>", "a folder with source that has moved since the build; it can be repeated", folders)
  .option("--no-source", "keep the text of source files out of the page")
  .option("--top <n>", "how many loops and functions the tables show", wholeNumber(0, 2 ** 32), 10)
  .action(async (path, args, flags) => exitAs(await (await import("./profile.js")).profile(path, args, flags)));

program
  .command("explain")
  .description("show the disassembly, the IR, the optimised IR and the JavaScript of some instructions")
  .argument("<words...>", "in hex, split by spaces or commas")
  .option("--fpcr <value>", "the FPCR to compile for", fpcrValue, 0)
  .addOption(vectorLengthOption())
  .addOption(streamingLengthOption())
  .option("--sign-pointers", "with the keys of pointer authentication enabled")
  .action(async (words, flags) => (await import("./explain.js")).explain(words, flags));

withFuzzOptions(
  program.command("fuzz").description("check a64jit's tiers, or your own emulator, on random instructions"),
).action(async (flags) => {
  process.exitCode = await (await import("./fuzz.js")).fuzz(flags);
});

/** A message may quote its input, which can be of any length. */
const LONGEST_FAILURE = 600;

function failureOf(error: unknown): string | undefined {
  if (error instanceof CommandError) return error.message;
  if (!(error instanceof CommanderError)) return describeUnexpected(error);
  if (error.exitCode === 0) return undefined;
  if (error.code !== "commander.help") return error.message.replace(/^error: /, "").replace(/\n\(Did/, " (Did");
  return `a command is needed: ${program.commands.map((command) => command.name()).join(", ")} (see a64jit --help)`;
}

/** Whatever went wrong, the status is 2: Node's own, 1, would pass for a guest's or for a difference that `fuzz` found. */
function fail(error: unknown): void {
  const failure = failureOf(error);
  if (failure === undefined) return;
  complain(shortened(printable(shortened(failure, 2 * LONGEST_FAILURE)), LONGEST_FAILURE));
  process.exit(2);
}

process.on("uncaughtException", fail);
program.hook("preAction", tuneEngine);
program.parseAsync().catch(fail);
