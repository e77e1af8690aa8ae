import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { runProgram } from "../../../dist/linux.js";
import { testWith } from "../../support/environment.js";
import { build, expectAsQemu, expectSuccess, folder, run, testAsQemu } from "./support.js";

const test = testWith("gcc");
const within32MiB = (name) =>
  runProgram(build("memory.c"), { args: [name], memoryLimit: 2 ** 25, stdout: { write() {} } });

testAsQemu("memory.c", {
  anonymous: "pages are mapped, protected, discarded and unmapped",
  remapping: "mremap shrinks, grows and moves",
  files: "private and shared mappings agree with their file",
});

for (const tier of ["auto", "interpreter", "js", "wasm"]) {
  testWith("gcc", "qemu")(`a guest runs the code that it has just written, in tier ${tier}`, () =>
    expectAsQemu([build("memory.c"), "own_code"], { flags: ["--tier", tier], qemuFlags: [] }),
  );
}

test("a shared mapping reaches its file when the guest ends", () => {
  const cwd = folder();
  writeFileSync(join(cwd, "a"), "some words");
  run([build("memory.c"), "unsynchronised"], { cwd });
  expect(readFileSync(join(cwd, "a"), "utf8")).toBe("last words");
});

test("a terabyte can be reserved, and costs only what is touched", () =>
  expectSuccess([build("memory.c"), "reservations"]));

test("the stack has 8 MiB, and more after setrlimit", () => expectSuccess([build("memory.c"), "stack"]));

test("freed pages are used again, and come back zeroed", () => {
  expect(within32MiB("reuse").status).toBe(0);
});

test("a guest that touches more than there is is killed, and the message says why", () => {
  expect(within32MiB("exhaustion")).toMatchObject({ status: 137, message: expect.stringMatching(/out of memory/) });
});
