import { expect } from "vitest";
import { a64jit } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { build, expectAsQemu, run } from "./support.js";

const program = () => build("sve.c", "-static -march=armv8.2-a+sve");
const at = (bits) => ({
  flags: ["--vector-length", bits],
  qemuFlags: ["-cpu", `max,sme=off,sve-default-vector-length=${bits / 8}`],
});

for (const bits of [128, 256, 512, 1024, 2048]) {
  testWith("gcc", "qemu")(`a handler reads and edits SVE's registers at ${bits} bits`, () =>
    expectAsQemu([program(), "frame"], at(bits)),
  );
}

testWith("gcc", "qemu")("HWCAP offers SVE, and the C library's copies are right", () =>
  expectAsQemu([program(), "offered"], at(512)),
);

testWith("gcc")("the C library picks its SVE routines", () => {
  const { stderr } = a64jit(["profile", "--speedscope", "/dev/stderr", program(), "offered"]);
  expect(stderr).toContain("__memcpy_sve");
});

testWith("gcc", "qemu")("without SVE, HWCAP and prctl say so", () =>
  expectAsQemu([program(), "offered"], { flags: ["--without", "sve"], qemuFlags: ["-cpu", "neoverse-n1"] }),
);

testWith("gcc", "qemu")("prctl sets each thread's vector length", () => expectAsQemu([program(), "lengths"], at(128)));

testWith("gcc")("AT_MINSIGSTKSZ is enough for the longest vectors", () => {
  expect(run([program(), "smallest_stack"], at(2048))).toMatchObject({ stderr: "", status: 0 });
});
