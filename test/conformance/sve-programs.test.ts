import { join } from "node:path";
import { expect } from "vitest";
import { compile } from "../../bench/kernels.js";
import { a64jit, guest, qemu } from "../support/command.js";
import { ROOT, testWith } from "../support/environment.js";

const SVE = "-O3 -march=armv8.2-a+sve";
const ARMV9 = "-O3 -march=armv9-a";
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
const FOR_ARMV9 = [...VECTORISED, "chacha", "scan", "deflate"];

/** The tier for each length, so that between them the two builds try each back end on long vectors and on short. */
const TIERS = { gcc: ["wasm", "interpreter", "js"], clang: ["js", "auto", "wasm"] };

for (const compiler of ["gcc", "clang"]) {
  for (const [target, flags, names, lengths] of [
    ["SVE", SVE, VECTORISED, [128, 2048]],
    ["armv9-a", ARMV9, FOR_ARMV9, [512]],
  ]) {
    for (const name of names) {
      testWith(compiler, "qemu")(
        `the ${name} kernel, built for ${target} by ${compiler}, prints what it does under QEMU`,
        () => {
          const program = compile(join(ROOT, "bench/kernels", `${name}.c`), compiler, flags);
          for (const bits of lengths) expectQemusOutput(program, bits, [1]);
        },
      );
    }
  }

  for (const [source, flags] of [
    ["intrinsics.c", SVE],
    ["armv9.c", `${ARMV9}+sve2-aes+sve2-bitperm+sve2-sm4`],
  ]) {
    testWith(compiler, "qemu")(`${source}, built by ${compiler}, gives QEMU's results`, () => {
      const program = guest(`sve/${source}`, flags, compiler);
      for (const [index, bits] of LENGTHS.entries()) {
        const output = expectQemusOutput(program, bits, [], ["--tier", TIERS[compiler][index]]);
        expect(output).toMatch(new RegExp(`^${bits} bits\\b`));
      }
    });
  }
}
