import { type Command, Option } from "commander";
import type { Features, Tier } from "../index.js";
import { Signal } from "../linux/abi.js";
import { ProgramError, type ProgramOptions, type ProgramResult, runProgram } from "../linux/index.js";
import { TIERS } from "../options.js";
import { CommandError, complain, print } from "./output.js";
import { featuresOff, vectorLengthOption } from "./values.js";

export interface RunFlags {
  tier: Tier;
  vectorLength: number;
  without?: Partial<Features>;
  stats?: boolean;
}

/** Gives a command the arguments and options of `run`. */
export function withRunOptions(command: Command): Command {
  return command
    .argument("<program>")
    .argument("[args...]", "the program's own arguments")
    .addOption(new Option("--tier <tier>", "when to compile").choices(TIERS).default("auto"))
    .addOption(vectorLengthOption())
    .option("--without <features>", "features to turn off, such as fp16,sve", featuresOff)
    .option("--stats", "report what the translator did, on standard error")
    .passThroughOptions();
}

/** Runs a guest as the flags say, and reports how it ended. Setting the exit status is left to the caller. */
export async function runGuest(
  program: string,
  args: string[],
  flags: RunFlags,
  extra: Partial<ProgramOptions> = {},
): Promise<ProgramResult> {
  const { tier, vectorLength, without, stats } = flags;
  let result: ProgramResult;
  try {
    result = runProgram(program, { args, tier, vectorLength, features: without, ...extra });
  } catch (error) {
    const isUsage = error instanceof ProgramError || (error instanceof RangeError && error.message.startsWith("tier"));
    throw isUsage ? new CommandError(error.message) : error;
  }
  // Shells say nothing of a broken pipe either.
  if (result.message !== undefined && result.signal !== Signal.PIPE) complain(`${program} ${result.message}`);
  if (stats) print(describe(result), 2);
  return result;
}

function describe({ stats, unknownCalls }: ProgramResult): string {
  const rows = {
    "interpreted instructions": stats.interpretedInstructions,
    "compiled instructions": stats.compiledInstructions,
    "regions compiled": stats.regionsCompiled,
    "compile time (ms)": Math.round(stats.compileMilliseconds),
    "side exits": stats.sideExits,
    ...(unknownCalls.length > 0 && { "unknown system calls": unknownCalls.join(", ") }),
    ...(stats.compilerUnavailable && { "nothing compiled": stats.compilerUnavailable }),
  };
  return Object.entries(rows)
    .map(([name, value]) => `${`${name}:`.padEnd(26)}${value}\n`)
    .join("");
}
