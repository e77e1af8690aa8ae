// The benchmark's large programs. Each runs much code a few times, on fixed work that takes QEMU 0.5 to 3 seconds.
import { createHash } from "node:crypto";
import { copyFileSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { SCRIPTS } from "./folders.js";
import { cachedInput, inputFile } from "./input-cache.js";
import { text } from "./inputs.js";
import { createRepository } from "./repository.js";
import { inSysroot, PACKAGES, type Package, runToPrepare } from "./sysroot.js";
import type { Command } from "./timing.js";

export interface LargeProgram {
  readonly name: string;
  readonly from: Package;
  /** Its file in the sysroot. */
  readonly program: string;
  readonly args: () => Command;
  /** Variables for the guest, each as NAME=VALUE. */
  readonly environment?: () => string[];
  readonly printsTo?: "stderr";
}

const NODE_SCRIPT = `
  const totals = new Map();
  for (let id = 0; id < 1000; id++) {
    const { key } = JSON.parse(JSON.stringify({ id, key: (id * 7919 % 101).toString(36) }));
    totals.set(key, (totals.get(key) ?? 0) + id);
  }
  console.log([...totals].sort().slice(0, 5));`;

const PYTHON_SCRIPT = join(SCRIPTS, "library.py");
const COMMITS = 400;

/**
 * A quarter of a megabyte of real JavaScript: the parser that a64jit depends on. It has empty settings beside it, or
 * esbuild would follow this checkout's, which only QEMU lets it read.
 */
function acornSource(): string {
  const project = cachedInput("javascript", (folder) => {
    mkdirSync(folder);
    for (const settings of ["package.json", "tsconfig.json"]) writeFileSync(join(folder, settings), "{}");
    copyFileSync(createRequire(import.meta.url).resolve("acorn"), join(folder, "acorn.js"));
  });
  return join(project, "acorn.js");
}

/**
 * Installing Python compiles its library, but unpacking it does not, so one run beforehand does. The bytecode holds
 * only for the same files in the same place.
 */
function pythonBytecode(): string {
  const python = inSysroot("bin/python3");
  const identity = createHash("sha1").update(`${python} ${statSync(python).mtimeMs}`);
  return cachedInput(`python-bytecode-${identity.digest("hex").slice(0, 8)}`, (folder) => {
    runToPrepare("bin/python3", ["-X", `pycache_prefix=${folder}`, PYTHON_SCRIPT]);
  });
}

export const LARGE_PROGRAMS: readonly LargeProgram[] = [
  { name: "node", from: "nodejs", program: "bin/node", args: () => ["-e", NODE_SCRIPT] },
  { name: "ruby", from: "ruby", program: "bin/ruby", args: () => [join(SCRIPTS, "report.rb")] },
  {
    name: "python3",
    from: "python3",
    program: "bin/python3",
    args: () => ["-B", "-X", `pycache_prefix=${pythonBytecode()}`, PYTHON_SCRIPT],
  },
  { name: "perl-modules", from: "perl", program: "bin/perl", args: () => [join(SCRIPTS, "modules.pl")] },
  {
    // Written in Go.
    name: "esbuild",
    from: "esbuild",
    program: "bin/esbuild",
    args: () => ["--log-level=error", "--minify", "--sourcemap=inline", acornSource()],
  },
  {
    // Written in Rust.
    name: "ripgrep",
    from: "ripgrep",
    program: "bin/rg",
    args: () => [
      ...["--no-config", "--ignore-case", "--line-number", "--color=always"],
      String.raw`\b\w+(tion|est|ash)\b.*\p{Ll}{8}|^\d+7 (\w{2,3} ){3}`,
      inputFile("prose", () => text(2 ** 22)),
    ],
  },
  {
    // Written in Rust. It highlights source in four languages.
    name: "bat",
    from: "bat",
    program: "bin/batcat",
    environment: () => ["HOME=/nonexistent"],
    args: () => [
      ...["--no-config", "--paging=never", "--color=always", "--style=numbers"],
      ...["library.py", "modules.pl", "report.rb"].map((name) => join(SCRIPTS, name)),
      ...["--line-range=:300", acornSource()],
    ],
  },
  {
    name: "ffmpeg",
    from: "ffmpeg",
    program: "bin/ffmpeg",
    // Installing BLAS and LAPACK links them into the library path, but unpacking them does not.
    environment: () => [
      `LD_LIBRARY_PATH=${["blas", "lapack"].map((name) => inSysroot(`lib/aarch64-linux-gnu/${name}`)).join(":")}`,
    ],
    args: () => [
      ...["-nostdin", "-v", "error", "-f", "lavfi", "-i", "testsrc2=size=320x240:rate=25:duration=1"],
      ...["-threads", 1, "-filter_threads", 1, "-c:v", "libx264", "-preset", "veryfast", "-f", "h264", "-"],
    ],
  },
  {
    name: "java",
    from: "default-jre-headless",
    program: PACKAGES["default-jre-headless"],
    args: () => ["-version"],
    printsTo: "stderr",
  },
  {
    name: "git",
    from: "git",
    program: "bin/git",
    // QEMU would let it read the host's settings.
    environment: () => ["GIT_CONFIG_NOSYSTEM=1"],
    args: () => {
      const repository = cachedInput(`repository-${COMMITS}`, (path) => createRepository(path, COMMITS));
      return ["--no-pager", `--git-dir=${repository}`, "log", "-p"];
    },
  },
];
