import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect } from "vitest";
import { CLI, execute } from "../../support/command.js";
import { QEMU, testWith } from "../../support/environment.js";
import { build, converse, folder, outcome, shellWords, start } from "./support.js";

const test = testWith("gcc");
const A64JIT = [process.execPath, CLI, "run"];

/** Runs a script in which `guest` is the program. A shell's pipes are real ones, where Node's are sockets. */
function shell(script, { emulator = A64JIT, ...options } = {}) {
  const guest = `guest() { ${shellWords(...emulator, build("streams.c"))} "$@"; }`;
  return outcome(execute("sh", ["-c", `${guest}; ${script}`], { cwd: folder(), ...options }));
}

const inTerminal = (command) =>
  converse("script", ["-qec", command, "/dev/null"], { env: { ...process.env, SHELL: "/bin/sh" } });

test("megabytes pass through pipes to a reader that starts late and takes little at a time", () => {
  const input = randomBytes(3_000_000);
  const { stdout } = shell("cat | guest copy | (sleep 0.5; dd bs=777 2>/dev/null)", { input, encoding: "buffer" });
  expect(stdout.equals(input)).toBe(true);
});

test("megabytes pass through sockets to a reader that pauses", async () => {
  const input = randomBytes(3_000_000);
  const { child, ended } = start([build("streams.c"), "copy"]);
  child.stdout.pause();
  child.stdin.end(input);
  await setTimeout(500);
  child.stdout.resume();
  const { stdout, status } = await ended;
  expect([Buffer.from(stdout, "latin1").equals(input), status]).toEqual([true, 0]);
});

test("a reader that goes away kills the guest with SIGPIPE, silently", () => {
  expect(shell("(guest endless; echo $? >&2) | head -c 3")).toEqual({ stdout: "\0\0\0", stderr: "141\n", status: 0 });
});

test("a guest that ignores SIGPIPE gets EPIPE", () => {
  expect(shell("(guest endless ignoring; echo $? >&2) | head -c 3").stderr).toBe("EPIPE3\n");
});

test("a full disk is ENOSPC", () => {
  expect(shell("guest endless >/dev/full")).toEqual({ stdout: "", stderr: "ENOSPC", status: 3 });
});

test("both outputs and the shell share a file's position", () => {
  const cwd = folder();
  shell("(echo before; guest alternating; echo after) >log 2>&1; guest alternating >>log", { cwd });
  expect(readFileSync(join(cwd, "log"), "utf8")).toBe("before\n0\n1\n2\n3\nafter\n0\n2\n");
});

test("input from a file starts where the shell is, and the rest is left to the next command", () => {
  const cwd = folder();
  writeFileSync(join(cwd, "lines"), "one\ntwo\nthree\n");
  expect(shell("(read first; guest one_line; echo then; cat) <lines", { cwd }).stdout).toBe("two\nthen\nthree\n");
});

for (const [title, script] of Object.entries({
  "seeks forwards in its output": "(guest sparse; guest sparse; printf end) >file 2>&1",
  "stops appending to seek": "printf start >file; (guest sparse; guest sparse; printf end) >>file 2>&1",
  "seeks backwards in its output": "(printf start; guest patching; printf end) >file",
  "seeks backwards in its input": "printf 0123456789 >in; (read -r all; guest rewinding 3; cat) <in >file",
  "seeks past the end of its input":
    "printf 01 >in; (guest rewinding 4; printf 45 >>in; printf 67 >>in; cat) <in >file",
  "maps and reads its output": "printf 0123456789 >file; (guest mapped_output; printf end) 1<>file",
  "opens its output again": "(printf before; echo by name | guest by_name; printf end) >file",
})) {
  testWith("gcc", "qemu")(`a guest that ${title} leaves the shell's position as under QEMU`, () => {
    const expected = shell(`${script}; cat file`, { emulator: [QEMU] });
    expect(shell(`${script}; cat file`)).toEqual({ stdout: expected.stdout, stderr: "", status: 0 });
  });
}

