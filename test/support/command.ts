import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { compile } from "../../bench/kernels.js";
import { QEMU, ROOT } from "./environment.js";

export const CLI = join(ROOT, "dist/cli.cjs");

export function execute(command, args, options = {}) {
  return spawnSync(command, args.map(String), { encoding: "utf8", maxBuffer: 2 ** 28, ...options });
}

/** Runs the built command. */
export const a64jit = (args, options) => execute(process.execPath, [CLI, ...args], options);
export const qemu = (args, options) => execute(QEMU, args, options);

/** Builds a program of test/guests. */
export const guest = (name, flags = "-O2", compiler = "gcc") =>
  compile(join(ROOT, "test/guests", name), compiler, flags);

/** A folder that lasts until the end of the test. */
export function scratch() {
  const directory = mkdtempSync(join(tmpdir(), "a64jit test "));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** The command's own failure: exit status 2, and one line. */
export function expectRefusal({ status, stderr }, message) {
  expect(stderr).toMatch(/^a64jit: .*\n$/);
  expect(stderr).toMatch(message);
  expect(status).toBe(2);
}
