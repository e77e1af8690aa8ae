import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Cpu } from "../../../dist/index.js";
import { ProgramError, runProgram, startProgram } from "../../../dist/linux.js";
import { execute } from "../../support/command.js";
import { ROOT, SYSROOT, testWith } from "../../support/environment.js";
import { build, folder, outcome } from "./support.js";

const DEMO = join(ROOT, "examples/demo/guest.elf");

function collector() {
  const pieces = [];
  return { write: (bytes) => pieces.push(bytes), text: () => Buffer.concat(pieces).toString("latin1") };
}

testWith("gcc")("runProgram takes a file's bytes, arguments as text or bytes, and an environment", () => {
  const stdout = collector();
  const options = { args: ["echo", "é", Uint8Array.of(0xe9)], env: { WORD: "given" }, stdout };
  expect(runProgram(readFileSync(build("system.c")), options)).toMatchObject({ status: 0, unknownCalls: [] });
  expect(stdout.text()).toBe("\xc3\xa9\n\xe9\ngiven\n");
});

testWith("gcc")("a supplied input may have nothing yet", () => {
  const [stdout, pieces] = [collector(), ["ab", undefined, undefined, "cd", ""]];
  const read = (buffer) => {
    const piece = pieces.shift();
    return piece === undefined ? undefined : new TextEncoder().encodeInto(piece, buffer).written;
  };
  runProgram(build("streams.c"), { args: ["copy"], stdin: { read }, stdout });
  expect(stdout.text()).toBe("abcd");
});

testWith("gcc")("a supplied stream can be a terminal", () => {
  const [stdin, stdout, stderr] = [{ read: () => 0, isTerminal: true }, collector(), collector()];
  const { status } = runProgram(build("termios2.c"), { args: ["settings"], stdin, stdout, stderr });
  expect([stderr.text(), status]).toEqual(["", 0]);
});

testWith("gcc")("a system's error in a stream is the guest's errno, and any other reaches the embedder", () => {
  const stderr = collector();
  const runWith = (write) => runProgram(build("streams.c"), { args: ["endless"], stdout: { write }, stderr });
  expect(runWith((bytes) => writeFileSync("/dev/full", bytes)).status).toBe(3);
  expect(stderr.text()).toBe("ENOSPC");
  expect(() => runWith(() => JSON.parse("{"))).toThrow(SyntaxError);
});

testWith("gcc")("a crash is a result, whose address can be located", () => {
  const cpus = [];
  const result = runProgram(build("signals.c"), { args: ["blocked_fault"], onCpu: (cpu) => cpus.push(cpu) });
  const [cpu] = cpus;
  expect(result).toMatchObject({ status: 139, signal: 11, message: expect.stringMatching(/^killed by SIGSEGV/) });
  expect(cpu).toBeInstanceOf(Cpu);
  expect(result.locate(cpu.pc)).toMatchObject({ file: build("signals.c"), symbol: "case_blocked_fault" });
  expect(result.stats).toEqual(cpu.stats);
});

testWith("gcc")("started programs run side by side, and each can be sent signals", async () => {
  const guests = await Promise.all(
    ["spin", "pause"].map(
      (how) =>
        new Promise((resolve) => {
          const guest = startProgram(build("signals.c"), {
            args: ["waiting", how],
            stdout: { write: () => resolve(guest) },
          });
        }),
    ),
  );
  expect(() => guests[0].kill("SIGNOTHING")).toThrow(RangeError);
  guests[0].kill("SIGKILL");
  guests[1].kill("SIGINT");
  expect(await Promise.all(guests.map(({ result }) => result))).toMatchObject([{ status: 137 }, { status: 2 }]);
});

testWith("gcc")("under runProgram no signal can come, so waiting for one is a deadlock", () => {
  const { message } = runProgram(build("signals.c"), { args: ["waiting", "pause"], stdout: collector() });
  expect(message).toMatch(/deadlock/);
});

testWith("gcc")("a guest leaves none of the host's descriptors open", () => {
  const [program, cwd] = [build("memory.c"), folder()];
  const before = readdirSync("/proc/self/fd");
  const streams = { stdin: { read: () => 0 }, stdout: collector(), stderr: collector() };
  expect(runProgram(program, { args: ["files"], cwd, directories: [cwd], ...streams }).status).toBe(0);
  expect(readdirSync("/proc/self/fd")).toEqual(before);
});

test("a program that cannot start is a ProgramError", () => {
  expect(() => runProgram(new Uint8Array(9))).toThrow(ProgramError);
  expect(() => startProgram(DEMO, { directories: [join(folder(), "missing")] })).toThrow(ProgramError);
});

test("whichever byte of a program's headers is damaged, it starts or is a ProgramError", async () => {
  const outcomes = new Set();
  for (let offset = 0; offset < 64 + 56; offset++) {
    for (const value of [0x01, 0xff]) {
      const file = readFileSync(DEMO);
      file[offset] = value;
      try {
        const guest = startProgram(file, { memoryLimit: 2 ** 24 });
        guest.kill("SIGKILL");
        outcomes.add((await guest.result).status);
      } catch (error) {
        outcomes.add(error instanceof ProgramError ? "refused" : `${offset}: ${error}`);
      }
    }
  }
  expect(outcomes).toEqual(new Set(["refused", 137]));
});

test.each([
  [{ args: "one" }, /^args must be an array/],
  [{ args: [1] }, /^args\[0\] must be/],
  [{ args: ["a\0b"] }, /^args\[0\] must not/],
  [{ env: { A: 1 } }, /^env\.A must be/],
  [{ directories: "." }, /^directories must be an array/],
  [{ sysroot: 1 }, /^sysroot must be/],
  [{ stdout: () => {} }, /^stdout must have a write method/],
  [{ stdin: { read: () => 0, isTerminal: 1 } }, /^stdin\.isTerminal must be/],
  [{ inherit: [999] }, /^inherit\[0\] must be an open descriptor/],
  [{ strace: true }, /^strace must be a function/],
  [{ directory: "." }, /directory.*directories/],
])("the misuse %j names the option", (options, message) => {
  expect(() => runProgram(DEMO, options)).toThrow(message);
});

testWith("sysroot")("the manual's sample runs", () => {
  const [, sample] = /```js\n(.*?)```/s.exec(readFileSync(join(ROOT, "docs/linux.md"), "utf8"));
  const script = join(folder(), "sample.mjs");
  const library = JSON.stringify(join(ROOT, "dist/linux.js"));
  writeFileSync(script, sample.replace('"a64jit/linux"', library).replace('"sysroot"', JSON.stringify(SYSROOT)));
  expect(outcome(execute(process.execPath, [script]))).toEqual({ stdout: "0 42\n\n", stderr: "", status: 0 });
});
