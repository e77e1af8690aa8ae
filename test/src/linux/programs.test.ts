import { randomBytes } from "node:crypto";
import { expect } from "vitest";
import { buildKernel, KERNELS } from "../../../bench/kernels.js";
import { a64jit, guest, qemu } from "../../support/command.js";
import { testWith } from "../../support/environment.js";

const outcome = ({ stdout, stderr, status }) => ({ stdout, stderr, status });

for (const flags of ["-O2", "-O2 -static-pie -fPIE"]) {
  testWith("gcc", "qemu")(`a program built with ${flags} gets its arguments, environment and auxiliary vector`, () => {
    const args = [guest("process.c", flags), "arguments", "two words", "", "--stats", "héllo"];
    const options = { env: { GREETING: "good day" } };
    expect(outcome(a64jit(["run", ...args], options))).toEqual({ ...outcome(qemu(args, options)), status: 42 });
  });
}

for (const tier of ["interpreter", "auto", "js"]) {
  testWith("gcc", "qemu")(`glibc's allocator, strings, printf and libm equal QEMU's in tier ${tier}`, () => {
    const program = guest("process.c");
    for (const what of ["memory", "library"]) {
      expect(outcome(a64jit(["run", "--tier", tier, program, what]))).toEqual({
        ...outcome(qemu([program, what])),
        status: 0,
      });
    }
  });
}

for (const kernel of KERNELS) {
  testWith(kernel.compiler, "qemu")(`the ${kernel.name} kernel prints what it does under QEMU`, () => {
    const program = buildKernel(kernel);
    const { stdout } = qemu([program, 4]);
    expect(stdout).toMatch(/^[\da-f]{16}\n$/);
    expect(a64jit(["run", program, 4]).stdout).toBe(stdout);
  });
}

testWith("gcc")("binary data passes through the standard streams", () => {
  const input = randomBytes(300_000);
  expect(a64jit(["run", guest("process.c"), "copy"], { input, encoding: "buffer" }).stdout.equals(input)).toBe(true);
});

testWith("gcc")("the clocks are the host's", () => {
  const [program, before] = [guest("process.c"), Math.floor(Date.now() / 1000)];
  const [now, slept] = a64jit(["run", program, "clocks"]).stdout.split(" ").map(Number);
  expect(now).toBeGreaterThanOrEqual(before);
  expect(now).toBeLessThanOrEqual(Date.now() / 1000);
  expect(slept).toBeGreaterThanOrEqual(29);
});

testWith("gcc")("--stats lists the unknown system calls", () => {
  expect(a64jit(["run", "--stats", guest("process.c"), "memory"]).stderr).toMatch(/^unknown system calls: +999$/m);
});

for (const [what, signal, message] of [
  ["segv", 11, /SIGSEGV at pc 0x[\da-f]+ \(store_through\+0x[\da-f]+\): write to unmapped address 0x123\n$/],
  ["ill", 4, /SIGILL at pc 0x[\da-f]+ \(undefined_word\+0x0\): undefined instruction 0x0000abcd\n$/],
  ["abort", 6, /SIGABRT/],
  ["trap", 5, /SIGTRAP .*\(main\+/],
  ["fpe", 8, /SIGFPE .*\(main\+.*division by zero/],
]) {
  testWith("gcc")(
    `a guest that dies of signal ${signal} exits with ${128 + signal}, and the message says where`,
    () => {
      const { status, stderr } = a64jit(["run", guest("process.c"), what]);
      expect(stderr).toMatch(message);
      expect(status).toBe(128 + signal);
    },
  );
}
