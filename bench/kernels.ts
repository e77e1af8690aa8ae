// The benchmark's kernels, and how each is built. The tests run them too.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { BENCH } from "./folders.js";

const COMPILERS = {
  gcc: ["aarch64-linux-gnu-gcc"],
  clang: ["clang-19", "--target=aarch64-linux-gnu", "-fuse-ld=lld"],
  "g++": ["aarch64-linux-gnu-g++"],
  "clang++": ["clang++-19", "--target=aarch64-linux-gnu", "-fuse-ld=lld"],
  "host gcc": ["gcc", "-march=native"],
  "host clang": ["clang-19", "-march=native"],
};

export interface Kernel {
  /** Its source is kernels/NAME.c. */
  readonly name: string;
  readonly compiler: "gcc" | "clang";
  readonly flags: string;
}

export const KERNELS: readonly (Kernel & { readonly group: string })[] = [
  { name: "sgemm", group: "floating-point", compiler: "gcc", flags: "-O3" },
  { name: "fir", group: "floating-point", compiler: "clang", flags: "-O3 -ffast-math" },
  { name: "fft", group: "floating-point", compiler: "gcc", flags: "-O2" },
  { name: "dgemm", group: "floating-point", compiler: "clang", flags: "-O3" },
  { name: "mandelbrot", group: "floating-point", compiler: "gcc", flags: "-O2" },
  { name: "stencil", group: "floating-point", compiler: "gcc", flags: "-O3" },
  { name: "quantise", group: "floating-point", compiler: "clang", flags: "-O3" },
  { name: "nbody", group: "floating-point", compiler: "clang", flags: "-O2" },
  { name: "normalise", group: "floating-point", compiler: "gcc", flags: "-O3 -ffast-math" },
  { name: "libm", group: "floating-point", compiler: "gcc", flags: "-O2" },
  { name: "blend", group: "integer-simd", compiler: "clang", flags: "-O3" },
  { name: "correlate", group: "integer-simd", compiler: "gcc", flags: "-O3" },
  { name: "sobel", group: "integer-simd", compiler: "gcc", flags: "-O3" },
  { name: "colour", group: "integer-simd", compiler: "clang", flags: "-O2" },
  { name: "chacha", group: "integer-simd", compiler: "gcc", flags: "-O3" },
  { name: "scan", group: "integer-simd", compiler: "clang", flags: "-O3" },
  { name: "sort", group: "scalar", compiler: "gcc", flags: "-O2" },
  { name: "hash", group: "scalar", compiler: "clang", flags: "-O2" },
  { name: "tree", group: "scalar", compiler: "clang", flags: "-O2" },
  { name: "bytecode", group: "scalar", compiler: "clang", flags: "-O2" },
  { name: "deflate", group: "scalar", compiler: "gcc", flags: "-O2" },
  { name: "text", group: "scalar", compiler: "gcc", flags: "-O2" },
];

export const FMOPA: Kernel = { name: "fmopa", compiler: "gcc", flags: "-O2" };
export const HELLO_WORLD: Kernel = { name: "hello", compiler: "gcc", flags: "-O2" };

export function kernelNamed(name: string): Kernel {
  const kernel = KERNELS.find((each) => each.name === name);
  if (kernel === undefined) throw new RangeError(`there is no kernel "${name}"`);
  return kernel;
}

/** Builds a static program from a C file, and returns its path. */
export function compile(source: string, compiler: keyof typeof COMPILERS, flags: string): string {
  const directory = join(BENCH, "../.cache/guests");
  const output = join(directory, `${source.replace(/^.*\/|\.\w+$/g, "")}-${(compiler + flags).replace(/[^\w-]/g, "")}`);
  const [command, ...options] = COMPILERS[compiler];
  const linking = /-static-pie|-no-pie|-c\b/.test(flags) ? [] : ["-static"];
  mkdirSync(directory, { recursive: true });
  execFileSync(command, [...options, ...flags.split(" "), ...linking, source, "-o", output, "-lm"], { stdio: "pipe" });
  return output;
}

const sourceOf = (name: string): string => join(BENCH, "kernels", `${name}.c`);

/** Whether a kernel is plain C, which the host can run too. */
export function isPortable({ name }: Kernel): boolean {
  return !readFileSync(sourceOf(name), "utf8").includes("arm_neon.h");
}

export function buildKernel({ name, compiler, flags }: Kernel): string {
  return compile(sourceOf(name), compiler, flags);
}

export function buildKernelForHost({ name, compiler, flags }: Kernel): string {
  return compile(sourceOf(name), `host ${compiler}`, flags);
}
