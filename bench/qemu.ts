// QEMU, whose speed and output are the reference.
import { spawnSync } from "node:child_process";
import { refuse } from "./failure.js";
import type { Command } from "./timing.js";

export const QEMU: string = process.env.QEMU ?? "qemu-aarch64";

/** The version of a QEMU, if it is there and is new enough to be the reference. */
export function qemuVersion(command: string): string | undefined {
  const version = /version ((\d+)[\d.]*)/.exec(spawnSync(command, ["--version"], { encoding: "utf8" }).stdout ?? "");
  return version && Number(version[2]) >= 10 ? version[1] : undefined;
}

/** The version of QEMU, or the end of the benchmark if it is missing or too old. */
export function requireQemu(): string {
  return qemuVersion(QEMU) ?? refuse("the benchmark needs qemu-aarch64 10 or later, on PATH or in $QEMU");
}

export function qemuCommand(args: Command, vectorLength = 128, streamingVectorLength = 512): Command {
  const lengths = `sve-default-vector-length=${vectorLength / 8},sme-default-vector-length=${streamingVectorLength / 8}`;
  return [QEMU, "-cpu", `max,${lengths}`, ...args];
}
