import { expect } from "vitest";
import { testWith } from "../../support/environment.js";
import { build, expectAsQemu, expectSuccess, run, start, testAsQemu } from "./support.js";

const test = testWith("gcc");

testAsQemu("signals.c", {
  handlers: "handlers are told of their signal, nest and reset",
  masks: "blocked signals wait, merge or queue",
  interruptions: "a call is interrupted, or restarted",
  alternate_stack: "an alternate stack outlives an overflow",
  faults: "each fault has its signal, code and address",
  asynchronous: "a timer's handler leaves a hot loop's registers alone",
  unwinding: "a backtrace passes through a signal frame",
});

// Where a frame has SVE's record too, QEMU ignores edits to the SIMD registers. Linux takes them.
for (const flags of [[], ["--without", "sve"]]) {
  testWith("gcc", "qemu")(`a handler reads and edits the general, FP and SIMD registers ${flags.join(" ")}`, () =>
    expectAsQemu([build("signals.c"), "frame"], { flags, qemuFlags: ["-cpu", "neoverse-n1"] }),
  );
}

for (const tier of ["auto", "interpreter", "js", "wasm"]) {
  testWith("gcc", "qemu")(`a loop resumes exactly after each fault, in tier ${tier}`, () =>
    expectAsQemu([build("signals.c"), "resumed_faults"], { flags: ["--tier", tier], qemuFlags: [] }),
  );
}

test("a floating-point trap is SIGFPE, with the destination unchanged", () =>
  expectSuccess([build("signals.c"), "floating_point_trap"]));

for (const [name, title, message] of [
  ["no_stack", "a handler that has no stack", /\(overflow\+.*the stack has no room for the handler/],
  ["damaged_frame", "a damaged frame", /damaged signal frame/],
  ["null_call", "a call through a null pointer", /pc 0x0 \(last call at case_null_call\+0x\w+\): jump to unmapped/],
  ["blocked_fault", "a fault that is blocked", /write to unmapped address 0x10/],
]) {
  test(`${title} kills with SIGSEGV`, () => {
    expect(run([build("signals.c"), name])).toEqual({
      stdout: "",
      stderr: expect.stringMatching(message),
      status: 139,
    });
  });
}

for (const how of ["pause", "sleep", "read", "spin"]) {
  test(`the host's SIGINT reaches the handler of a guest in ${how}`, async () => {
    const { child, hears, ended } = start([build("signals.c"), "waiting", how]);
    await hears("ready");
    child.kill("SIGINT");
    expect(await ended).toEqual({ stdout: "ready\n", stderr: "", status: 2 });
  });
}

for (const [signal, status] of [
  ["SIGTERM", 143],
  ["SIGALRM", 142],
]) {
  test(`the host's ${signal} kills a guest that has no handler`, async () => {
    const { child, hears, ended } = start([build("signals.c"), "waiting", "spin"]);
    await hears("ready");
    child.kill(signal);
    expect(await ended).toMatchObject({ stderr: expect.stringContaining(`killed by ${signal}`), status });
  });
}
