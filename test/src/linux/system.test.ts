import { expect } from "vitest";
import { CLI, execute } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { build, expectSuccess, run, shellWords, testAsQemu } from "./support.js";

const test = testWith("gcc");

testAsQemu("system.c", {
  clocks: "the clocks go forwards and sleeps last",
  timers: "timers send their signals",
  identity: "the process knows who it is, and its limits",
});

test("network sockets and unknown calls are ENOSYS, and --stats lists them", () => {
  const { stderr, status } = run([build("system.c"), "unsupported"], { flags: ["--stats"] });
  expect(stderr).toMatch(/^unknown system calls: +198 \(socket\), 999$/m);
  expect(status).toBe(0);
});

test("--strace shows each call, its result and each signal, with the guest's text escaped", () => {
  const { stdout, stderr, status } = run([build("system.c"), "traced"], { flags: ["--strace"] });
  const lines = stderr.replace(/^\d+ /gm, "").split("\n");
  expect(lines.slice(lines.findIndex((line) => line.startsWith("openat")))).toEqual([
    expect.stringMatching(/^openat\(AT_FDCWD, "no\\x1b\[2Jfile", 0, 0\d*\) = -1 ENOENT$/),
    'write(1, "a\\tb\\n", 4) = 4',
    expect.stringMatching(/^rt_sigaction\(10, 0x[\da-f]+, NULL, 8\) = 0$/),
    expect.stringMatching(/^gettid\(\) = \d+$/),
    expect.stringMatching(/^getpid\(\) = \d+$/),
    expect.stringMatching(/^tgkill\(\d+, \d+, 10\) = 0$/),
    "--- SIGUSR1 ---",
    expect.stringMatching(/^rt_sigreturn\(\) = /),
    expect.stringMatching(/^clock_nanosleep\(.*\) <waiting>$/),
    "<clock_nanosleep resumed> = 0",
    expect.stringMatching(/^syscall_999\(.*\) = -1 ENOSYS$/),
    "exit_group(3) = ?",
    "",
  ]);
  expect({ stdout, status }).toEqual({ stdout: "a\tb\n", status: 3 });
});

test("-E sets a variable for the guest", () => {
  expect(run([build("system.c"), "echo"], { flags: ["-E", "WORD=a=b"] }).stdout).toBe("a=b\n");
});

test("arguments and variables that are not UTF-8 reach the guest unchanged", () => {
  const command = shellWords(process.execPath, CLI, "run", build("system.c"), "echo");
  const script = `WORD=$(printf 'w\\351') ${command} "$(printf 'caf\\351')" '' é`;
  expect(execute("sh", ["-c", script], { encoding: "latin1" }).stdout).toBe("caf\xe9\n\n\xc3\xa9\nw\xe9\n");
});

test("a bad pointer is EFAULT", () => expectSuccess([build("pointers.c"), "pointers"]));

test("a bad length is EFAULT, EINVAL or ENOMEM", () => expectSuccess([build("pointers.c"), "lengths"]));

test("no system call throws on the host, whatever its arguments", () => {
  const { stdout, stderr, status } = run([build("pointers.c"), "every_call", 100]);
  expect({ stderr, status }).toEqual({ stderr: "", status: 0 });
  expect(Number(stdout)).toBeGreaterThan(10_000);
});
