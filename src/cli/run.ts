import type { Features, Tier } from "../index.js";
import { Signal } from "../linux/abi.js";
import { ProgramError, type ProgramResult, runProgram } from "../linux/index.js";
import { CommandError, complain, print } from "./output.js";

export interface RunFlags {
  tier: Tier;
  vectorLength: number;
  without?: Partial<Features>;
  stats?: boolean;
}

/** Returns the exit status. */
export function run(program: string, args: string[], { tier, vectorLength, without, stats }: RunFlags): number {
  let result: ProgramResult;
  try {
    result = runProgram(program, { args, tier, vectorLength, features: without });
  } catch (error) {
    const isUsage = error instanceof ProgramError || (error instanceof RangeError && error.message.startsWith("tier"));
    throw isUsage ? new CommandError(error.message) : error;
  }
  // Shells say nothing of a broken pipe either.
  if (result.message !== undefined && result.signal !== Signal.PIPE) complain(`${program} ${result.message}`);
  if (stats) print(describe(result), 2);
  return result.status;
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
