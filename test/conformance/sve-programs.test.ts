import { join } from "node:path";
import { expect } from "vitest";
import { compile } from "../../bench/kernels.js";
import { a64jit, guest, qemu } from "../support/command.js";
import { ROOT, testWith } from "../support/environment.js";

const FLAGS = "-O3 -march=armv8.2-a+sve";
const LENGTHS = [128, 512, 2048];

function expectQemusOutput(program, bits, args, options = []) {
  const expected = qemu(["-cpu", `max,sve-default-vector-length=${bits / 8}`, program, ...args]);
  expect([expected.status, expected.stdout]).toEqual([0, expect.stringMatching(/[\da-f]{16}\n$/)]);
  expect(a64jit(["run", "--vector-length", bits, ...options, program, ...args]).stdout, `${bits} bits`).toBe(
    expected.stdout,
  );
  return expected.stdout;
}

/** The kernels for which both compilers use SVE. */
const VECTORISED = ["sgemm", "fft", "dgemm", "stencil", "quantise", "blend", "correlate", "sobel"];

/** The tier for each length, so that between them the two builds try each back end on long vectors and on short. */
const TIERS = { gcc: ["wasm", "interpreter", "js"], clang: ["js", "auto", "wasm"] };

for (const compiler of ["gcc", "clang"]) {
  for (const name of VECTORISED) {
    testWith(compiler, "qemu")(
      `the ${name} kernel, built for SVE by ${compiler}, prints what it does under QEMU`,
      () => {
        const program = compile(join(ROOT, "bench/kernels", `${name}.c`), compiler, FLAGS);
        for (const bits of LENGTHS) expectQemusOutput(program, bits, [1]);
      },
    );
  }

  testWith(compiler, "qemu")(`intrinsics built by ${compiler} give QEMU's results`, () => {
    const program = guest("sve/intrinsics.c", FLAGS, compiler);
    for (const [index, bits] of LENGTHS.entries()) {
      const output = expectQemusOutput(program, bits, [], ["--tier", TIERS[compiler][index]]);
      expect(output).toMatch(new RegExp(`^${bits} bits\n`));
    }
  });
}
