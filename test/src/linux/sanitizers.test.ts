import { expect } from "vitest";
import { testWith } from "../../support/environment.js";
import { build, run } from "./support.js";

const test = testWith("gcc");
const flags = ["-L", "/usr/aarch64-linux-gnu", "-E", "ASAN_OPTIONS=detect_leaks=0:symbolize=0"];

for (const options of ["address", "address -static-libasan -s", "thread", "hwaddress"]) {
  test(`a program that is built with -fsanitize=${options} runs`, () => {
    const result = run([build("sanitized.c", `-fsanitize=${options}`)], { flags });
    expect(result).toEqual({ stdout: "read 4\n", stderr: "", status: 0 });
  });
}

test("AddressSanitizer reports an overflow, and nothing is added to its report", () => {
  const { stderr, status } = run([build("sanitized.c", "-fsanitize=address"), "overflow"], { flags });
  expect(stderr).toMatch(/heap-buffer-overflow[\s\S]*8 bytes to the right of 24-byte region[\s\S]*ABORTING\n$/);
  expect(status).toBe(1);
});

test("a sanitizer's runtime can be preloaded into an ordinary program", () => {
  const result = run([build("sanitized.c", "-pie")], { flags: [...flags, "-E", "LD_PRELOAD=libasan.so.8"] });
  expect(result).toEqual({ stdout: "read 4\n", stderr: "", status: 0 });
});
