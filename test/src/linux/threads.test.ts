import { expect } from "vitest";
import { testWith } from "../../support/environment.js";
import { build, expectSuccess, run, start, testAsQemu } from "./support.js";

const test = testWith("gcc");

testAsQemu("threads.c", {
  counters: "mutexes, atomics, exclusives and thread-local variables count right",
  conditions: "condition variables hand over and time out",
  floating_point: "spinning threads are preempted, each with its own FPCR and FPSR",
  futexes: "futexes wait, wake and requeue",
  signals: "a thread is signalled, named and cancelled",
  pipeline: "a pipe carries more than it holds between threads",
  many: "300 threads live at once",
  first_exits_first: "the process outlives its first thread",
});

test("a robust mutex tells of its owner's death", () => expectSuccess([build("threads.c"), "robust_mutex"]));

test("exit from any thread ends the process", () => {
  expect(run([build("threads.c"), "exit_from_another"])).toEqual({ stdout: "", stderr: "", status: 7 });
});

for (const [name, message] of [
  ["deadlock", /^a64jit: .*deadlock: all 2 threads wait.*\n$/],
  ["own_pipe", /^a64jit: .*deadlock: its only thread waits.*\n$/],
]) {
  test(`a deadlock is reported: ${name}`, () => {
    expect(run([build("threads.c"), name])).toEqual({
      stdout: "",
      stderr: expect.stringMatching(message),
      status: 137,
    });
  });
}

test("waiting for input is no deadlock, and holds up no other thread", async () => {
  const { child, hears, ended } = start([build("threads.c"), "awaiting_input"]);
  await hears("the other thread ran");
  child.stdin.end("A");
  expect(await ended).toEqual({ stdout: "the other thread ran\ngetchar(): 65\n", stderr: "", status: 0 });
});
