import { type Command, InvalidArgumentError } from "commander";
import type { Features, Tier } from "../index.js";
import { Signal } from "../linux/abi.js";
import { CALL_NAMES } from "../linux/calls/names.js";
import { inheritedDescriptors } from "../linux/files/inherited.js";
import { hostArguments, hostEnvironment } from "../linux/host-command.js";
import {
  ProgramError,
  type ProgramOptions,
  type ProgramResult,
  type RunningProgram,
  startProgram,
} from "../linux/index.js";
import { likelyCauses } from "./failure.js";
import { CommandError, complain, print, printable } from "./output.js";
import { translationCache } from "./translation-cache.js";
import {
  cacheOption,
  type GdbAddress,
  streamingLengthOption,
  tierOption,
  vectorLengthOption,
  withoutOption,
} from "./values.js";

export interface RunFlags {
  tier: Tier;
  vectorLength: number;
  streamingVectorLength?: number;
  fa64?: boolean;
  without?: Partial<Features>;
  signPointers?: boolean;
  sysroot?: string;
  dir?: string[];
  env?: Record<string, string>;
  strace?: boolean;
  stats?: boolean;
  cache: boolean;
  gdb?: GdbAddress;
}

/** The host's signals that go to the guest. */
const FORWARDED = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGALRM", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGWINCH"] as const;
/** Shells say nothing of these either. */
const UNREPORTED: readonly (number | undefined)[] = [Signal.INT, Signal.PIPE];
const MOST_NAMED = 4;

/** A shell leaves the `~` of `--dir=~/data` as it is. */
function folder(text: string): string {
  if (text === "") throw new InvalidArgumentError("It must name a folder.");
  return text.replace(/^~(?=\/|$)/, (tilde) => process.env.HOME ?? tilde);
}

export const folders = (text: string, previous: string[] = []): string[] => [...previous, folder(text)];

export const sysrootOf = ({ sysroot }: RunFlags): string | undefined =>
  sysroot ?? (process.env.QEMU_LD_PREFIX || undefined);

function variable(text: string, previous: Record<string, string> = {}): Record<string, string> {
  const split = text.indexOf("=");
  if (split <= 0) throw new InvalidArgumentError("It must be NAME=VALUE.");
  return { ...previous, [text.slice(0, split)]: text.slice(split + 1) };
}

/** Gives a command the arguments and options of `run`. */
export function withRunOptions(command: Command): Command {
  return command
    .argument("<program>")
    .argument("[args...]", "the program's own arguments")
    .addOption(tierOption())
    .addOption(vectorLengthOption())
    .addOption(streamingLengthOption())
    .option("--fa64", "allow all instructions in SME's streaming mode, as QEMU does")
    .addOption(withoutOption())
    .option("--sign-pointers", "enable the keys of pointer authentication, so that a forged pointer faults")
    .option(
      "-L, --sysroot <dir>",
      "the guest's read-only root, with its loader and libraries (default: $QEMU_LD_PREFIX)",
      folder,
    )
    .option("--dir <dir>", "a folder that the guest may read and write; it can be repeated", folders)
    .option("-E, --env <name=value>", "an environment variable for the guest alone; it can be repeated", variable)
    .addOption(cacheOption())
    .option("--strace", "list system calls and signals, on standard error")
    .option("--stats", "report what the translator did, on standard error")
    .passThroughOptions();
}

/** Runs a guest as the flags say, and reports how it ended. Ending the command is left to the caller. */
export async function runGuest(
  program: string,
  args: string[],
  flags: RunFlags,
  extra: Partial<ProgramOptions> = {},
): Promise<ProgramResult> {
  if (flags.signPointers && flags.without?.pauth === false)
    throw new CommandError("--sign-pointers cannot be used with --without pauth");
  const result = await runToEnd(program, flags.gdb, {
    args: hostArguments(args),
    tier: flags.tier,
    vectorLength: flags.vectorLength,
    streamingVectorLength: flags.streamingVectorLength,
    features: { sme_fa64: flags.fa64, ...flags.without },
    sysroot: sysrootOf(flags),
    signPointers: flags.signPointers,
    directories: flags.dir,
    env: { ...hostEnvironment(), ...flags.env },
    inherit: inheritedDescriptors(),
    onLingering: (processes, fate) => complain(describeLingering(program, processes, fate)),
    strace: flags.strace ? (line) => print(`${printable(line)}\n`, 2) : undefined,
    translations: flags.cache ? translationCache(program) : undefined,
    ...extra,
  });
  if (!UNREPORTED.includes(result.signal)) {
    if (result.message !== undefined) complain(`${program} ${result.message}`);
    for (const cause of likelyCauses(result, args)) complain(cause);
  }
  if (flags.stats) print(describe(result), 2);
  return result;
}

function describeLingering(
  program: string,
  ...[processes, fate]: Parameters<NonNullable<ProgramOptions["onLingering"]>>
): string {
  const named = processes.slice(0, MOST_NAMED).map(({ id, name }) => `${name} (${id})`);
  const list = named.join(", ") + (processes.length > MOST_NAMED ? ` and ${processes.length - MOST_NAMED} more` : "");
  return fate === "killed"
    ? `killed what ${program} left behind: ${list}`
    : `waiting for what ${program} left running: ${list}; Ctrl-C ends that too`;
}

async function runToEnd(program: string, gdb: GdbAddress | undefined, options: ProgramOptions): Promise<ProgramResult> {
  let guest: RunningProgram;
  try {
    guest =
      gdb === undefined
        ? startProgram(program, options)
        : await (await import("./gdb.js")).debugProgram(program, options, gdb);
  } catch (error) {
    const isUsage = error instanceof ProgramError || (error instanceof RangeError && error.message.startsWith("tier"));
    throw isUsage ? new CommandError(error.message) : error;
  }
  const forward = (signal: string): void => guest.kill(signal);
  for (const signal of FORWARDED) process.on(signal, forward);
  try {
    return await guest.result;
  } finally {
    for (const signal of FORWARDED) process.off(signal, forward);
  }
}

/**
 * Ends the command as the guest ended. A shell stops a loop or a script on Ctrl-C only if the command died of the
 * signal: to exit with 130 says that it was handled.
 */
export function exitAs({ status, signal, signalWasExternal }: ProgramResult): never {
  if (signal === Signal.INT && signalWasExternal) process.kill(process.pid, "SIGINT");
  // All output has been written, and taking the heap apart would be a tenth of a short run.
  process.exit(status);
}

const callName = (number: number): string =>
  CALL_NAMES[number] ? `${number} (${CALL_NAMES[number]})` : String(number);

function describe({ stats, unknownCalls }: ProgramResult): string {
  const rows = {
    "interpreted instructions": stats.interpretedInstructions,
    "compiled instructions": stats.compiledInstructions,
    "regions compiled": stats.regionsCompiled,
    "regions reused": stats.regionsReused,
    "compile time (ms)": Math.round(stats.compileMilliseconds),
    "side exits": stats.sideExits,
    ...(unknownCalls.length > 0 && { "unknown system calls": unknownCalls.map(callName).join(", ") }),
    ...(stats.compilerUnavailable && { "nothing compiled": stats.compilerUnavailable }),
  };
  return Object.entries(rows)
    .map(([name, value]) => `${`${name}:`.padEnd(26)}${value}\n`)
    .join("");
}
