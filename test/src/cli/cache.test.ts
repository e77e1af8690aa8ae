import { spawn } from "node:child_process";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { a64jit, CLI, scratch } from "../../support/command.js";
import { ROOT, testWith } from "../../support/environment.js";
import { build } from "../linux/support.js";

const DEMO = join(ROOT, "examples/demo/guest.elf");
const PICTURE = () => a64jit(["run", "--tier", "interpreter", DEMO]).stdout;

/** Runs the demo, checks its picture, and returns how many regions it compiled and how many it reused. */
function runner(env) {
  const picture = PICTURE();
  return (...flags) => {
    const { stdout, stderr, status } = a64jit(["run", "--stats", ...flags, DEMO], { env });
    expect([stdout, status]).toEqual([picture, 0]);
    expect(stderr).not.toContain("a64jit:");
    return ["compiled", "reused"].map((name) => Number(new RegExp(`regions ${name}: +(\\d+)`).exec(stderr)[1]) > 0);
  };
}

const [COMPILES, REUSES] = [
  [true, false],
  [false, true],
];

function filled() {
  const home = scratch();
  const run = runner({ XDG_CACHE_HOME: home });
  expect(run()).toEqual(COMPILES);
  const folder = join(home, "a64jit");
  return { run, folder, file: join(folder, readdirSync(folder)[0]) };
}

test("a second run reuses the translations, which only their user can reach", () => {
  const { run, folder, file } = filled();
  expect(run()).toEqual(REUSES);
  expect([folder, file].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
  expect(run("--no-cache")).toEqual(COMPILES);
});

test("they are under ~/.cache unless $XDG_CACHE_HOME is an absolute path, and --no-cache writes nothing", () => {
  const HOME = scratch();
  const run = runner({ HOME, XDG_CACHE_HOME: "relative" });
  run("--no-cache");
  expect(readdirSync(HOME)).toEqual([]);
  run();
  expect(readdirSync(join(HOME, ".cache/a64jit"))).toHaveLength(1);
});

test.each([
  ["damaged", (file) => writeFileSync(file, readFileSync(file).fill(7, 400, 420))],
  ["cut short", (file) => truncateSync(file, 200)],
  ["writable by others", (file) => chmodSync(file, 0o666)],
])("a file that is %s is replaced", (_, spoil) => {
  const { run, file } = filled();
  spoil(file);
  expect([run(), run()]).toEqual([COMPILES, REUSES]);
});

test("a folder that cannot be made, or no home at all, costs only time", () => {
  const file = join(scratch(), "file");
  writeFileSync(file, "");
  for (const env of [{ XDG_CACHE_HOME: file }, {}]) expect(runner(env)()).toEqual(COMPILES);
});

test("the files that were used longest ago make room", () => {
  const { run, folder, file } = filled();
  for (const [name, age] of Object.entries({ older: 2, old: 1 })) {
    writeFileSync(join(folder, name), "");
    truncateSync(join(folder, name), 200 * 2 ** 20);
    utimesSync(join(folder, name), 1e9 - age, 1e9 - age);
  }
  truncateSync(file, 0);
  run();
  expect(["older", "old"].map((name) => existsSync(join(folder, name)))).toEqual([false, true]);
  expect(run()).toEqual(REUSES);
});

test("runs at once leave one whole file", async () => {
  const env = { XDG_CACHE_HOME: scratch() };
  const ending = () =>
    new Promise((resolve) =>
      spawn(process.execPath, [CLI, "run", DEMO], { env, stdio: "ignore" }).on("close", resolve),
    );
  expect(await Promise.all(Array.from({ length: 12 }, ending))).toEqual(Array(12).fill(0));
  expect(readdirSync(join(env.XDG_CACHE_HOME, "a64jit"))).toHaveLength(1);
  expect(runner(env)()).toEqual(REUSES);
});

/** What a guest that has the whole home is told for each step. */
function attempt(home, steps, env = {}, flags = []) {
  const args = ["run", "--dir", home, ...flags, build("reach.c"), "steps", ...steps.split(/,? /)];
  return a64jit(args, { cwd: home, env: { HOME: home, ...env } })
    .stdout.trimEnd()
    .replaceAll("\n", ", ");
}

testWith("gcc")("a guest cannot reach the cache, or put another folder in its place", () => {
  const home = realpathSync(scratch());
  mkdirSync(join(home, "real/a64jit"), { recursive: true });
  writeFileSync(join(home, "real/a64jit/entry"), "secret");
  writeFileSync(join(home, "real/other"), "other");
  symlinkSync("real", join(home, ".cache"));
  for (const flags of [[], ["--no-cache"], ["--dir", join(home, "real/a64jit")], ["-L", home]]) {
    const steps =
      "read .cache/other, read .cache/a64jit/entry, write real/a64jit/new, rename real/a64jit x, rename real x, unlink .cache";
    expect(attempt(home, steps, { XDG_CACHE_HOME: scratch() }, flags)).toMatch(
      /^other, EACCES, EACCES, EACCES, (EBUSY|EROFS), (EBUSY|EROFS)$/,
    );
  }
});

testWith("gcc")("nor can it make the cache before the command has", () => {
  const steps =
    "symlink elsewhere .cache, mkdir mine, rename mine .cache, mkdir .cache, mkdir .cache/a64jit, mkdir .cache/other";
  expect(attempt(realpathSync(scratch()), steps, {}, ["--no-cache"])).toBe("EACCES, ok, EBUSY, ok, EACCES, ok");
});
