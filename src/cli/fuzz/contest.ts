/** What the flags say is to be compared with what. */

import { existsSync } from "node:fs";
import { basename, extname } from "node:path";
import { parseArgsStringToArgv } from "string-argv";
import type { Oracle } from "../../fuzz/case.js";
import { Domain } from "../../fuzz/domain.js";
import { DEFAULT_TIMEOUT, type Emulator, MAX_TIMEOUT } from "../../fuzz/emulators/emulator.js";
import { ExecutableEmulator } from "../../fuzz/emulators/executable.js";
import { PipeEmulator } from "../../fuzz/emulators/pipe.js";
import { Fuzzer } from "../../fuzz/fuzzer.js";
import { CommandError } from "../output.js";
import type { FuzzFlags } from "./flags.js";

interface OtherEmulator {
  readonly name: string;
  readonly command: readonly string[];
  readonly takes: "lines" | "executables";
  readonly timeout: number;
}

/** It is plain data, from which each job makes a fuzzer of its own. */
export interface Contest {
  /** Undefined if cases are only exported. */
  readonly oracle: Oracle | undefined;
  readonly other: OtherEmulator | undefined;
  readonly exports: boolean;
}

/** Programs that only start the one that is named after them. */
const LAUNCHERS =
  /^(node(js)?|deno|bun|npx|tsx|python[\d.]*|pypy[\d.]*|ruby|perl|lua[\d.]*|java|dotnet|(ba|da|z)?sh|env|nice|wine)$/;
const QEMU = /^qemu-(aarch64|arm64)/;

const stemOf = (path: string): string =>
  /^\.[a-z]/i.test(extname(path)) ? basename(path, extname(path)) : basename(path);

function nameOf(command: readonly string[]): string {
  const program = LAUNCHERS.test(stemOf(command[0]))
    ? command.find((word) => !LAUNCHERS.test(stemOf(word)) && existsSync(word))
    : undefined;
  return stemOf(program ?? command[0]);
}

function wordsOf(flag: string, text: string): string[] {
  const command = existsSync(text) ? [text] : parseArgsStringToArgv(text);
  if (!command[0]) throw new CommandError(`${flag} is empty`);
  return command;
}

/** @param fallback the oracle if the flags name none */
export function contestOf(flags: FuzzFlags, fallback: Oracle | undefined): Contest {
  const { subject, oracleCommand, timeout = DEFAULT_TIMEOUT } = flags;
  const exports = flags.export !== undefined;
  if (timeout > MAX_TIMEOUT) throw new CommandError(`--timeout must be at most ${MAX_TIMEOUT} seconds`);
  if (subject !== undefined) {
    const command = wordsOf("--subject", subject);
    return {
      oracle: "subject",
      other: { name: flags.name || nameOf(command), command, takes: "lines", timeout },
      exports,
    };
  }
  const oracle = flags.oracle ?? fallback;
  if (oracleCommand === undefined && oracle !== "qemu") {
    if (oracle === "subject")
      throw new CommandError(
        `${flags.replay} is a difference of your own emulator: give --subject or --oracle-command`,
      );
    if (flags.name !== undefined || flags.timeout !== undefined)
      throw new CommandError(
        `${flags.name === undefined ? "--timeout" : "--name"} is for another emulator, and none is given`,
      );
    return { oracle, other: undefined, exports };
  }
  if (flags.oracle === "interpreter")
    throw new CommandError("--oracle-command cannot be used with --oracle interpreter");
  const command = wordsOf("--oracle-command", oracleCommand ?? "qemu-aarch64");
  const isCalledQemu = command.some((word) => QEMU.test(basename(word)));
  const other = {
    name: flags.name || (isCalledQemu ? "qemu" : nameOf(command)),
    command,
    takes: "executables",
    timeout,
  } as const;
  return { oracle: isCalledQemu || flags.oracle === "qemu" ? "qemu" : "subject", other, exports };
}

/** The other emulator's processes end when this one does. */
export async function fuzzerFor({ oracle, other, exports }: Contest): Promise<Fuzzer> {
  if (other === undefined) return oracle ? Fuzzer.ofTiers(exports ? Domain.portable() : undefined) : Fuzzer.ofNothing();
  const { name, command, takes, timeout } = other;
  const emulator: Emulator =
    takes === "lines"
      ? new PipeEmulator(name, command, timeout)
      : new ExecutableEmulator(name, command, timeout, { isQemu: oracle === "qemu" });
  process.on("exit", () => emulator.close?.());
  return oracle === "qemu" ? Fuzzer.againstQemu(emulator) : Fuzzer.ofSubject(emulator);
}
