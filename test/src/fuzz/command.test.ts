import { existsSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { a64jit, CLI, execute, expectRefusal, scratch } from "../../support/command.js";
import { QEMU, testWith } from "../../support/environment.js";
import { fuzz, interrupted, quoted } from "./support.js";

const SAVED = readFileSync(new URL("replay-v1.json", import.meta.url), "utf8");

function replay(contents, ...args) {
  const path = join(scratch(), "saved.json");
  writeFileSync(path, contents);
  return fuzz("--replay", path, ...args);
}

test("a short campaign against the interpreter finds nothing", () => {
  const { stdout, status } = fuzz("--seed", 1, "--cases", "1,700", "--depth", 2);
  expect(stdout).toMatch(/^1700 cases in .* \d+ cases per second, \d{3,} of \d+ encodings covered, 0 differences$/m);
  expect(status).toBe(0);
});

testWith("qemu")("a short campaign against QEMU finds nothing, and says what it leaves out", () => {
  const { stdout, status } = fuzz("--seed", 2, "--cases", 600, "--depth", 1, "--oracle-command", QEMU);
  expect(stdout).toMatch(/tiers .* against qemu[\s\S]*QEMU gives a NaN[\s\S]*^600 cases in .* 0 differences$/m);
  expect(status).toBe(0);
});

test("a seed gives the same export at any count of jobs, in a file or on standard output", () => {
  const path = join(scratch(), "cases.jsonl");
  const one = fuzz("--seed", 3, "--cases", 400, "--jobs", 1, "--export", "-");
  const three = fuzz("--seed", 3, "--cases", 400, "--jobs", 2, "--export", path);
  expect(readFileSync(path, "utf8") === one.stdout).toBe(true);
  expect(one.stdout.match(/"id":\d+/g)).toEqual(Array.from({ length: 400 }, (_, id) => `"id":${id}`));
  for (const summary of [one.stderr, three.stdout]) expect(summary).toMatch(/^400 cases in .* all exported$/m);
  expect([one.status, three.status]).toEqual([0, 0]);
});

test("Ctrl-C ends a campaign with its summary, and an export with a whole line", async () => {
  const path = join(scratch(), "cases.jsonl");
  const { stdout, status } = await interrupted(["--seconds", 250, "--jobs", 2, "--export", path], "Left out");
  const [, count] = /^Interrupted\.\n(\d+) cases in /m.exec(stdout);
  expect([readFileSync(path, "utf8").split("}\n").length - 1, status]).toEqual([Number(count), 130]);
});

test("an emulator that exits on Ctrl-C has not made a difference", () => {
  const { stdout, status } = fuzz("--oracle-command", quoted(process.execPath, "-e", "process.exit(130)"));
  expect([stdout, status]).toEqual(["", 130]);
});

test("on a terminal, progress stays on one line, which is cleared at the end", () => {
  const terminal = "data:text/javascript,Object.assign(process.stderr, { isTTY: true, columns: 30 })";
  const { stderr } = execute(process.execPath, [
    "--import",
    terminal,
    CLI,
    "fuzz",
    "--seed",
    1,
    "--cases",
    300,
    "--jobs",
    1,
  ]);
  const lines = stderr.split("\r\x1b[K");
  expect(lines.at(-2)).toMatch(/^\d+ s: 300 cases, /);
  expect([Math.max(...lines.map(({ length }) => length)), lines.at(-1)]).toEqual([29, ""]);
});

test.runIf(existsSync("/proc/self"))("a folder that cannot be made where its parent exists is refused", () => {
  expectRefusal(
    a64jit(["fuzz", "--output", "/proc/found"], { timeout: 60_000, killSignal: "SIGKILL" }),
    /cannot write/,
  );
});

test("the output folder is made with its parents", () => {
  const folder = join(scratch(), "a", "b");
  expect([fuzz("--cases", 1, "--output", folder).status, readdirSync(folder)]).toEqual([0, []]);
});

test("a host that bars generated code is refused, and is no difference", () => {
  expectRefusal(execute(process.execPath, ["--disallow-code-generation-from-strings", CLI, "fuzz"]), /every tier/);
});

test("a replay file of 600 MB is refused without being read", () => {
  const path = join(scratch(), "replay.json");
  writeFileSync(path, SAVED);
  truncateSync(path, 600e6);
  expectRefusal(fuzz("--replay", path), /is not a replay file: it has more than 8 MiB/);
});

test("a failure of the host, or an oracle that is killed, is no difference", () => {
  const env = { ...process.env, TMPDIR: join(scratch(), "absent") };
  expectRefusal(a64jit(["fuzz", "--oracle", "qemu"], { env }), /no such file or directory.*absent/);
  const killed = quoted(process.execPath, "-e", "process.kill(process.pid, 9)");
  expectRefusal(fuzz("--oracle-command", killed), /was ended by SIGKILL/);
});

test("a replay runs, and a damaged one gets one line", () => {
  const { stdout, status } = replay(SAVED);
  expect([stdout, status]).toEqual([expect.stringMatching(/fcvtmu h3, h31[\s\S]*No difference/), 0]);
  expectRefusal(replay(SAVED.slice(0, 90)), /saved.json is not valid JSON/);
});

test.each([
  [["--replay", "absent.json"], /cannot read absent.json: no such file/],
  [["--replay", "absent.json", "--vector-length", "256"], /cannot be used with/],
  [["--only", "("], /regular expression/],
  [["--only", "^$", "--without", "sve"], /matches no instruction/],
  [["--without", "sve3"], /"sve3" is not one of/],
  [["--jobs", "0"], /from 1 to/],
  [["--name", "mine"], /--name is for another emulator/],
  [["--subject", "a", "--oracle", "qemu"], /cannot be used with/],
  [["--subject", "no-such-emulator"], /no-such-emulator was not found.*--subject/],
  [["--export", "/no/such/folder/cases"], /cannot write.*no such file/],
  [["--shard", "3/2", "--seed", "1"], /I\/N/],
  [["--shard", "1/2"], /--seed/],
  [["--cases", "5", "--seconds", "5"], /cannot be used with/],
  [["--oracle-command", "no-such-emulator"], /no-such-emulator was not found/],
  [["--oracle-command", quoted(process.execPath, "-e", "0")], /does not run a static arm64 program/],
  [["--output", join(CLI, "folder")], /cannot write/],
  [["--output", CLI], /a file is in the way/],
])("%j is refused in one line", (args, message) => {
  expectRefusal(fuzz(...args), message);
});
