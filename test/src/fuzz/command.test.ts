import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadDisassembler } from "../../../src/disassemble.js";
import { Pool } from "../../../src/fuzz/pool.js";
import { formatReplay, parseReplay } from "../../../src/fuzz/replay.js";
import { a64jit, CLI, execute, expectRefusal, scratch } from "../../support/command.js";
import { QEMU, testWith } from "../../support/environment.js";

const SAVED = readFileSync(new URL("replay-v1.json", import.meta.url), "utf8");
const fuzz = (...args) => a64jit(["fuzz", ...args], { cwd: scratch() });
const quoted = (...words) => words.map((word) => `"${word}"`).join(" ");

function replay(contents, ...args) {
  const path = join(scratch(), "saved.json");
  writeFileSync(path, contents);
  return fuzz("--replay", path, ...args);
}

/** The command for an emulator that runs FRINTA where it should run FRINTN. */
function faultyEmulator() {
  const path = join(scratch(), "emulator.mjs");
  const source = `import { readFileSync } from "node:fs";
    import { runProgram } from ${JSON.stringify(new URL("../../../dist/linux.js", import.meta.url))};
    const file = new Uint8Array(readFileSync(process.argv[2]));
    const words = new Int32Array(file.buffer);
    words.set(words.map((word) => ((word & 0xff3ffc00) === 0x1e244000 ? word | 0x20000 : word)));
    runProgram(file);`;
  writeFileSync(path, source);
  return quoted(process.execPath, path);
}

test("a short campaign against the interpreter finds nothing", () => {
  const { stdout, status } = fuzz("--seed", 1, "--cases", "10,000", "--depth", 2);
  expect(stdout).toMatch(/^10000 cases in .* \d+ cases per second, \d{3,} of \d+ encodings covered, 0 differences$/m);
  expect(status).toBe(0);
});

testWith("qemu")("a short campaign against QEMU finds nothing, and says what it leaves out", () => {
  const { stdout, status } = fuzz(
    "--seed",
    2,
    "--cases",
    5000,
    "--depth",
    1,
    "--oracle",
    "qemu",
    "--oracle-command",
    QEMU,
  );
  expect(stdout).toMatch(/Left out:[\s\S]*QEMU gives a NaN[\s\S]*^5000 cases .* 0 differences$/m);
  expect(status).toBe(0);
});

test("another emulator can be the oracle; Ctrl-C keeps what was found, and it replays", async () => {
  const [cwd, command] = [scratch(), faultyEmulator()];
  const args = [
    "fuzz",
    "--seed",
    "1",
    "--seconds",
    "250",
    "--only",
    "^frintn s",
    "--kinds",
    "single",
    "--oracle-command",
    command,
  ];
  const child = spawn(process.execPath, [CLI, ...args], { cwd });
  let stdout = "";
  child.stdout.on("data", (text) => {
    stdout += text;
    if (String(text).includes("Saved as")) child.kill("SIGINT");
  });
  const [status] = await once(child, "close");
  expect(stdout).toMatch(/frintn s\d+, s\d+\n[\s\S]*Interrupted\.\n.* 1 difference\n$/);
  expect(stdout).toMatch(/expected +emulator\n/);
  expect(status).toBe(1);
  const saved = readdirSync(cwd).find((name) => name.endsWith(".json"));
  const again = fuzz("--replay", join(cwd, saved), "--oracle-command", command);
  expect([again.status, stdout.includes(again.stdout.replace("Difference:", ""))]).toEqual([1, true]);
  expect(fuzz("--replay", join(cwd, saved), "--oracle", "interpreter").status).toBe(0);
});

test("an emulator that exits on Ctrl-C has not made a difference", () => {
  const { stdout, status } = fuzz("--oracle-command", quoted(process.execPath, "-e", "process.exit(130)"));
  expect([stdout, status]).toEqual(["", 130]);
});

test("--only takes a whole mnemonic", async () => {
  const { encodings } = new Pool(() => true, { only: /^ldrsw$/i }, await loadDisassembler());
  expect(encodings.map(({ name }) => name)).toEqual(expect.arrayContaining(["LDR/PRFM (literal)"]));
  expect(encodings.filter(({ name }) => !name.startsWith("LDR/"))).toEqual([]);
});

test("on a terminal, progress stays on one line, which is cleared at the end", () => {
  const terminal = "data:text/javascript,Object.assign(process.stderr, { isTTY: true, columns: 30 })";
  const { stderr } = execute(process.execPath, ["--import", terminal, CLI, "fuzz", "--seed", 1, "--cases", 300]);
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

test("a version 1 replay runs without the features that came after it, and a new one with them", () => {
  // It is `ldxr x0, [x4]`, which FEAT_LSE2 lets be misaligned.
  const exclusive = { ...JSON.parse(SAVED), words: ["c85f7c80"] };
  const open = (file) => parseReplay("file", Buffer.from(JSON.stringify(file)));
  const [old, current] = [1, 2].map((version) => open({ ...exclusive, version }));
  const reopened = [old, current].map((each) => open(JSON.parse(formatReplay(each, {}))));
  const hasLse2 = [old, current, ...reopened].map(({ test }) => test.state.layout.architecture.features.lse2);
  expect(hasLse2).toEqual([false, true, false, true]);
});

test("a version 1 replay opens whole", () => {
  const { notes, ...file } = JSON.parse(SAVED);
  expect(JSON.parse(formatReplay(parseReplay("file", Buffer.from(SAVED)), notes))).toEqual({ ...file, notes });
});

test("a version 3 replay with keys opens whole", () => {
  const bytes = readFileSync(new URL("replay-v3-pauth.json", import.meta.url));
  expect(JSON.parse(formatReplay(parseReplay("file", bytes), {}))).toEqual({ ...JSON.parse(bytes), notes: {} });
});

test.each([
  ["a BOM and CRLF", `\ufeff${SAVED.replaceAll("\n", "\r\n")}`],
  ["UTF-16", Buffer.from(`\ufeff${SAVED}`, "utf16le")],
])("a replay saved with %s works", (_, contents) => {
  const { stdout, status } = replay(contents);
  expect([stdout, status]).toEqual([expect.stringMatching(/fcvtmu h3, h31[\s\S]*No difference/), 0]);
});

test.each([
  ["", /is empty/],
  [SAVED.slice(0, 90), /not valid JSON/],
  ["[]", /not a replay file/],
  [SAVED.replace('"version": 1', '"version": 9'), /version 9.*upgrade/],
  [SAVED.replace("7e79bbe3", "7e79bbeg"), /words\[0\] must be a string of hex digits/],
  [SAVED.replace("v31", "v32"), /state has no "v32"/],
  [SAVED.replace("0x80000", "0x80008"), /fpcr sets a reserved bit/],
  [SAVED.replace('"limit": 4096,', ""), /limit must be/],
])("damaged replay %# gets one line", (contents, message) => {
  expectRefusal(replay(contents), message);
});

test.each([
  [["--replay", "absent.json"], /cannot read absent.json: no such file/],
  [["--replay", "absent.json", "--vector-length", "256"], /cannot be used with/],
  [["--only", "("], /regular expression/],
  [["--only", "no such thing"], /matches no instruction/],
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
