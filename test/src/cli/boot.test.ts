import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { a64jit, CLI, expectRefusal, scratch } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { converse, shellWords } from "../linux/support.js";
import { buildImage, imageOf, scratchFile } from "../virt/support.js";

const BOOT = [process.execPath, CLI, "boot"];
const start = (...args) => converse(BOOT[0], [...BOOT.slice(1), ...args]);
const answers = (...bytes) => bytes.map((byte) => `got ${byte.toString(16)}\n`).join("");

test("what cannot be booted gets one line that says why", () => {
  const [image, drive] = [scratchFile("Image", imageOf({ size: 2n ** 24n })), scratchFile("drive", Buffer.alloc(512))];
  const cases = [
    [["missing"], /cannot read missing: no such file/],
    [[scratch()], /it is a folder/],
    [[process.execPath], /is not an arm64 Linux Image/],
    [["--memory", 16, image], /too little memory: the kernel needs at least 24 MiB/],
    [["--memory", 24, "--initrd", "/dev/zero", image], /too little memory: \/dev\/zero is larger/],
    [["--memory", "1G", image], /--memory.* whole number/],
    [["--cores", 5, image], /from 1 to 4/],
    [["--append", "a", "--append", "b", image], /only once/],
    [["--drive", "missing", image], /missing: no such file/],
    [["--drive", "/dev/null", image], /not a regular file/],
    [["--drive", drive, "--drive", drive, image], /twice/],
    [["--drive", image, image], /smaller than a sector/],
  ];
  for (const [args, message] of cases) expectRefusal(a64jit(["boot", ...args], { timeout: 60_000 }), message);
});

testWith("gcc")("every byte of standard input reaches the guest, and two Ctrl-As make one", () => {
  const bytes = Array.from({ length: 3000 }, (_, index) => index % 256).filter((byte) => byte !== 46);
  const input = Buffer.from([...bytes, 1, 1, 120, 46]);
  const { stdout, status } = a64jit(["boot", buildImage("echo")], { input, timeout: 60_000 });
  expect({ stdout, status }).toEqual({ stdout: `ready\n${answers(...bytes, 1, 120, 46)}`, status: 0 });
});

testWith("gcc", "linux")("a guest outlives its input, and sleeps while it is idle", async () => {
  const { child, hears } = start("--cores", 2, buildImage("echo"));
  child.stdin.end("a");
  await hears(answers(97));
  const sleeps = () =>
    Number(/^voluntary_ctxt_switches:\s*(\d+)/m.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))[1]);
  const ticks = () => Number(readFileSync(`/proc/${child.pid}/stat`, "utf8").split(" ")[13]);
  const before = [sleeps(), ticks()];
  await setTimeout(1000);
  expect([sleeps() - before[0] < 50, ticks() - before[1] < 10, child.exitCode]).toEqual([true, true, null]);
});

for (const [way, leave, status] of [
  ["the guest powers off", ({ stdin }) => stdin.write("."), 0],
  ["Ctrl-A X is typed", ({ stdin }) => stdin.write("\x01x"), 0],
  ["a signal comes", (_, pid) => process.kill(pid, "SIGHUP"), 129],
]) {
  testWith("gcc", "script")(`the terminal is raw, and is put back when ${way}`, async () => {
    const pidFile = join(scratch(), "pid");
    const command = shellWords("sh", "-c", 'echo $$ >"$0"; exec "$@"', pidFile, ...BOOT, buildImage("echo"));
    const script = `stty -g; ${command}; echo status $?; stty -g`;
    const { child, hears, ended } = converse("script", ["-qec", script, "/dev/null"], {
      env: { ...process.env, SHELL: "/bin/sh" },
    });
    await hears("ready");
    child.stdin.write("\x03\r");
    await hears("ready\r\ngot 3\r\ngot d\r\n");
    leave(child, Number(readFileSync(pidFile, "utf8")));
    const lines = (await ended).stdout.split("\r\n");
    expect(lines.slice(-3)).toEqual([`status ${status}`, lines[0], ""]);
  });
}

test("Ctrl-A X leaves a guest that never waits and never reads", async () => {
  // mov x0, #0x9000000; mov w1, #'!'; strb w1, [x0]; b .
  const { child, hears, ended } = start(
    scratchFile("Image", imageOf({}, [0xd2a12000, 0x52800421, 0x39000001, 0x14000000])),
  );
  await hears("!");
  child.stdin.write("unread\x01X");
  expect(await ended).toEqual({ stdout: "!", stderr: "", status: 0 });
});

testWith("gcc", "gdb")(
  "GDB sees the cores as threads, breaks, steps, and watches and writes a virtual address",
  async () => {
    const [image, socket] = [buildImage("echo"), join(scratch(), "s")];
    const guest = start("--cores", 2, "-g", socket, image);
    guest.child.stdin.end("ab.");
    await vi.waitFor(() => expect(existsSync(socket)).toBe(true), 60_000);
    const commands = [`target remote ${socket}`, "info threads", "print/x $cpsr", "break answer", "continue", "delete"];
    const script = [
      ...commands,
      "watch -location *received",
      "continue",
      "delete",
      "stepi",
      "set var *received = 9",
      "print count",
      "continue",
    ];
    const gdb = converse("gdb-multiarch", [
      "-nx",
      "-batch",
      ...script.flatMap((line) => ["-ex", line]),
      `${image}.elf`,
    ]);
    const parts = [
      /\* 1 +Thread 1 .*_start/,
      / 2 +Thread 2/,
      /= 0x3c5\n/,
      /answer \(byte=.*97\)/,
      /Old value = 0\nNew value = 1/,
      /= 9\n/,
      /exited normally/,
    ];
    expect((await gdb.ended).stdout).toMatch(new RegExp(parts.map(({ source }) => source).join("[^]*")));
    expect(await guest.ended).toEqual({ stdout: `ready\n${answers(97, 98, 46)}`, stderr: "", status: 0 });
  },
);
