import { setTimeout } from "node:timers/promises";
import { expect } from "vitest";
import { runProgram, startProgram } from "../../../dist/linux.js";
import { testWith } from "../../support/environment.js";
import { build, run, start, testAsQemu } from "./support.js";

const test = testWith("gcc");

for (const how of ["read", "poll", "select", "epoll", "eventfd", "socket", "futex", "flock"]) {
  test(`a wait that a handler can end is no deadlock: ${how}`, async () => {
    let output = "";
    const guest = startProgram(build("waits.c"), {
      args: ["for_a_signal", how],
      stdout: { write: (bytes) => (output += Buffer.from(bytes)) },
      strace: (line) => line.endsWith("<waiting>") && setTimeout(5).then(() => guest.kill("SIGTERM")),
    });
    expect([(await guest.result).status, output]).toEqual([0, "ready\nwoken\n"]);
  });
}

test("the command's SIGTERM wakes a guest through its own pipe", async () => {
  const { child, hears, ended } = start([build("waits.c"), "for_a_signal", "read"]);
  await hears("ready");
  child.kill("SIGTERM");
  expect(await ended).toEqual({ stdout: "ready\nwoken\n", stderr: "", status: 0 });
});

test("under runProgram no signal can come, so a handler does not prevent a deadlock", () => {
  const { message } = runProgram(build("waits.c"), { args: ["for_a_signal", "read"], stdout: { write() {} } });
  expect(message).toMatch(/deadlock/);
});

test("a handler for a fault or for a blocked signal does not prevent a deadlock", () => {
  expect(run([build("waits.c"), "deaf"])).toMatchObject({ stderr: expect.stringMatching(/deadlock/), status: 137 });
});

test("input that another thread adds to an epoll is waited for", async () => {
  const { child, hears, ended } = start([build("waits.c"), "input_added_later"]);
  await hears("ready");
  await setTimeout(50);
  child.stdin.end("x");
  expect(await ended).toMatchObject({ stdout: expect.stringMatching(/: 1\n$/), stderr: "", status: 0 });
});

testAsQemu("waits.c", { handing_over: "two waiting threads that free each other are no deadlock" });
