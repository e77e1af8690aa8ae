import { expect, test } from "vitest";
import { runProgram } from "../../../src/linux/index.js";
import { testWith } from "../../support/environment.js";
import { build, expectAsQemu, expectSuccess, run } from "./support.js";

const PROTECTED = "-static -march=armv8.3-a -mbranch-protection=standard";
const program = () => build("signed.c", PROTECTED);
/** QEMU's default core also has FEAT_FPAC. */
const SIGNING = { flags: ["--sign-pointers"], qemuFlags: ["-cpu", "neoverse-v1"] };

for (const [name, title] of Object.entries({
  layout: "codes fill the same bits of a pointer",
  forged: "a forged return address or pointer to data raises SIGSEGV",
  handler: "a handler returns and unwinds through signed frames",
}))
  testWith("gcc", "qemu")(`${title}, as under QEMU`, () => expectAsQemu([program(), name], SIGNING));

testWith("g++", "qemu")("exceptions pass through signed frames", () =>
  expectAsQemu([build("unwinding.cc", PROTECTED)], SIGNING),
);

testWith("gcc")("prctl resets and enables the keys of one thread", () =>
  expectSuccess([program(), "controls"], SIGNING),
);

testWith("gcc")("a child has its parent's keys, and a new program has new ones", () =>
  expectSuccess([program(), "inheritance"], SIGNING),
);

testWith("gcc")("keys are random, and are enabled only when that is asked for", () => {
  const [plain, signing] = [{}, SIGNING].map((options) => run([program(), "state"], options).stdout.split("generic"));
  expect([plain[0], signing[0]]).toEqual(["enabled 0, signs 0, ", "enabled 15, signs 1, "]);
  expect(plain[1]).not.toBe(signing[1]);
});

testWith("gcc")("a death by a forged return address says so, and where", () => {
  const { stderr, status } = run([program(), "crash"], SIGNING);
  expect(stderr).toMatch(/SIGSEGV at pc 0x4\w{12} \(last call at case_crash\+\w+\): .*failed authentication/);
  expect(status).toBe(139);
});

test("signPointers is checked", () => {
  expect(() => runProgram("none", { signPointers: 1 })).toThrow(/signPointers must be/);
  expect(() => runProgram("none", { signPointers: true, features: { pauth: false } })).toThrow(/signPointers.*pauth/);
});
