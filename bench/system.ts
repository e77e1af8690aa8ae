// The rows that boot Debian's kernel, and how QEMU and a64jit each boot one.
import { existsSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { busyBoxInitrd, scriptOutput } from "./initrd.js";
import { inputsFolder } from "./input-cache.js";
import { qemuVersion } from "./qemu.js";
import type { Command, Run } from "./timing.js";

export const QEMU_SYSTEM: string = process.env.QEMU_SYSTEM ?? "qemu-system-aarch64";

/** Debian's kernel package, unpacked, with a copy of its kernel as `Image`. */
export const KERNEL_FOLDER: string = process.env.A64JIT_KERNEL ? resolve(process.env.A64JIT_KERNEL) : "";
export const KERNEL_IMAGE: string = join(KERNEL_FOLDER, "Image");

export const hasKernel = (): boolean => KERNEL_FOLDER !== "" && existsSync(KERNEL_IMAGE);
export const hasQemuSystem = (): boolean => qemuVersion(QEMU_SYSTEM) !== undefined;

/** The machine that `a64jit boot` is by default, less pointer authentication, which would slow QEMU's kernel, and SME. */
export function qemuSystemCommand(kernel: string, vectorLength = 128, hasSme = false): Command {
  const cpu = `max,pauth=off,sme=${hasSme ? "on" : "off"},sve${vectorLength}=on`;
  const board = ["-M", "virt", "-cpu", cpu, "-m", 512, "-nographic", "-nic", "none", "-no-reboot"];
  return [QEMU_SYSTEM, ...board, "-append", "console=ttyAMA0", "-kernel", kernel];
}

/** A little of what any system does once it is up. */
export const SHORT_SCRIPT = `
seq 1 5000 | sort -r | awk '{ sum += $1 * 1.5 } END { print sum }'
seq 1 20000 | gzip | gunzip | sha256sum
for each in $(seq 1 50); do /bin/true; done`;

const STOPWATCH = /^stopwatch ([\d.]+) .*\n/gm;

/** Has the guest time a script, so that its boot does not count. */
export function timedInGuest(script: string): string {
  const lap = "echo stopwatch $(cat /proc/uptime)";
  return [lap, script, lap].join("\n");
}

export function writeInitrd(name: string, script: string, files?: readonly string[]): string {
  const path = join(inputsFolder(), `${name}.cpio`);
  writeFileSync(path, busyBoxInitrd(script, files));
  return path;
}

/** A boot's run, with only the script's results as its output, and with the guest's own time if it took one. */
export function scriptRun(run: Run): Run {
  const output = scriptOutput(run.stdout.toString());
  const [start, end] = [...output.matchAll(STOPWATCH)].map(([, seconds]) => Number(seconds));
  const wallSeconds = end === undefined ? run.wallSeconds : end - start;
  return { ...run, wallSeconds, stdout: Buffer.from(output.replace(STOPWATCH, "")) };
}
