import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { readBytecode } from "../../../src/cli/bytecode.js";
import { CLI, execute, scratch } from "../../support/command.js";

const CACHE = "command.js.cache";

test("the Node that built the command gets its bytecode", () => {
  expect(readBytecode(join(dirname(CLI), CACHE))?.length).toBeGreaterThan(100_000);
});

test("bytecode from another build of Node is not used, and none is needed", () => {
  const directory = scratch();
  for (const name of ["cli.cjs", "command.js", CACHE]) cpSync(join(dirname(CLI), name), join(directory, name));
  const cache = join(directory, CACHE);
  const help = () => execute(process.execPath, [join(directory, "cli.cjs"), "--help"]).stdout;
  // The bytecode is altered too, so that the help shows whether it was used.
  const altered = readFileSync(cache, "latin1").replace("run an arm64 Linux program", "RUN AN ARM64 LINUX PROGRAM");
  writeFileSync(cache, altered, "latin1");
  expect(help()).toContain("RUN AN ARM64");
  writeFileSync(cache, altered.replace(process.version, process.version.replace(/\d$/, "x")), "latin1");
  expect(help()).toContain("run an arm64");
  rmSync(cache);
  expect(help()).toContain("run an arm64");
});
