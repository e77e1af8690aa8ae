#!/usr/bin/env node
import { Command, CommanderError, Option } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { TIERS } from "../options.js";
import { CommandError, complain, print } from "./output.js";
import { run } from "./run.js";
import { featuresOff, vectorLengthOption, wholeNumber } from "./values.js";

const program = new Command("a64jit")
  .description(manifest.description)
  .version(manifest.version)
  .enablePositionalOptions()
  .exitOverride()
  .configureOutput({ writeOut: print, writeErr: () => {} });

program
  .command("run")
  .description("run a static arm64 Linux program")
  .argument("<program>")
  .argument("[args...]", "the program's own arguments")
  .addOption(new Option("--tier <tier>", "when to compile").choices(TIERS).default("auto"))
  .addOption(vectorLengthOption())
  .option("--without <features>", "features to turn off, such as fp16,sve", featuresOff)
  .option("--stats", "report what the translator did, on standard error")
  .passThroughOptions()
  .action((path, args, flags) => {
    process.exitCode = run(path, args, flags);
  });

program
  .command("explain")
  .description("show the disassembly, the IR, the optimised IR and the JavaScript of some instructions")
  .argument("<words...>", "in hex, split by spaces or commas")
  .option("--fpcr <value>", "the FPCR to compile for", wholeNumber(0, 2 ** 32 - 1), 0)
  .addOption(vectorLengthOption())
  .action(async (words, flags) => (await import("./explain.js")).explain(words, flags));

function failureOf(error: unknown): string | undefined {
  if (error instanceof CommandError) return error.message;
  if (!(error instanceof CommanderError)) throw error;
  if (error.exitCode === 0) return undefined;
  if (error.code !== "commander.help") return error.message.replace(/^error: /, "").replace(/\n\(Did/, " (Did");
  return `a command is needed: ${program.commands.map((command) => command.name()).join(", ")} (see a64jit --help)`;
}

program.parseAsync().catch((error: unknown) => {
  const failure = failureOf(error);
  if (failure === undefined) return;
  complain(failure);
  process.exitCode = 2;
});
