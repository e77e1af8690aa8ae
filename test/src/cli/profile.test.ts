import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  closeSync,
  copyFileSync,
  existsSync,
  linkSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { a64jit, CLI, execute, expectRefusal, guest, scratch } from "../../support/command.js";
import { ROOT, SYSROOT, testWith } from "../../support/environment.js";
import { HOSTILE } from "../profile/sample.js";

const DEMO = join(ROOT, "examples/demo/guest.elf");
const read = (path) => JSON.parse(readFileSync(path, "utf8"));
const loopIn = (path, name) => read(path).loops.find(({ symbol }) => symbol === name);

testWith("gcc")("the guest's output and status pass through, and each file is written", () => {
  const cwd = scratch();
  const outputs = ["--json", "p.json", "--html", "p.html", "--speedscope", "a b.json"];
  const { stdout, stderr, status } = a64jit(["profile", ...outputs, "--top", 3, guest("profile/shapes.c"), 2], { cwd });
  expect([stdout, status]).toEqual(["done\n", 3]);
  expect(stderr).toMatch(
    /^to standard error\n.* instructions, .* loops\n\n# loop .*\n1 table\+0x\w+ .* 3200 +1 +3200 /,
  );
  expect(stderr.match(/^\d /gm)).toHaveLength(3);
  expect(stderr.split("\n").filter(({ length }) => length > 100)).toEqual([]);

  const { version, instructions, loops } = read(join(cwd, "p.json"));
  const costs = loops.map((loop) => loop.instructions);
  expect([version, loops[0].symbol, loops[0].iterations]).toEqual([1, "table", 3200]);
  expect(costs).toEqual(costs.toSorted((a, b) => b - a));
  expect(read(join(cwd, "a b.json")).profiles[0].weights.reduce((a, b) => a + b)).toBe(instructions);
  expect(readFileSync(join(cwd, "p.html"), "utf8")).toMatch(/subs x0, x0, #1/);
});

testWith("gcc")("a guest that crashes has its profile, and a symbol from its file stays text", () => {
  const [program, json] = ["endings", "p.json"].map((name) => join(scratch(), name));
  const name = HOSTILE.replace("=", "");
  execute("aarch64-linux-gnu-objcopy", ["--redefine-sym", `work=${name}`, guest("profile/endings.c"), program]);
  const { stderr, status } = a64jit(["profile", "--json", json, program, "crash"], { env: {} });
  expect(status).toBe(139);
  expect(stderr).toMatch(/killed by SIGSEGV[\s\S]*\n +1 <\/script>/);
  expect(stderr).not.toMatch(/[^\P{Cc}\n]/u);
  expect(loopIn(json, name).iterations).toBe(5000);
});

testWith("gcc")("a guest that is stopped with Ctrl-C has its profile", async () => {
  const json = join(scratch(), "p.json");
  const child = spawn(process.execPath, [CLI, "profile", "--json", json, guest("profile/endings.c"), "spin"]);
  onTestFinished(() => child.kill("SIGKILL"));
  const stderr = child.stderr.toArray();
  await once(child.stdout, "data");
  child.kill("SIGINT");
  const [status, signal] = await once(child, "close");
  expect(signal === "SIGINT" ? 130 : status).toBe(130);
  expect((await stderr).join("")).toMatch(/ work(\+0x\w+)? /);
  expect(loopIn(json, "work").iterations).toBe(5000);
});

test.each([
  [["--json", "missing/p.json"], /cannot write missing\/p.json: no such file or folder/],
  [["--html", "."], /cannot write \.: it is a folder/],
  [["--speedscope", "old.json/p"], /cannot write old.json\/p: a part of the path is not a folder/],
  [["--json", ""], /--json needs a file name/],
  [["--json", "--html", "p.html"], /--json needs a file name, not "--html"/],
  [["--json", "./guest"], /--json .\/guest would overwrite the program/],
  [["--html", "hard"], /would overwrite the program/],
  [["--html", "soft"], /would overwrite the program/],
  [["--json", "new", "--html", "./new"], /--html .\/new would overwrite the output of --json/],
  [["--json", "new", "--html", "dangling"], /would overwrite the output of --json/],
  [["--json", "old.json", "--html", "old.json"], /would overwrite the output of --json/],
  [["--json", "old.json", "--html", "new", "absent"], /absent does not exist/],
])("%j is refused before the run, and no file changes", (options, message) => {
  const cwd = scratch();
  copyFileSync(DEMO, join(cwd, "guest"));
  writeFileSync(join(cwd, "old.json"), "old");
  linkSync(join(cwd, "guest"), join(cwd, "hard"));
  symlinkSync("guest", join(cwd, "soft"));
  symlinkSync("new", join(cwd, "dangling"));
  const result = a64jit(["profile", ...options, "guest"], { cwd });
  expectRefusal(result, message);
  expect(result.stdout).toBe("");
  expect(readdirSync(cwd).sort()).toEqual(["dangling", "guest", "hard", "old.json", "soft"]);
  expect(readFileSync(join(cwd, "old.json"), "utf8")).toBe("old");
  expect(readFileSync(join(cwd, "guest")).equals(readFileSync(DEMO))).toBe(true);
});

test.runIf(existsSync("/dev/full"))("an output that fails after the run does not cost the others", () => {
  const path = join(scratch(), "stacks.json");
  const { stderr, status } = a64jit(["profile", "--json", "/dev/full", "--speedscope", path, DEMO]);
  expect(stderr).toMatch(/# loop[\s\S]*\na64jit: cannot write \/dev\/full: the disk is full\n$/);
  expect([status, read(path).exporter]).toEqual([2, "a64jit"]);
});

test("an output that is standard output follows what the guest wrote there", () => {
  const path = join(scratch(), "out");
  const file = openSync(path, "w");
  a64jit(["profile", "--json", "/dev/stdout", DEMO], { stdio: ["ignore", file, "ignore"] });
  closeSync(file);
  const [written, { stdout }] = [readFileSync(path, "utf8"), a64jit(["run", DEMO])];
  expect(written.slice(0, stdout.length)).toBe(stdout);
  expect(JSON.parse(written.slice(stdout.length)).version).toBe(1);
});

testWith("gcc")("an output that has become a link during the run is not followed", () => {
  const [folder, other] = [scratch(), join(scratch(), "other")];
  const json = join(folder, "p.json");
  writeFileSync(other, "kept");
  const { stderr, status } = a64jit([
    "profile",
    "--dir",
    folder,
    "--json",
    json,
    guest("profile/endings.c"),
    "link",
    other,
    json,
  ]);
  expect(stderr).toMatch(/cannot write .*p.json: it has become a link\n$/);
  expect([status, readFileSync(other, "utf8")]).toEqual([2, "kept"]);
});

testWith("gcc", "callgrind")("callgrind_annotate reads the counts, the lines and the calls", () => {
  const cwd = scratch();
  a64jit(["profile", "--callgrind", "out", "--json", "p.json", guest("profile/inlined.c", "-O2 -g")], { cwd });
  const { instructions, functions, loops } = read(join(cwd, "p.json"));
  const annotate = (...flags) => {
    const { stdout, stderr, status } = execute("callgrind_annotate", ["--threshold=100", ...flags, "out"], { cwd });
    expect([stderr, status]).toEqual(["", 0]);
    const rows = stdout.split("\n").map((line) => /^ *([\d,]+) \( *[\d.]+%\) +(.*)/.exec(line) ?? []);
    return (pattern) => Number(rows.find(([, , text]) => pattern.test(text))[1].replaceAll(",", ""));
  };
  const [own, inclusive] = [annotate(), annotate("--inclusive=yes")];
  const [main, churn] = ["main", "churn"].map((name) => functions.find(({ symbol }) => symbol === name));
  expect([own(/^PROGRAM TOTALS/), own(/inlined.c:churn /), own(/inlined.c:main /)]).toEqual([
    instructions,
    churn.instructions,
    main.instructions,
  ]);
  expect(inclusive(/inlined.c:main /)).toBe(main.instructions + churn.instructions);
  expect(own(/=> .*inlined.c:churn \(100x\)/)).toBe(churn.instructions);
  expect(own(/loop: mix/)).toBeGreaterThanOrEqual(2 * loops[0].iterations);
});

testWith("gcc")(
  "a page has the text of source files unless it is told not to, and finds them where they have moved",
  () => {
    const cwd = scratch();
    mkdirSync(join(cwd, "old"));
    copyFileSync(join(ROOT, "test/guests/profile/inlined.c"), join(cwd, "old/inlined.c"));
    execute("aarch64-linux-gnu-gcc", ["-O2", "-g", "-static", "old/inlined.c", "-o", "program"], { cwd });
    renameSync(join(cwd, "old"), join(cwd, "new"));
    const hasText = (...flags) =>
      a64jit(["profile", "--html", "/dev/stdout", ...flags, "program"], { cwd }).stdout.includes("// loop: mix");
    expect([hasText(), hasText("--source-dir", "new"), hasText("--source-dir", "new", "--no-source")]).toEqual([
      false,
      true,
      false,
    ]);
    expectRefusal(
      a64jit(["profile", "--source-dir", "old", "program"], { cwd }),
      /cannot read old: no such file or folder/,
    );
    expectRefusal(a64jit(["profile", "--debug-dir", "program", "program"], { cwd }), /program is not a folder/);
  },
);

testWith("gcc", "sysroot")("when a guest fails at its start, its reason is the last thing printed", () => {
  const json = join(scratch(), "p.json");
  const flac = join(SYSROOT, "usr/bin/flac");
  const unlinked = a64jit(["profile", "--json", json, "-L", "/usr/aarch64-linux-gnu", flac]);
  expect([unlinked.status, unlinked.stderr]).toEqual([
    127,
    expect.stringMatching(/^.*error while loading shared libraries.*\n$/),
  ]);
  expect(read(json).instructions).toBeGreaterThan(1000);
  for (const command of [
    ["zstd", "absent"],
    ["lua5.4", "absent"],
  ]) {
    const [profiled, plain] = ["profile", "run"].map((name) => a64jit([name, "-L", SYSROOT, ...command], { cwd: "/" }));
    expect([profiled.status, profiled.stderr]).toEqual([1, plain.stderr]);
  }
  const afterWork = a64jit(["profile", "-L", SYSROOT, guest("profile/endings.c", "-O2 -no-pie"), "crash"], { env: {} });
  expect(afterWork.stderr).toMatch(/killed by SIGSEGV.*\n +1 work/s);
});

testWith("gcc", "sysroot")("the loops of a tree of processes are named with their programs", () => {
  const json = join(scratch(), "p.json");
  const [endings, inlined] = [guest("profile/endings.c"), guest("profile/inlined.c", "-O2 -g")];
  const script = `"$0" | "$0"; "$1"`;
  const { stderr, status } = a64jit([
    "profile",
    "--json",
    json,
    "--dir",
    dirname(endings),
    "-L",
    SYSROOT,
    "busybox",
    "sh",
    "-c",
    script,
    endings,
    inlined,
  ]);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/instructions of 3 programs/)]);
  expect(loopIn(json, "work")).toMatchObject({ program: realpathSync(endings), entries: 2, iterations: 10_000 });
  expect(loopIn(json, "churn")).toMatchObject({ program: realpathSync(inlined), name: "mix", iterations: 100_000 });
});