testWith("gcc", "qemu")("poll tells when an output pipe is full, has room and is closed, as under QEMU", () => {
  const until = (name) => `until [ -e ${name} ]; do sleep 0.02; done`;
  const script = `guest polled_output | (${until("full")}; head -c $(cat full) >/dev/null; ${until("drained")})`;
  const expected = shell(script, { emulator: [QEMU] });
  expect(shell(script, { emulator: [...A64JIT, "--dir", "."] })).toEqual({ ...expected, status: 0 });
});

test("poll tells when an output socket is closed", async () => {
  const { child, hears, ended } = start([build("streams.c"), "until_closed"]);
  await hears("ready");
  child.stdout.destroy();
  expect(await ended).toMatchObject({ stderr: "", status: 0 });
});

testWith("gcc", "qemu")("a stream that is opened again has its own flags, as under QEMU", () => {
  const script = "echo | guest nonblocking_by_name";
  expect(shell(script)).toEqual({ ...shell(script, { emulator: [QEMU] }), status: 0 });
});

test("/dev/stdin and /dev/stdout are the pipes", () => {
  expect(shell("echo through | guest by_name | cat").stdout).toBe("through\n");
});

test("polling a pipe takes no more from it than the guest reads", () => {
  const { stdout } = shell("printf 'one\\ntwo\\n' | (guest polled_line; echo then; cat)");
  expect(stdout).toBe("one\nthen\ntwo\n");
});

testWith("gcc", "qemu")("poll tells of the end of a pipe and of /dev/null as under QEMU", () => {
  const script = ": | guest at_the_end; guest at_the_end </dev/null";
  expect(shell(script)).toEqual({ ...shell(script, { emulator: [QEMU] }), status: 0 });
});

testWith("gcc", "qemu")("input from a file is that file, as under QEMU", () => {
  const script = "printf 0123456789 >digits; guest redirected <digits";
  expect(shell(script)).toEqual({ ...shell(script, { emulator: [QEMU] }), status: 0 });
});

testWith(
  "gcc",
  "qemu",
  "script",
)("a terminal edits lines, goes raw and hides a secret, as under QEMU", async () => {
  const session = async (emulator) => {
    const command = `stty rows 31 cols 97; ${shellWords(...emulator, build("streams.c"), "terminal")}`;
    const { child, hears, ended } = inTerminal(command);
    const replies = { "a line": "abd\x7fc\r", "a key": "k", "a secret": "pasz\x7fs\r", "the end": "\x04" };
    for (const [prompt, keys] of Object.entries(replies)) {
      await hears(`type ${prompt}\r\n`);
      child.stdin.write(keys);
    }
    return ended;
  };
  expect(await session(A64JIT)).toEqual({ ...(await session([QEMU])), status: 0 });
});

testWith("gcc", "script")("a password comes from /dev/tty, unseen, while standard input is a pipe", async () => {
  const { child, hears, ended } = inTerminal(`echo piped | ${shellWords(...A64JIT, build("streams.c"), "password")}`);
  await hears("type a password: ");
  child.stdin.write("hidden\r");
  expect((await ended).stdout.split(/[\r\n]+/)).toEqual([
    "type a password: ",
    'getpass("type a password: "): hidden',
    "fgets(buffer, 99, stdin): piped",
    "",
  ]);
});

testWith("gcc", "script")("Ctrl-C ends a guest whose terminal is raw, and the settings are put back", async () => {
  const guest = shellWords(...A64JIT, build("streams.c"), "left_raw");
  const { child, hears, ended } = inTerminal(`stty -g; ${guest}; echo $?; stty -g`);
  await hears("raw");
  child.stdin.write("\x03");
  const [before, ...rest] = (await ended).stdout.split("\r\n");
  expect(rest).toEqual(["raw", "130", before, ""]);
});
