// The Debian arm64 packages that the benchmark runs, unpacked in $A64JIT_SYSROOT.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { QEMU } from "./qemu.js";

export const SYSROOT: string = process.env.A64JIT_SYSROOT ? resolve(process.env.A64JIT_SYSROOT) : "";

/** Every package that the benchmark needs, with a file that shows it is there. */
export const PACKAGES = {
  bat: "bin/batcat",
  "busybox-static": "bin/busybox",
  bzip2: "bin/bzip2",
  "default-jre-headless": "lib/jvm/default-java/bin/java",
  esbuild: "bin/esbuild",
  ffmpeg: "bin/ffmpeg",
  flac: "bin/flac",
  git: "bin/git",
  gzip: "bin/gzip",
  jq: "bin/jq",
  lame: "bin/lame",
  "libjpeg-turbo-progs": "bin/cjpeg",
  "lua5.4": "bin/lua5.4",
  mawk: "bin/mawk",
  nodejs: "bin/node",
  openssl: "bin/openssl",
  perl: "bin/prove",
  "perl-base": "bin/perl",
  python3: "bin/python3",
  ripgrep: "bin/rg",
  ruby: "bin/ruby",
  sqlite3: "bin/sqlite3",
  "xz-utils": "bin/xz",
  zstd: "bin/zstd",
} as const;

export type Package = keyof typeof PACKAGES;

/** Where a file such as "bin/gzip" is on the host. Debian has a few outside /usr, and the rest inside. */
export function inSysroot(file: string): string {
  const outsideUsr = join(SYSROOT, file);
  return existsSync(outsideUsr) ? outsideUsr : join(SYSROOT, "usr", file);
}

export const hasPackage = (name: Package): boolean => SYSROOT !== "" && existsSync(inSysroot(PACKAGES[name]));

/** Runs a program of the sysroot under QEMU, to make an input for a benchmark, and returns what it prints. */
export function runToPrepare(program: string, args: readonly string[], input?: Buffer | string): Buffer {
  return execFileSync(QEMU, ["-L", SYSROOT, inSysroot(program), ...args], {
    input,
    env: { PATH: process.env.PATH },
    maxBuffer: 2 ** 30,
  });
}
