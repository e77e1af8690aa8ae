// QEMU, whose speed and output are the reference.
import { spawnSync } from "node:child_process";
import { refuse } from "./failure.js";
import type { Command } from "./timing.js";

export const QEMU: string = process.env.QEMU ?? "qemu-aarch64";

/** The version of QEMU, or the end of the benchmark if it is missing or too old. */
export function requireQemu(): string {
  const version = /version ((\d+)[\d.]*)/.exec(spawnSync(QEMU, ["--version"], { encoding: "utf8" }).stdout ?? "");
  if (version && Number(version[2]) >= 10) return version[1];
  return refuse("the benchmark needs qemu-aarch64 10 or later, on PATH or in $QEMU");
}

export function qemuCommand(args: Command, vectorLength = 128): Command {
  return [QEMU, "-cpu", `max,sve-default-vector-length=${vectorLength / 8}`, ...args];
}
