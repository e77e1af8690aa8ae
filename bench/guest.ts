// A guest program with its arguments, and how QEMU and a64jit each run it.
import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "./folders.js";
import { qemuCommand } from "./qemu.js";
import { SYSROOT } from "./sysroot.js";
import { qemuSystemCommand, scriptRun } from "./system.js";
import { type Command, type Cost, type Run, time } from "./timing.js";

export interface Guest {
  /** What QEMU and a64jit both take: any `-L` and `-E`, the program, and its arguments. */
  readonly args: Command;
  /** With this, the program is a kernel, and is booted with this initrd. */
  readonly initrd?: string;
  /** Whether it starts other programs, each by way of the command in $LAUNCHER, if there is one. */
  readonly startsPrograms?: boolean;
  /** The folders that the guest reads, besides its sysroot. */
  readonly folders?: readonly string[];
  /** SVE's, in bits. It is 128 unless given. */
  readonly vectorLength?: number;
  /** SME's. It is 512 unless given. */
  readonly streamingVectorLength?: number;
  /** Where the guest prints its results. It is standard output unless given. */
  readonly printsTo?: "stdout" | "stderr";
}

export interface Sample {
  /** A run that starts with no translations kept. */
  readonly first: Cost;
  /** A run that starts with those that the first one kept. */
  readonly later?: Cost;
}

export interface SampleOptions {
  /** The folder of the build to run. */
  readonly dist: string;
  /** What comes before the guest's options. It is `run`, or `boot` for a kernel, unless given. */
  readonly subcommand?: Command;
  /** Whether a later run follows the first. */
  readonly later?: boolean;
}

export function timeQemu({ args, initrd, vectorLength, streamingVectorLength, startsPrograms }: Guest): Run {
  // The guest names QEMU in each `execve`, which is what binfmt_misc would do for it on a machine that is set up so.
  if (startsPrograms) return time(qemuCommand(args), { LAUNCHER: qemuCommand(["-L", SYSROOT]).join(" ") });
  if (initrd === undefined) return time(qemuCommand(args, vectorLength, streamingVectorLength));
  return scriptRun(time([...qemuSystemCommand(String(args[0]), vectorLength), "-initrd", initrd]));
}

export function a64jitCommand(guest: Guest, options: SampleOptions): Command {
  const { dist, subcommand = guest.initrd === undefined ? ["run"] : ["boot", "--initrd", guest.initrd] } = options;
  const vectors = guest.vectorLength ? ["--vector-length", guest.vectorLength] : [];
  const streaming = guest.streamingVectorLength ? ["--streaming-vector-length", guest.streamingVectorLength] : [];
  const folders = (guest.folders ?? []).flatMap((folder) => ["--dir", folder]);
  return [process.execPath, join(dist, "cli.cjs"), ...subcommand, ...vectors, ...streaming, ...folders, ...guest.args];
}

/** Throws unless the guest printed what it did under QEMU. */
export function checkOutput({ printsTo = "stdout" }: Guest, run: Pick<Run, "stdout" | "stderr">, underQemu: Run): void {
  if (underQemu[printsTo].length === 0) throw new Error("it prints nothing under QEMU, so there is nothing to compare");
  if (!run[printsTo].equals(underQemu[printsTo])) throw new Error("it does not print what it does under QEMU");
}

/** Times a64jit with a new, empty folder for its translations, and checks the output of each run. */
export function sampleA64jit(guest: Guest, underQemu: Run, options: SampleOptions): Sample {
  const XDG_CACHE_HOME = mkdtempSync(join(cacheFolder("scratch"), "translations-"));
  const checkedRun = (): Cost => {
    const run = time(a64jitCommand(guest, options), { XDG_CACHE_HOME });
    const { stdout, stderr, ...cost } = guest.initrd === undefined ? run : scriptRun(run);
    checkOutput(guest, { stdout, stderr }, underQemu);
    return cost;
  };
  try {
    return { first: checkedRun(), later: options.later ? checkedRun() : undefined };
  } finally {
    rmSync(XDG_CACHE_HOME, { recursive: true });
  }
}
