import { readdirSync } from "node:fs";
import { expect } from "vitest";
import { runProgram } from "../../../dist/linux.js";
import { testWith } from "../../support/environment.js";
import { build, expectAsQemu, expectSuccess, folder, run, start, testAsQemu } from "./support.js";

const test = testWith("gcc");
const guest = (name) => [build("processes.c"), name];

testAsQemu("processes.c", {
  copies: "a child has a copy of its parent's memory, folder and umask",
  churning: "a tree of processes map, protect and write their own pages in turns",
  crowding: "processes that rewrite megabytes in turns keep their own pages and their shared ones",
  shared_memory: "shared mappings, with mutexes and semaphores in them, are shared",
  files: "file offsets and pipes are shared",
  locks: "locks hold between processes, and a deadlock among them is refused",
  fifos: "a FIFO joins two processes",
  splicing: "splice moves bytes between files and pipes",
  waiting: "children are waited for by id, by group and by descriptor",
  signals: "processes signal, stop and resume each other",
  groups: "process groups and sessions are made, joined and signalled",
  threaded: "a child has only the thread that forked",
});

for (const tier of ["auto", "js"]) {
  testWith("gcc", "qemu")(`in tier ${tier}, a process never runs or reads what only another has mapped`, () =>
    expectAsQemu(guest("private_code"), { flags: ["--tier", tier], qemuFlags: [] }),
  );
}

test("vfork and clone share what they are asked to, and madvise keeps pages out of a fork", () =>
  expectSuccess(guest("sharing")));
test("an orphan is adopted, or signalled", () => expectSuccess(guest("orphans")));
test("each process has its own processor time, and its folder in /proc", () => expectSuccess(guest("accounts")));

test("processes that keep displacing each other get a Cpu each, and others share one", () => {
  const cpusFor = (name) => {
    const programs = [];
    const [program, ...args] = guest(name);
    const { status } = runProgram(program, { args, stdout: { write() {} }, onCpu: (_, code) => programs.push(code) });
    return { status, cpus: programs.length, programs: new Set(programs).size };
  };
  expect(cpusFor("crowding")).toEqual({ status: 0, cpus: 2, programs: 1 });
  expect(cpusFor("groups")).toEqual({ status: 0, cpus: 1, programs: 1 });
});

test("processes keep their own pages in a memory that is too small to hold everyone's", () => {
  const [program, ...args] = guest("churning");
  let output = "";
  const stdout = { write: (bytes) => (output += Buffer.from(bytes)) };
  const { status } = runProgram(program, { args, stdout, memoryLimit: 5 * 2 ** 20 });
  expect({ status, output }).toEqual({ status: 0, output: "churn(2): 0\n" });
});

test("a fork bomb stops at 512 processes, and forking works again afterwards", () => {
  const { stdout, ...rest } = run(guest("bomb"));
  expect(stdout.replace(/^.*: /gm, "")).toBe("512\n256\n");
  expect(rest).toEqual({ stderr: "", status: 0 });
});

test("the command waits for a child that outlives the first process, and says so", () => {
  expect(run(guest("lingering"))).toEqual({
    stdout: "late\n",
    stderr: expect.stringMatching(/^a64jit: waiting for what .* left running: slow \(\d+\); Ctrl-C ends that too\n$/),
    status: 3,
  });
});

test("a child that is left waiting for ever is killed, and named", () => {
  const stderr = expect.stringMatching(/^a64jit: killed what .* left behind: stuck \(\d+\)\n$/);
  expect(run(guest("stuck"))).toEqual({ stdout: "", stderr, status: 0 });
});

test("a deadlock among processes is reported", () => {
  const stderr = expect.stringMatching(/deadlock: all 2 threads of 2 processes wait/);
  expect(run(guest("deadlock"))).toEqual({ stdout: "", stderr, status: 137 });
});

test("SIGINT reaches every process, and one that ignores it is killed", async () => {
  const { child, hears, ended } = start(guest("interrupted"));
  await hears("ready");
  child.kill("SIGINT");
  const stderr = expect.stringMatching(/^a64jit: killed what .* left behind: deaf \(\d+\)\n$/);
  expect(await ended).toEqual({ stdout: "ready\ninterrupted\n", stderr, status: null });
  expect(child.signalCode).toBe("SIGINT");
});

test("a FIFO leaves nothing on the host", () => {
  const cwd = folder();
  expect(run(guest("fifos"), { cwd }).status).toBe(0);
  expect(readdirSync(cwd)).toEqual([]);
});
