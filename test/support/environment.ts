/** What some tests need from outside the project. A test that lacks it skips, and says why. */

import { spawnSync } from "node:child_process";
import { accessSync, constants, existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { test } from "vitest";
import { hasKernel, hasQemuSystem } from "../../bench/system.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const SHARED = join(ROOT, "../shared");

function onPath(name) {
  return process.env.PATH.split(delimiter)
    .map((directory) => join(directory, name))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

function findQemu() {
  const path = process.env.QEMU ?? onPath("qemu-aarch64");
  const version = path && /version (\d+)/.exec(spawnSync(path, ["--version"], { encoding: "utf8" }).stdout ?? "");
  return version && Number(version[1]) >= 10 ? path : undefined;
}

export const QEMU = findQemu();

export const CHROMIUM = onPath("chromium") ?? onPath("chromium-browser");

/** Debian's arm64 packages, unpacked. .ci/run lists those that the tests use. */
export const SYSROOT = process.env.A64JIT_SYSROOT ? resolve(process.env.A64JIT_SYSROOT) : undefined;

/** The executables of the oldest Node that the package supports and of the newest, which .ci/run installs. */
export const OTHER_NODES = process.env.A64JIT_NODES?.split(delimiter) ?? [];

/** Debian's own Python, for which its python3-unicorn is installed. */
export const PYTHON = "/usr/bin/python3";

const NEEDS = {
  linux: [process.platform === "linux", "a Linux host"],
  nodes: [OTHER_NODES.length > 0, "other versions of Node, in $A64JIT_NODES"],
  shared: [existsSync(join(SHARED, "conformance")), "the conformance data in ../shared"],
  qemu: [QEMU, "qemu-aarch64 10 or later, on PATH or in $QEMU"],
  "qemu-system": [hasQemuSystem(), "qemu-system-aarch64 10 or later, on PATH or in $QEMU_SYSTEM"],
  kernel: [hasKernel(), "Debian's arm64 kernel, which .ci/run unpacks, in $A64JIT_KERNEL"],
  e2fsprogs: [onPath("mke2fs") && onPath("e2fsck") && onPath("debugfs"), "e2fsprogs"],
  dtc: [onPath("dtc"), "dtc, the device tree compiler"],
  gcc: [onPath("aarch64-linux-gnu-gcc"), "aarch64-linux-gnu-gcc"],
  "g++": [onPath("aarch64-linux-gnu-g++"), "aarch64-linux-gnu-g++"],
  sysroot: [SYSROOT && existsSync(SYSROOT), "the arm64 sysroot that .ci/run unpacks, in $A64JIT_SYSROOT"],
  script: [process.platform === "linux" && onPath("script"), "util-linux's script, to make a terminal"],
  clang: [onPath("clang-19") && onPath("ld.lld-19"), "clang-19 and lld-19"],
  gdb: [onPath("gdb-multiarch"), "gdb-multiarch"],
  callgrind: [onPath("callgrind_annotate"), "callgrind_annotate, which comes with Valgrind"],
  chromium: [CHROMIUM, "chromium"],
  registry: [process.env.CI, "CI=true, since it installs packages from the npm registry"],
  unicorn: [existsSync("/usr/lib/python3/dist-packages/unicorn"), "Debian's python3-unicorn"],
  llvm: [onPath("llvm-mc-19"), "llvm-mc-19"],
};

/** `test`, for a test that needs the things named. */
export function testWith(...needs) {
  const missing = needs.filter((need) => !NEEDS[need][0]).map((need) => NEEDS[need][1]);
  return (name, body) =>
    test(missing.length > 0 ? `${name} (skipped: needs ${missing.join("; ")})` : name, (context) => {
      context.skip(missing.length > 0, `needs ${missing.join("; ")}`);
      return body(context);
    });
}
