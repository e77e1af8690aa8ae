// Times a whole process.
import { spawnSync } from "node:child_process";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { refuse } from "./failure.js";
import { cacheFolder } from "./folders.js";
import { median } from "./statistics.js";

export type Command = readonly (string | number)[];

export interface Cost {
  readonly wallSeconds: number;
  /** User and system time, of all threads. */
  readonly cpuSeconds: number;
  /** The most that was resident. */
  readonly megabytes: number;
}

export interface Run extends Cost {
  readonly stdout: Buffer;
  readonly stderr: Buffer;
}

/**
 * Runs a command once under GNU time, and throws if it fails. Its output goes to a file, as fast as it comes. Of this
 * process's environment it gets only PATH: extra certificates or options would slow every Node process alike, and
 * flatter the start-up ratio.
 */
export function time(command: Command, variables: Record<string, string> = {}): Run {
  const scratch = mkdtempSync(join(cacheFolder("scratch"), "run-"));
  const [outputPath, usagePath] = [join(scratch, "output"), join(scratch, "usage")];
  const output = openSync(outputPath, "w");
  try {
    const args = ["--format=%U %S %M", `--output=${usagePath}`, ...command.map(String)];
    const env = { PATH: process.env.PATH, ...variables };
    const started = performance.now();
    const { error, status, stderr } = spawnSync("time", args, { env, stdio: ["ignore", output, "pipe"] });
    const wallSeconds = (performance.now() - started) / 1000;
    if (error && "code" in error && error.code === "ENOENT") refuse("the benchmark needs GNU time on PATH");
    if (error) throw error;
    if (status !== 0) throw new Error(`status ${status} from ${command.join(" ")}\n${stderr}`.trimEnd());
    const [user, system, kilobytes] = readFileSync(usagePath, "utf8").split(" ").map(Number);
    const megabytes = Math.round(kilobytes / 1024);
    return { wallSeconds, cpuSeconds: user + system, megabytes, stdout: readFileSync(outputPath), stderr };
  } finally {
    closeSync(output);
    rmSync(scratch, { recursive: true });
  }
}

/** The median times of several samples, and the highest of their peaks of memory. */
export function summarise(samples: readonly Cost[]): Cost {
  return {
    wallSeconds: median(samples.map(({ wallSeconds }) => wallSeconds)),
    cpuSeconds: median(samples.map(({ cpuSeconds }) => cpuSeconds)),
    megabytes: Math.max(...samples.map(({ megabytes }) => megabytes)),
  };
}
