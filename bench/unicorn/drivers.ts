// Builds the two drivers, and gives the command that starts each.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build, type Plugin } from "esbuild";
import { refuse } from "../failure.js";
import { BENCH, cacheFolder } from "../folders.js";
import type { Command } from "../timing.js";

export function buildUnicornDriver(): Command {
  const [source, output] = [join(BENCH, "unicorn/unicorn-driver.c"), join(cacheFolder("unicorn"), "unicorn-driver")];
  const { status, error, stderr } = spawnSync("gcc", ["-O2", "-Wall", source, "-o", output, "-lunicorn"]);
  if (status !== 0) refuse(`the comparison needs the host's gcc and libunicorn-dev\n${error?.message ?? stderr}`);
  return [output];
}

/** The driver becomes JavaScript that plain Node runs, and imports the library from `dist` as it is. */
export async function buildA64jitDriver(dist: string): Promise<Command> {
  const outfile = join(cacheFolder("unicorn"), "a64jit-driver.mjs");
  const path = pathToFileURL(join(dist, "index.js")).href;
  const library: Plugin = {
    name: "the build to measure",
    setup: (bundler) => bundler.onResolve({ filter: /^a64jit$/ }, () => ({ path, external: true })),
  };
  const entryPoints = [join(BENCH, "unicorn/a64jit-driver.ts")];
  await build({ entryPoints, outfile, bundle: true, platform: "node", format: "esm", plugins: [library] });
  return [process.execPath, outfile];
}
